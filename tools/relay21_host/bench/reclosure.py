"""The waveforms of a fault that is cleared and reclosed, by a breaker that keeps to the plan's times.

The VTs are on the line, so an open pole has neither current nor voltage.
"""

import math

import numpy as np

from relay21.settings import Settings
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot

_WATCHED_S = 0.15  # after a good reclose, to show that nothing trips


class Reclosure(Network):
    """It ends with the line healthy again, even after a lockout, so that shots still join."""

    def __init__(self, system: Settings, shot: Shot) -> None:
        super().__init__(system, shot)
        assert shot.reclose
        self._poles, dead_s = shot.reclose.poles, shot.reclose.dead_ms / 1000
        self._permanent = shot.reclose.permanent
        # The poles close at the fault's own point on the wave, so a permanent fault repeats exactly.
        self._repeat_s = self._whole_cycles(self.cleared_s + dead_s - self.inception_s)
        self.closing_s = self.inception_s + self._repeat_s
        self.length_s = self._whole_cycles(self.closing_s + _WATCHED_S)
        if self._permanent:
            self.length_s = self._whole_cycles(self.closing_s + self._repeat_s + 2 * self._cycle_s)

    def _whole_cycles(self, seconds: float) -> float:
        return math.ceil(seconds / self._cycle_s) * self._cycle_s

    def _live(self) -> np.ndarray:
        return np.array([pole not in self._poles for pole in "ABCABC"])

    def values(self, t_s: np.ndarray) -> np.ndarray:
        again = (t_s >= self.closing_s) & self._permanent
        t_s = t_s - again * self._repeat_s
        values = super().values(t_s)
        is_open = (t_s >= self.cleared_s) & (t_s < self.closing_s)
        values[is_open] *= self._live()
        values[is_open & again] = 0
        return values

    def states(self) -> list[tuple[str, float, np.ndarray]]:
        fault, healthy = super().states()
        states = [fault, (f"{self._poles} open", self.opening_s, self.prefault_phasors * self._live())]
        if self._permanent:
            states.append(("reclosed onto the fault", self.closing_s, self.fault_phasors))
            states.append(("ABC open", self.opening_s + self._repeat_s, 0 * self.prefault_phasors))
        return [*states, (healthy[0], self.closing_s + self._permanent * self._repeat_s, healthy[2])]


def network_of(system: Settings, shot: Shot) -> Network:
    return Reclosure(system, shot) if shot.reclose else Network(system, shot)
