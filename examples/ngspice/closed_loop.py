"""relay21 in a closed loop with ngspice: the relay's trip opens the breaker of line.cir.

It needs ngspice's shared library. On Debian or Ubuntu, that is the package libngspice0.
"""

import ctypes
import ctypes.util
import math
import sys
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

from relay21_host.stream import StreamingRelay

HERE = Path(__file__).parent
SIGNALS = (b"va", b"vb", b"vc", b"via#branch", b"vib#branch", b"vic#branch")
OPENING_S = 0.04  # from the trip until the contacts part


class Pole:
    """One pole of the breaker. Once its contacts have parted, the arc goes out at the next current zero."""

    def __init__(self) -> None:
        self.parts_s = self.opened_s = math.inf
        self.amps = 0.0

    def update(self, time_s: float, tripped: bool, amps: float) -> None:
        if tripped:
            self.parts_s = min(self.parts_s, time_s + OPENING_S)
        if time_s > self.parts_s and amps * self.amps <= 0:
            self.opened_s = min(self.opened_s, time_s)
        self.amps = amps


relay = StreamingRelay(HERE / "line.toml")
poles = {name: Pole() for name in "abc"}
currents: list[tuple[float, float]] = []  # the time, and the largest of the three


def accept(time_s: float, values: list[float]) -> None:
    """This is all of the coupling. ngspice chooses the steps, and they are uneven."""
    relay.set_breaker([time_s < pole.parts_s for pole in poles.values()])
    contacts = relay.feed(time_s, values)
    for pole, tripped, amps in zip(poles.values(), contacts.poles, values[3:], strict=True):
        pole.update(time_s, tripped, amps)
    currents.append((time_s, max(map(abs, values[3:]))))


# The rest is ngspice's C interface, from its sharedspice.h.


class Value(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("real", c_double), ("imaginary", c_double), ("flags", c_bool * 2)]


class Point(ctypes.Structure):
    _fields_ = [("count", c_int), ("index", c_int), ("values", POINTER(POINTER(Value)))]


@CFUNCTYPE(c_int, POINTER(Point), c_int, c_int, c_void_p)
def on_point(point: Any, *_: object) -> int:
    solved = {value[0].name: value[0].real for value in point[0].values[: point[0].count]}
    accept(solved[b"time"], [solved[name] for name in SIGNALS])
    return 0


@CFUNCTYPE(c_int, POINTER(c_double), c_double, c_char_p, c_int, c_void_p)
def on_source(volts: Any, time_s: float, name: bytes, *_: object) -> int:
    volts[0] = float(time_s <= poles[name.decode()[-1]].opened_s)
    return 0


@CFUNCTYPE(c_int, c_char_p, c_int, c_void_p)
def on_text(text: bytes, *_: object) -> int:
    if text.startswith(b"stderr"):
        print("ngspice:", text[7:].decode(errors="replace"), file=sys.stderr)
    return 0


@CFUNCTYPE(c_int)
def ignore() -> int:
    return 0


def main() -> None:
    library = ctypes.util.find_library("ngspice")
    if library is None:
        sys.exit("ngspice's shared library was not found. On Debian or Ubuntu, run: apt install libngspice0")
    ngspice = ctypes.CDLL(library)
    ngspice.ngSpice_Init(on_text, ignore, ignore, on_point, ignore, ignore, None)
    ngspice.ngSpice_Init_Sync(on_source, None, None, None, None)
    lines = (HERE / "line.cir").read_bytes().splitlines()
    ngspice.ngSpice_Circ((c_char_p * (len(lines) + 1))(*lines, None))
    ngspice.ngSpice_Command(b"run")

    for event in relay.finish():
        if event["trip"]:
            print(f"{event['fault_type']} fault at {event['inception_ms']:.1f} ms, {event['distance']:.1f} km away")
            print(f"Zone {event['zone']} tripped at {event['trip_time_ms']:.1f} ms")
    for name, pole in poles.items():
        print(f"Pole {name.upper()} opened at {1000 * pole.opened_s:.1f} ms")
    last_a = max(amps for time_s, amps in currents if time_s > currents[-1][0] - 1 / 60)
    print(f"The current peaked at {max(amps for _, amps in currents):.0f} A, and ends at {last_a:.0f} A")


if __name__ == "__main__":
    main()
