"""One relay, fed sample by sample. This file runs unchanged under CPython and under MicroPython.

Run as a script, it answers one JSON call per line of standard input.
"""

import json
import sys
from array import array

from relay21 import bus
from relay21.compat import TYPE_CHECKING
from relay21.fault.phasors import measure
from relay21.locate.locator import locate
from relay21.locate.measurement import Measurement
from relay21.relay import Relay
from relay21.settings import Settings

if TYPE_CHECKING:
    from typing import Any


class Session:
    def __init__(self, tables: "dict[str, Any]") -> None:
        self.settings = Settings(tables)
        self.relay = Relay(self.settings)
        self.events: list[dict[str, Any]] = []

    def feed(self, counts: "list[int]") -> "array[int]":
        """Step one sample, and return the relay's own bus."""
        relay = self.relay
        relay.ring.push(array("H", [count + 0x8000 for count in counts]))
        relay.step()
        if relay.bus[bus.COUNT] & 31 == 0:
            self.collect()
        return relay.bus

    def finish(self) -> "list[dict[str, Any]]":
        """Every event's report, with its window and what it measured."""
        self.relay.flush()
        self.collect()
        return self.events

    def locate(self, local: "dict[str, Any] | None", remote: "Any", method: "str | None") -> "dict[str, Any]":
        far = Measurement.from_dict(remote) if isinstance(remote, dict) else remote
        return locate(self.settings, Measurement.from_dict(local) if local else None, far, method)

    def collect(self) -> None:
        """The main loop's work: analyse each finished record, and free its slot."""
        event = self.relay.poll()
        while event:
            report = event.report()
            window, measured = event.window, measure(event, self.settings)
            report["window"] = window and {
                "start": window.start,
                "length": window.length,
                "fault": list(window.fault),
                "prefault": list(window.prefault),
            }
            report["measurement"] = measured and measured.to_dict()
            self.events.append(report)
            self.relay.release(event)
            event = self.relay.poll()


def serve() -> None:
    session = Session(json.loads(sys.stdin.readline()))
    line = sys.stdin.readline()
    while line:
        name, arguments = json.loads(line)
        answer = getattr(session, name)(*arguments)
        print(json.dumps(list(answer) if name == "feed" else answer))
        line = sys.stdin.readline()


if __name__ == "__main__":
    serve()
