"""A model of the analogue front end: the anti-alias filter and the 16-bit ADC, sampled whenever the relay asks."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from relay21.settings import Settings
from relay21_host.frontend import opening

if TYPE_CHECKING:
    from relay21_host.records import Waveforms

CORNER_HZ = 500.0
POLES = 2 * np.pi * CORNER_HZ * np.exp(1j * np.pi * np.array([2, 3, 4]) / 3)  # third-order Butterworth
RESIDUES = np.array([np.prod(-POLES) / np.prod(pole - POLES[POLES != pole]) for pole in POLES])
DELAY_S = 2 / (2 * math.pi * CORNER_HZ)  # at power frequency
CHANNELS = ("va", "vb", "vc", "ia", "ib", "ic")

_SINC_HALF_WIDTH = 8  # record samples; flat to 0.01 % up to a third of the record's rate
_FILTER_TAIL_S = 0.007
_FINE_RATE_HZ = 100_000


def response(hz: float) -> complex:
    """The filter's complex gain."""
    return complex(np.prod(-POLES / (2j * np.pi * hz - POLES)))


def units_per_count(settings: Settings) -> NDArray[np.float64]:
    """Primary volts or amperes of one count, per channel."""
    return np.repeat([settings.volts_per_count, settings.amps_per_count], 3)


def digitise(filtered: NDArray[np.float64], clipped: set[str]) -> list[int]:
    """The ADC's six signed counts. The names of channels that are out of its range are added to `clipped`."""
    counts = [round(value) for value in filtered.tolist()]
    if max(counts) > 32767 or min(counts) < -32768:
        clipped.update(name for name, count in zip(CHANNELS, counts, strict=True) if abs(count) > 32767)
        counts = [min(32767, max(-32768, count)) for count in counts]
    return counts


def clipping_warnings(clipped: set[str]) -> list[str]:
    warning = (
        f"The ADC would clip on {', '.join(sorted(clipped))}: its range is 2.2 x nominal voltage, and "
        "20 x rated current with full offset. Check voltage_kv and the CT ratio."
    )
    return [warning] if clipped else []


@lru_cache(maxsize=16)
def _weights(rate_hz: float) -> NDArray[np.float64]:
    """Band-limited interpolation followed by the filter, as one row of taps per fraction of a record sample."""
    steps = math.ceil(_FINE_RATE_HZ / rate_hz)
    offsets = np.arange(-_SINC_HALF_WIDTH * steps, _SINC_HALF_WIDTH * steps + 1) / steps
    times = np.arange(math.ceil(_FILTER_TAIL_S * rate_hz) * steps) / (rate_hz * steps)
    impulse = np.exp(np.outer(times, POLES)) @ RESIDUES
    both = np.convolve(np.sinc(offsets) * np.kaiser(len(offsets), 9), np.real(impulse))
    both = np.append(both, np.zeros(steps))
    rows = np.array([both[step : len(both) - steps + step : steps][::-1] for step in range(steps + 1)])
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


class FrontEnd:
    """Times are seconds from the record's first sample. Until `start_s`, steady cycles repeat, as on a test set."""

    def __init__(self, waveforms: "Waveforms", settings: Settings) -> None:
        self._rate_hz = waveforms.rate_hz
        self._weights = _weights(waveforms.rate_hz)
        self._taps = self._weights.shape[1]
        counts = waveforms.values / units_per_count(settings)
        found = opening.find(counts, waveforms.rate_hz, settings, str(waveforms.source), waveforms.offset_s)
        self.lead_in, self.start_s = found.lead_in, found.start / waveforms.rate_hz
        self.warnings = [found.warning] if found.warning else []
        self._padding = self._taps + _SINC_HALF_WIDTH
        before = self.lead_in.values(np.arange(-self._padding, found.start) / waveforms.rate_hz)
        self._counts = np.concatenate([before, found.counts[found.start :]])
        self._steady = self.lead_in.filtered([response(hz) for hz in self.lead_in.harmonics_hz])
        self.end_s = (len(counts) - _SINC_HALF_WIDTH - 1) / waveforms.rate_hz
        self.clipped: set[str] = set()

    def counts(self, time_s: float) -> list[int]:
        """Six signed counts, for a time up to `end_s`."""
        position = min(time_s, self.end_s) * self._rate_hz
        if position < -_SINC_HALF_WIDTH:
            filtered = self._steady(time_s)
        else:
            whole = math.floor(position)
            fine = (position - whole) * (len(self._weights) - 1)
            row = min(int(fine), len(self._weights) - 2)
            last = self._padding + whole + _SINC_HALF_WIDTH + 1
            pair = self._weights[row : row + 2] @ self._counts[last - self._taps : last]
            filtered = pair[0] + (fine - row) * (pair[1] - pair[0])
        return digitise(filtered, self.clipped)
