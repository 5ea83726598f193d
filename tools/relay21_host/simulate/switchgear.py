"""Breakers and faults: switches whose three conductors each stop at a zero of their own current."""

import heapq
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relay21_host.simulate.circuit import CLOSED_SIEMENS, STEP_S, Port, Real
from relay21_host.simulate.engine import Engine
from relay21_host.simulate.scenario import ALL_POLES, End, Fault, pole_bits, pole_letters

Mask = NDArray[np.bool_]
Log = Callable[[str], None]

_SOLID_OHMS = 1e-3
_CHOPPED_AMPS = 0.5  # an arc this weak goes out without waiting for a zero
_LEAST_CHANGE = 0.002  # of a fault's resistance: at each one the engine rebuilds its matrix


def pole_mask(poles: int) -> Mask:
    return np.array([poles & 1, poles & 2, poles & 4], bool)


def breaker_conductance(poles: Mask) -> Real:
    return CLOSED_SIEMENS * np.diag(poles.astype(float))


def fault_conductance(fault: Fault, resistance_ohm: float, legs: Mask) -> Real:
    """One phase reaches earth through R. Several meet through R / 2 each, and reach earth from there through R."""
    ohms = max(resistance_ohm, _SOLID_OHMS)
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
        self.bits = int(conducting @ [1, 2, 4])
        self.any = bool(self.bits)
        self._siemens = self._conductance(conducting)
        self._engine.set_conductance(self._name, self._siemens)
        self._last = None

    def interrupt(self, among: int = ALL_POLES) -> str:
        """Open, and name, the phases whose current is nearer to zero at the next step than at the one after."""
        now = (self._siemens @ (self._start() - self._end()))[:, 0]
        last = now if self._last is None else self._last
        stopping = pole_mask(self.bits & among) & ((now * (2.5 * now - 1.5 * last) <= 0) | (abs(now) < _CHOPPED_AMPS))
        if stopping.any():
            self.set(self.conducting & ~stopping)
        self._last = now
        return "".join(phase for phase, stops in zip("ABC", stopping, strict=True) if stops)


class Breaker:
    """Trip-free, with a mechanism for each pole. It closes on the rising edge of a command only, so it cannot pump.

    `contacts` holds the poles whose contacts touch. A pole that has parted conducts until its current's next zero.
    """

    def __init__(self, engine: Engine, name: str, port: Port, closed: bool, log: Log) -> None:
        self.poles = Poles(engine, name, port, breaker_conductance, np.full(3, closed))
        self.contacts = ALL_POLES * closed
        self.stuck_closed = self.stuck_open = 0
        self._log = log
        self._partings: list[tuple[float, int]] = []  # a heap: when, and which poles
        self._tripped = 0  # the poles that a relay has set moving
        self._close_s = math.inf
        self._close_before = False
        self.history = [(-math.inf, self.poles.conducting)]  # when the poles changed, and to what

    @property
    def live(self) -> int:
        """The phases that it holds alive. When it opens whole, all count until the last has interrupted."""
        return self.poles.bits if self.contacts else ALL_POLES * self.poles.any

    def open_at(self, time_s: float, poles: int = ALL_POLES) -> None:
        heapq.heappush(self._partings, (time_s, poles))

    def close_at(self, time_s: float) -> None:
        self._close_s = min(self._close_s, time_s)

    def command(self, time_s: float, trip: int, close: bool, end: End) -> None:
        """A relay's outputs: the poles that it trips, and its one close contact."""
        if moving := trip & self.contacts & ~self._tripped:
            self._tripped |= moving
            self.open_at(time_s + end.open_ms / 1000, moving)
        if close and not (trip or self._close_before) and self.poles.bits == self.contacts != ALL_POLES:
            self.close_at(time_s + end.close_ms / 1000)
        self._close_before = close

    def work(self, time_s: float) -> None:
        if time_s >= self._close_s:
            self._close()
        elif self._partings and time_s >= self._partings[0][0]:
            self._part(heapq.heappop(self._partings)[1])
        if arcing := self.poles.bits & ~self.contacts:
            for phase in self.poles.interrupt(arcing):
                self._log(f"pole {phase} interrupts")
        if self.poles.conducting is not self.history[-1][1]:
            self.history.append((time_s, self.poles.conducting))

    def _close(self) -> None:
        closing = ALL_POLES & ~self.contacts & ~self.stuck_open
        self._close_s = math.inf
        self.contacts |= closing
        self._tripped &= ~closing
        self.poles.set(pole_mask(self.poles.bits | closing))
        self._list(closing, "breaker closes", "pole {} closes")

    def _part(self, poles: int) -> None:
        parting = poles & self.contacts & ~self.stuck_closed
        self.contacts &= ~parting
        self._list(parting, "contacts part", "contact {} parts")
        for phase in pole_letters(poles & self.contacts):
            self._log(f"contact {phase} sticks")

    def _list(self, poles: int, all_three: str, each: str) -> None:
        for what in [all_three] if poles == ALL_POLES else map(each.format, pole_letters(poles)):
            self._log(what)


class Arc:
    """A fault. It ends after its duration, if it has one; and, unless permanent, once nothing feeds its phases."""

    def __init__(self, engine: Engine, name: str, port: Port, fault: Fault, start_s: float, log: Log) -> None:
        self.fault, self._log = fault, log
        self._ohms, self._phases = fault.resistance_ohm, pole_bits(fault.type)
        self.poles = Poles(engine, name, port, lambda legs: fault_conductance(fault, self._ohms, legs), pole_mask(0))
        self._start_s, self._begun = start_s, False
        self._end_s = math.inf if fault.duration_ms is None else start_s + fault.duration_ms / 1000
        self._starved_s = math.inf  # when it goes out, unless it is fed again

    def work(self, time_s: float, fed_phases: int) -> None:
        if time_s >= self._start_s and not self._begun:
            self._begun = True
            self.poles.set(pole_mask(self._phases))
            self._log(f"{self.fault.type} fault begins")
        elif self.poles.any:
            if fed_phases & self._phases and not self.fault.permanent:
                self._starved_s = time_s + STEP_S / 2 + self.fault.arc_ms / 1000
            if time_s >= min(self._end_s, self._starved_s):
                self.poles.interrupt()
                if not self.poles.any:
                    self._log(f"{self.fault.type} fault ends")
            elif self.fault.final_resistance_ohm is not None:
                self._change_resistance(self.fault.final_resistance_ohm, time_s)

    def _change_resistance(self, final_ohm: float, time_s: float) -> None:
        """By the same factor in equal times."""
        part = min(1000 * (time_s - self._start_s) / self.fault.change_ms, 1)
        ohms = self.fault.resistance_ohm ** (1 - part) * final_ohm**part
        if abs(ohms / self._ohms - 1) > (_LEAST_CHANGE if part < 1 else 0):
            self._ohms = ohms
            self.poles.set(self.poles.conducting)
