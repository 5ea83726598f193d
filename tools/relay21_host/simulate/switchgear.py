"""Breakers and faults: switches whose three conductors each stop at a zero of their own current."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relay21_host.simulate.circuit import CLOSED_SIEMENS, Port, Real
from relay21_host.simulate.engine import Engine
from relay21_host.simulate.scenario import End, Fault

Mask = NDArray[np.bool_]
Log = Callable[[str], None]

_SOLID_OHMS = 1e-3
_CHOPPED_AMPS = 0.5  # an arc this weak goes out without waiting for a zero


def breaker_conductance(poles: Mask) -> Real:
    return CLOSED_SIEMENS * np.diag(poles.astype(float))


def fault_conductance(fault: Fault, legs: Mask) -> Real:
    """One phase reaches earth through R. Several meet through R / 2 each, and reach earth from there through R."""
    ohms = max(fault.resistance_ohm, _SOLID_OHMS)
    if len(fault.type) == 2 and fault.earthed:
        return np.diag(legs / ohms)
    siemens = legs * 2 / ohms
    star = siemens.sum() + fault.earthed / ohms
    return np.diag(siemens) - np.outer(siemens, siemens) / (star or 1)


class Poles:
    def __init__(self, engine: Engine, name: str, port: Port, conductance: Callable[[Mask], Real], on: Mask) -> None:
        self._engine, self._name, self._conductance = engine, name, conductance
        self._start, self._end = (engine.voltmeter(node) for node in port)
        self._last: Real | None = None
        self.set(on)

    def set(self, conducting: Mask) -> None:
        self.conducting = conducting
        self.any = bool(conducting.any())
        self._siemens = self._conductance(conducting)
        self._engine.set_conductance(self._name, self._siemens)
        self._last = None

    def interrupt(self) -> str:
        """Open, and name, the phases whose current is nearer to zero at the next step than at the one after."""
        now = (self._siemens @ (self._start() - self._end()))[:, 0]
        last = now if self._last is None else self._last
        stopping = self.conducting & ((now * (2.5 * now - 1.5 * last) <= 0) | (abs(now) < _CHOPPED_AMPS))
        if stopping.any():
            self.set(self.conducting & ~stopping)
        self._last = now
        return "".join(phase for phase, stops in zip("ABC", stopping, strict=True) if stops)


class Breaker:
    """Three-pole and trip-free. It closes on the rising edge of a command only, so it cannot pump."""

    def __init__(self, engine: Engine, name: str, port: Port, end: End, log: Log) -> None:
        self.poles = Poles(engine, name, port, breaker_conductance, np.full(3, end.closed))
        self.contacts_closed = end.closed
        self._end, self._log = end, log
        self._part_s = math.inf
        self._close_s = math.inf if end.close_at_ms is None else end.close_at_ms / 1000
        self._close_before = False
        self.history = [(-math.inf, self.poles.conducting)]  # when the poles changed, and to what

    def command(self, time_s: float, trip: bool, close: bool) -> None:
        if trip and self.contacts_closed:
            self._part_s = min(self._part_s, time_s + self._end.open_ms / 1000)
        if close and not (trip or self._close_before or self.poles.any):
            self._close_s = min(self._close_s, time_s + self._end.close_ms / 1000)
        self._close_before = close

    def work(self, time_s: float) -> None:
        if time_s >= self._close_s:
            self._close_s, self.contacts_closed = math.inf, True
            self.poles.set(np.full(3, True))
            self._log("breaker closes")
        elif time_s >= self._part_s:
            self._part_s, self.contacts_closed = math.inf, False
            self._log("contacts part")
        if self.poles.any and not self.contacts_closed:
            for phase in self.poles.interrupt():
                self._log(f"pole {phase} interrupts")
        if self.poles.conducting is not self.history[-1][1]:
            self.history.append((time_s, self.poles.conducting))


class Arc:
    """A fault. It ends after its duration, if it has one; and, unless permanent, once nothing feeds it."""

    def __init__(self, engine: Engine, name: str, port: Port, fault: Fault, start_s: float, log: Log) -> None:
        self.poles = Poles(engine, name, port, lambda legs: fault_conductance(fault, legs), np.full(3, False))
        self.fault, self._log = fault, log
        self._start_s = start_s
        self._end_s = math.inf if fault.duration_ms is None else start_s + fault.duration_ms / 1000
        self._starves = not fault.permanent and fault.on_line
        self._was_fed = False

    def work(self, time_s: float, line_is_fed: bool) -> None:
        if time_s >= self._start_s:
            self._start_s = math.inf
            self.poles.set(np.array([phase in self.fault.type for phase in "ABC"]))
            self._log(f"{self.fault.type} fault begins")
        elif self.poles.any:
            self._was_fed |= line_is_fed
            if time_s >= self._end_s or (self._starves and self._was_fed and not line_is_fed):
                self.poles.interrupt()
                if not self.poles.any:
                    self._log(f"{self.fault.type} fault ends")
