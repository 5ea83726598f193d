"""A test set for the relay core: states of phasors, sampled whenever the relay asks, with no front end between."""

import cmath
import math
from array import array
from dataclasses import replace
from functools import cache

import numpy as np

from host_tests.helpers.exact_network import Grid, Section
from relay21 import bus
from relay21.relay import Relay
from relay21.settings import Settings
from relay21_host.frontend import units_per_count

LINE = Section(c1=0, c0=0)
Z1, Z0 = LINE.z1 * LINE.km, LINE.z0 * LINE.km
# Sources of the line's own angle and Z0 / Z1, so that Eq. 13 is exact.
GRID = Grid((LINE,), sources=(Z1, Z1), source_zero_ratio=Z0 / Z1, load_deg=15)
TURN = np.exp(-2j * np.pi / 3 * np.arange(3))
VOLTS, AMPERES = 400e3 * math.sqrt(2 / 3), 1000 * math.sqrt(2)  # peaks of 1 per unit


def settings(grid=GRID, **changes):
    tables = grid.settings(sources=False, capacitance=False).tables()
    for table, entries in changes.items():
        tables[table] = tables.get(table, {}) | entries
    return Settings(tables)


def with_sir(sir, **changes):
    return replace(GRID, sources=(sir * Z1, Z1), **changes)


@cache
def state(kind=None, distance=0.5, ohms=0, grid=GRID):
    """The local end's six phasors, healthy or with a fault."""
    return grid.solve([(kind, distance, ohms)] if kind else [])[0]


def behind(kind, ohms=0):
    """A fault on the local busbar, which the relay sees fed from the far end."""
    return state(kind, 0, ohms)


def balanced(volts_pu=1.0, amperes_pu=0.0, lag_deg=0.0):
    return np.r_[VOLTS * volts_pu * TURN, AMPERES * cmath.rect(amperes_pu, -math.radians(lag_deg)) * TURN]


def seen_at(kind, impedance_ohm, source_ohm=Z1):
    """A solid fault at any impedance, fed from behind the relay with no load."""
    line = Section(1, impedance_ohm, impedance_ohm * Z0 / Z1, 0, 0)
    return state(kind, 1, 0, replace(GRID, sections=(line,), sources=(source_ohm, 1e7j), load_deg=0))


def swing(slip_hz, fault=None, start_deg=15, grid=GRID):
    """The far machine slips. The network is linear in its EMF, so two solutions give every angle."""
    level, opposed = (state(*fault or (None, 0, 0), replace(grid, load_deg=deg)) for deg in (0, 180))
    return lambda t: (level + opposed + (level - opposed) * np.exp(-1j * np.radians(start_deg + 360 * slip_hz * t))) / 2


class Rack:
    """A relay on a test set. Currents are continuous: each state starts with the offset that an R-L circuit gives."""

    def __init__(self, relay_settings=None, hz=None, prefault=None, cycles=6, **changes):
        self.settings = relay_settings or settings(**changes)
        self.relay = Relay(self.settings)
        self.bus = self.relay.bus
        self.hz = hz or self.settings.frequency_hz
        self.time_s = 0.0
        self.distort = lambda counts, angle: counts
        self.per_count = units_per_count(self.settings)
        self._now = None
        self._events = []
        self.play(state() if prefault is None else prefault, cycles / self.hz)

    def play(self, phasors, seconds, until=0, tau_s=Z1.imag / Z1.real / 314.16):
        """`phasors` may be a function of the time in this state. `until` is a flag that ends the state early."""
        at = phasors if callable(phasors) else lambda _: phasors
        self.start_s, self.flags, self.starts, self.trip_ms, self.cause = self.time_s, 0, 0, None, 0
        offset = np.zeros(6)
        if self._now is not None and tau_s:
            offset[3:] = (self._now(self.time_s) - self._wave(at(0), self.time_s))[3:]
        start_s = self.start_s
        self._now = lambda t: self._wave(at(t - start_s), t) + offset * math.exp((start_s - t) / (tau_s or 1))
        tripped = self.bus[bus.FLAGS] & bus.TRIP
        while self.time_s < start_s + seconds and not self.flags & until:
            flags = self.step(self.distort(self._now(self.time_s) / self.per_count, math.tau * self.hz * self.time_s))
            self.flags |= flags
            self.starts |= self.bus[bus.STARTS]
            if flags & bus.TRIP and not tripped and self.trip_ms is None:
                self.trip_ms, self.cause = 1000 * (self.time_s - start_s), self.bus[bus.CAUSE]
            tripped = flags & bus.TRIP
            self.time_s += self.relay.period_ns * 1e-9
        return self

    def switch(self, phasors, seconds, until=0):
        """A state that a breaker begins, so with no offset."""
        return self.play(phasors, seconds, until, tau_s=0)

    def step(self, counts):
        self.relay.ring.push(array("H", [min(65535, max(0, round(count) + 32768)) for count in counts.tolist()]))
        flags = self.relay.step()
        if self.relay.sample_number & 31 == 0:
            self._collect()
        return flags

    def events(self):
        self.relay.flush()
        self._collect()
        return self._events

    def _collect(self):
        while event := self.relay.poll():
            self._events.append(event)
            self.relay.release(event)

    def _wave(self, phasors, time_s):
        return (phasors * cmath.exp(1j * math.tau * self.hz * time_s)).real
