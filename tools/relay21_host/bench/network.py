"""The waveforms of a shot, from the model that test sets call "constant source impedance".

A source feeds a line of resistance and inductance, and a load draws a fixed current. The fault adds a current that
starts from zero, so its offset and time constant are the circuit's own, and each pole stops it at a current zero.
The relay's voltage is nominal before and after, and a shot lasts whole cycles, so shots join without a step.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from relay21.settings import Settings
from relay21_host.bench.shot import VT_FAILURES, Shot

_BEFORE_CYCLES = 2
_AFTER_CYCLES = 1
# A test point left of the X axis has negative resistance, whose offset would grow. Test sets cap it likewise.
_TIME_CONSTANTS_S = (1e-5, 0.2)


@dataclass(frozen=True)
class _Stage:
    """The fault current while one set of poles conducts."""

    start_s: float
    omega: float
    steady: np.ndarray  # three peak phasors
    offsets: list[tuple[np.ndarray, float]]  # three currents at the start, and their time constant

    def current(self, t_s: np.ndarray, derivative: int = 0) -> np.ndarray:
        total = np.outer(np.exp(1j * self.omega * t_s), self.steady * (1j * self.omega) ** derivative).real
        for offset, tau_s in self.offsets:
            total += np.outer(np.exp((self.start_s - t_s) / tau_s), offset * (-1 / tau_s) ** derivative)
        return total


def healthy_voltages(system: Settings) -> np.ndarray:
    turn = -120 if system["system.phase_rotation"] == "ABC" else 120
    return system["system.voltage_kv"] * 1000 * math.sqrt(2 / 3) * np.exp(1j * np.radians(turn * np.arange(3)))


def source_ohm(system: Settings, shot: Shot) -> complex:
    """A fault behind the relay is fed from the far end, through the line."""
    return complex((shot.sir + shot.behind) * system["line.z1_ohm"])


class Network:
    """Times count from the start of the shot. Values are primary, in the order va vb vc ia ib ic; phasors are peak."""

    def __init__(self, system: Settings, shot: Shot) -> None:
        self.shot = shot
        self._cycle_s = 1 / system.frequency_hz
        self._omega = 2 * math.pi * system.frequency_hz
        # Source and line have one Z0 / Z1, so this turns any positive-sequence impedance into a phase matrix.
        self._mutual = (system["line.z0_ohm"] / system["line.z1_ohm"] - 1) / 3
        self._shape = np.eye(3) + self._mutual
        self._source_ohm = source_ohm(system, shot)
        self._sign = -1 if shot.behind else 1
        self._volts = healthy_voltages(system)
        amperes = shot.load_pu * system.rated_current_a * math.sqrt(2)
        self._load = self._volts / abs(self._volts) * cmath.rect(amperes, -math.radians(shot.load_deg))
        self._driving = self._volts - self._sign * shot.impedance_ohm * self._load

        loop = self._driving[shot.phases[0]] - (self._driving[shot.phases[1]] if len(shot.phases) == 2 else 0)
        turn = (shot.inception_deg - 90 - math.degrees(cmath.phase(loop))) / 360 % 1
        self.inception_s = (turn + _BEFORE_CYCLES) * self._cycle_s
        self.opening_s = self.inception_s + shot.duration_ms / 1000
        self._stages = [] if shot.fault in VT_FAILURES else self._solve()
        self.cleared_s = self._stages[-1].start_s if self._stages else self.opening_s
        self.length_s = (math.ceil(self.cleared_s / self._cycle_s) + _AFTER_CYCLES) * self._cycle_s

    @property
    def prefault_phasors(self) -> np.ndarray:
        return np.concatenate([self._volts, self._load])

    @property
    def fault_phasors(self) -> np.ndarray:
        if not self._stages:
            return self.prefault_phasors * [channel not in self.shot.phases for channel in range(6)]
        current = self._stages[0].steady
        drop = self._source_ohm * self._shape @ current
        return np.concatenate([self._volts - drop, self._load + self._sign * current])

    @property
    def loop_deg(self) -> float:
        """The inception angle at which a fault with one loop has no offset."""
        phases = self.shot.phases
        return math.degrees(cmath.phase(self._mode_ohm(len(phases), common=len(phases) == 1)))

    def states(self) -> list[tuple[str, float, np.ndarray]]:
        """The name, start and phasors of each state from the inception on."""
        return [("fault", self.inception_s, self.fault_phasors), ("healthy", self.opening_s, self.prefault_phasors)]

    def values(self, t_s: np.ndarray) -> np.ndarray:
        values = np.outer(np.exp(1j * self._omega * t_s), self.prefault_phasors).real
        if not self._stages:
            values[(t_s >= self.inception_s) & (t_s < self.opening_s)] *= self.fault_phasors == self.prefault_phasors
        source = self._source_ohm * self._shape
        for stage, following in zip(self._stages, self._stages[1:], strict=False):
            rows = (t_s >= stage.start_s) & (t_s < following.start_s)
            current = stage.current(t_s[rows])
            values[rows, :3] -= current @ source.real + stage.current(t_s[rows], 1) @ source.imag / self._omega
            values[rows, 3:] += self._sign * current
        return values

    def _mode_ohm(self, conducting: int, common: bool) -> complex:
        """The circuit falls apart into one mode that returns through earth, and modes between the phases."""
        series = self._source_ohm + self.shot.impedance_ohm
        if common:
            return complex(series + conducting * (series * self._mutual + self.shot.resistance_ohm))
        share = 0 if self.shot.fault.endswith("G") else 1 if self.shot.fault == "ABC" else 0.5
        return series + share * self.shot.resistance_ohm

    def _stage(self, start_s: float, poles: list[int], current: np.ndarray) -> _Stage:
        closed = np.isin(range(3), poles).astype(float)
        together = np.outer(closed, closed) / max(len(poles), 1)
        modes = [(np.diag(closed) - together, self._mode_ohm(len(poles), common=False))]
        if self.shot.fault.endswith("G"):
            modes.append((together, self._mode_ohm(len(poles), common=True)))
        steady = np.sum([projection @ self._driving / ohm for projection, ohm in modes], axis=0)
        gap = current - (steady * cmath.exp(1j * self._omega * start_s)).real
        offsets = [
            (projection @ gap, float(np.clip(ohm.imag / self._omega / max(ohm.real, 1e-9), *_TIME_CONSTANTS_S)))
            for projection, ohm in modes
        ]
        return _Stage(start_s, self._omega, steady, offsets)

    def _solve(self) -> list[_Stage]:
        poles = self.shot.phases
        stages = [self._stage(self.inception_s, poles, np.zeros(3))]
        while len(poles) > (0 if self.shot.fault.endswith("G") else 1):
            last = stages[-1]
            zero_s, opened = min((self._next_zero_s(last, pole), pole) for pole in poles)
            poles = [pole for pole in poles if pole != opened]
            stages.append(self._stage(zero_s, poles, last.current(np.array([zero_s]))[0]))
        return stages

    def _next_zero_s(self, stage: _Stage, pole: int) -> float:
        start_s = max(self.opening_s, stage.start_s)
        while True:  # ends, because every offset decays
            t_s = start_s + np.linspace(0, self._cycle_s, 513)
            current = stage.current(t_s)[:, pole]
            for at in np.flatnonzero(current[:-1] * current[1:] <= 0):
                share = current[at] / (current[at] - current[at + 1]) if current[at] else 0
                return float(t_s[at] + share * (t_s[1] - t_s[0]))
            start_s += self._cycle_s
