"""The main loop: supervises the sample interrupt, turns events into reports, and serves the console.

Only this, the sampler and the console stay in memory. The rest of the package is loaded by `call` and dropped again.

The interrupt shares the Pico's 8 KiB of stack with this loop, and nested imports take most of it. So faults are
located only from `turn`, and never from inside a command.
"""

import json
import sys
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from machine import WDT

from relay21.compat import TYPE_CHECKING, const, micropython
from relay21.sampling.recorder import RELEASED
from relay21.service.console import Console
from relay21.service.sampler import FRAMES, GOOD, RUNNING, SHOWN, Sampler
from relay21.transient import call, drop

if TYPE_CHECKING:
    from typing import Any

_PACKAGE = "relay21.service."
_WATCHDOG_MS = const(5000)
_LAST_WORDS_MS = const(2000)  # without feeding: the watchdog is about to restart the board
_SILENT_MS = const(20)
_HOLD_MS = const(60000)  # a pause or an injection ends by itself after this long without a command
_UNLOAD_MS = const(2000)
_BUSY = const(7)  # TRIP, PICKUP or CLOSE
_TRUST_FRAMES = const(64)
_RECOVERY_FRAMES = const(512)
RECORD_SLOTS = const(2)


class Unreported(Exception):
    """A command has closed records that it must not lose. It is run again once they have been reported."""


class Service:
    def __init__(self, board: "Any") -> None:
        self.board = board
        self.sampler = Sampler(board.PINS)
        self.console = Console()
        self.relay: Any = None
        self.link: Any = None
        self.hold: str | None = None  # why protection is off on purpose: "paused" or "injecting"
        self.problem: str | None = None  # the latest trouble, in words
        self.restart_needed = False
        self.reports: list[Any] = []  # of (id, JSON text, Capture, rank); a lower rank is dropped sooner
        self.next_id = 1
        self.dropped_reports = self.service_errors = 0
        self.epoch_ms: int | None = None  # Unix time at uptime 0
        self.uptime_ms = self.command_ms = self.heard_ms = self._fed_ms = self._line_ms = self._frames = 0
        self.busy_since_ms = 0  # when work on the latest event began
        self._ticks_ms = ticks_ms()
        self.command_module = ""
        self._watchdog: Any = None
        self.resident = list(sys.modules)
        self._loaded = False
        self.fresh = True  # the relay has seen no sample since it was made or reset
        self.injected = False  # the relay's latest samples came from the console

    def turn(self) -> None:
        """Protection does not depend on this loop, so it goes on after an exception. So does the console."""
        try:
            self.supervise()
            if self.link and self.sampler.own[RUNNING] and self.link.has_work():
                self._serve_link()
        except Exception as error:
            self._note(error)
        try:
            self.collect()
            self._restore()
        except Exception as error:
            self._note(error)
        line = None
        try:
            line = self.console.read(self.uptime_ms, 5)
            if line is not None:
                self._line_ms = self.uptime_ms
                try:
                    self.call("commands", "answer", line)
                except Unreported:
                    self.collect()
                    self.call("commands", "answer", line)
            elif self._loaded and self.uptime_ms - self._line_ms > _UNLOAD_MS:
                self.unload()
        except Exception as error:
            self._note(error)
            tag = line.split()[0][1:] if line and line[0] == "#" else None
            self.console.write(json.dumps({"ok": False, "error": self.problem, "tag": tag}))

    def _note(self, error: Exception) -> None:
        self.unload()
        self.service_errors += 1
        self.problem = repr(error)

    def supervise(self) -> None:
        """Keep time, and feed the watchdog if samples are being processed. Long jobs call this as they go."""
        now, sampler = ticks_ms(), self.sampler
        self.uptime_ms += ticks_diff(now, self._ticks_ms)
        self._ticks_ms = now
        if sampler.error:  # the interrupt may have had no stack left to say so
            sampler.fail("interrupt_error")
        elif sampler.own[FRAMES] != self._frames:
            self._frames, self.heard_ms = sampler.own[FRAMES], self.uptime_ms
            if self._watchdog and sampler.own[GOOD]:
                self._watchdog.feed()
                self._fed_ms = self.uptime_ms
        elif sampler.clock and self.uptime_ms - self.heard_ms > _SILENT_MS:
            sampler.fail("adc_silent")

    def _restore(self) -> None:
        """Bring protection back once nothing speaks against it."""
        sampler = self.sampler
        if sampler.own[RUNNING] or not self.relay:
            return
        if not self.fresh and not self.hold or self.hold and self.uptime_ms - self.command_ms > _HOLD_MS:
            self.pause(None)
            return  # what this closed is reported first
        trusted = sampler.own[GOOD] >= (_RECOVERY_FRAMES if sampler.failure else _TRUST_FRAMES)
        if trusted and not self.hold and not sampler.error:
            self._watchdog = self._watchdog or WDT(timeout=_WATCHDOG_MS)
            self._fed_ms = self.uptime_ms
            self.fresh = self.injected = False
            sampler.resume()
        if self._watchdog and self.uptime_ms - self._fed_ms > _LAST_WORDS_MS:
            self._fed_ms = self.uptime_ms + _WATCHDOG_MS
            self.call("storage", "last_words")

    def _serve_link(self) -> None:
        self.unload()
        late = self.link.work()
        if late:
            self._report({"kind": "fault", "id": late[0]}, late[1], late[2], None)

    def pause(self, hold: "str | None") -> None:
        """Stop protection, close the open records, and wipe the relay's state. With None, protection starts afresh."""
        self.sampler.halt()
        if not self.fresh:
            self.relay.reset()
            self.fresh = True
        self.hold = hold

    def stand_down(self, hold: "str | None") -> None:
        """`pause`, for a command that must not cut a trip short, nor go on before every record has its report."""
        if self.sampler.own[SHOWN] & _BUSY:
            raise ValueError("the relay is dealing with a fault: try again when it is over")
        self.pause(self.hold)
        if self.relay and self.relay.recorder.oldest_ready():
            raise Unreported
        self.hold = hold

    def collect(self) -> None:
        for _ in range(RECORD_SLOTS):
            slot = self.relay and self.relay.recorder.oldest_ready()
            if not slot:
                return
            self.unload()
            self.busy_since_ms = self.uptime_ms
            self.dropped_reports += 1  # until it has been filed
            try:
                examined = self.call("examination", "examine", self.relay.poll())
            except Exception:  # or this record would be tried for ever, and hold up every later one
                self.relay.recorder.own[slot] = RELEASED
                raise
            self._report(*examined)
            self.dropped_reports -= 1

    def _report(self, facts: "dict[str, Any]", local: "Any", remote: "Any", capture: "Any") -> None:
        """Locating takes the most heap, so nothing else stays loaded for it."""
        self.unload()
        self.supervise()
        located: Any = None
        if facts["kind"] == "fault":
            try:
                located = call("locate.locator", "locate", self.relay.settings, local, remote)
            except Exception as error:  # a trip must be reported even when it cannot be located
                located = repr(error)
        self.supervise()
        self.call("reporting", "report" if capture else "revise", facts, local, located, capture)
        self.unload()

    def call(self, module: str, function: str, *args: "Any") -> "Any":
        """Run a function of a module of this package, which is given this service first."""
        self._loaded = True
        __import__(_PACKAGE + module)
        return getattr(sys.modules[_PACKAGE + module], function)(self, *args)

    def unload(self, keep: str = "") -> None:
        """Drop every module that was loaded on demand."""
        if self._loaded:
            self._loaded = False
            for name in list(sys.modules):
                if name not in self.resident and name != _PACKAGE + keep and name.startswith("relay21."):
                    drop(name)


def run(board: "Any") -> None:
    """Self-test, then protect until Ctrl-C. However it ends, the contacts are left open."""
    micropython.alloc_emergency_exception_buf(100)
    service = Service(board)
    try:
        micropython.kbd_intr(-1)  # the console decides what is a Ctrl-C, and what is garbage
        service.call("startup", "start")
        service.unload()
        while True:
            service.turn()
    finally:
        service.sampler.halt()
        service.call("startup", "stop")
