"""A steady signal to play before a record, so that the relay meets the fault as settled as on a live line."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relay21.settings import NOMINAL_VOLTAGE_COUNTS, RATED_CURRENT_COUNTS, Settings
from relay21_host.errors import InputError

_HIGHEST_HARMONIC = 13
_CYCLES_TO_TRY = (2.0, 1.25)


def no_prefault(source: str, symptom: str) -> InputError:
    return InputError(
        f"{source}: the record has no pre-fault data: {symptom}. The relay needs two steady cycles before the fault. "
        "Export the record with more time before the trigger; if it has that, check the ratios and channels."
    )


class LeadIn:
    """The harmonics of the cycles that begin at sample `start`, in counts."""

    def __init__(self, counts: NDArray[np.float64], rate_hz: float, settings: Settings, start: int = 0) -> None:
        self._rate_hz, self._start_s, self._settings = rate_hz, start / rate_hz, settings
        for cycles in _CYCLES_TO_TRY:
            fitted = counts[start : start + round(cycles * rate_hz / settings.frequency_hz)]
            self.frequency_hz, self.decay = self._turn(fitted[:, :3], settings.frequency_hz)
            highest = max(1, min(_HIGHEST_HARMONIC, int(0.4 * rate_hz / self.frequency_hz)))
            self.harmonics_hz = self.frequency_hz * np.arange(highest + 1)
            self._amplitudes = self._fit(fitted, self.harmonics_hz)
            self.phasors = self._amplitudes[1]
            misfit = np.std(fitted - self.values(self._start_s + np.arange(len(fitted)) / rate_hz), axis=0)
            allowed = 0.03 * np.abs(self.phasors) + np.repeat(
                [0.01 * NOMINAL_VOLTAGE_COUNTS, 0.03 * RATED_CURRENT_COUNTS], 3
            )
            self.steady = bool(np.all(misfit < allowed))
            if self.steady:
                break

    @property
    def cycles(self) -> int:
        """Long enough for the frequency tracker to lock, and for five steady cycles of history after that.

        A line that is dead at first has been so for long enough to arm switch-onto-fault.
        """
        nominal_hz = self._settings.frequency_hz
        error = abs(self.frequency_hz / nominal_hz - 1)
        cycles = 7 if error < 3e-5 else 12 if error < 2e-3 else 18 if error < 0.08 else 27
        if np.abs(self.phasors[:3]).max() < 0.75 * NOMINAL_VOLTAGE_COUNTS:
            cycles += math.ceil(self._settings["switch_onto_fault.dead_ms"] * nominal_hz / 1000)
        return cycles

    @property
    def length_ns(self) -> int:
        """Of `cycles`, as a whole number of the relay's nominal sample periods."""
        return self.cycles * 32 * (31_250_000 // self._settings.frequency_hz)

    def values(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        turning = np.exp(2j * np.pi * np.outer(times_s - self._start_s, self.harmonics_hz))
        return np.asarray((turning @ self._amplitudes).real)

    def filtered(self, gains: list[complex]) -> Callable[[float], NDArray[np.float64]]:
        """The six values as a function of time, after a filter with these gains at `harmonics_hz`."""
        speeds, amplitudes = 2j * np.pi * self.harmonics_hz, np.array(gains)[:, None] * self._amplitudes
        return lambda time_s: np.exp(speeds * (time_s - self._start_s)).dot(amplitudes).real

    def _fit(self, samples: NDArray[np.float64], harmonics_hz: NDArray[np.floating]) -> NDArray[np.complex128]:
        angles = 2 * np.pi * np.outer(np.arange(len(samples)) / self._rate_hz, harmonics_hz)
        parts = np.linalg.lstsq(np.hstack([np.cos(angles), -np.sin(angles)]), samples, rcond=1e-9)[0]
        return np.asarray(parts[: len(harmonics_hz)] + 1j * parts[len(harmonics_hz) :])

    def _turn(self, voltages: NDArray[np.float64], nominal_hz: float) -> tuple[float, float]:
        """The frequency, and the share lost in a cycle, from how the fundamental moves from first cycle to last."""
        if np.std(voltages) < 0.1 * NOMINAL_VOLTAGE_COUNTS:
            return nominal_hz, 0.0
        hz = float(nominal_hz)
        for _ in range(5):
            length = min(round(self._rate_hz / hz), len(voltages) - 1)
            gap = len(voltages) - length
            harmonics_hz = hz * np.arange(max(1, min(7, length // 3)) + 1)
            first, last = self._fit(voltages[:length], harmonics_hz)[1], self._fit(voltages[gap:], harmonics_hz)[1]
            gap_s = gap / self._rate_hz
            turn = np.angle(np.vdot(first, last) * np.exp(-2j * np.pi * hz * gap_s))
            hz = min(70.0, max(40.0, hz + float(turn) / (2 * np.pi * gap_s)))
        return hz, float(1 - np.linalg.norm(last) / (np.linalg.norm(first) + 1)) / (gap_s * hz)
