"""Puts samples on one even time base: uneven stamps, several rates, skew, and gaps."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relay21_host.errors import InputError
from relay21_host.records.model import ALL_ROWS, Floats, Record
from relay21_host.records.samples import MAX_SAMPLES, check_size
from relay21_host.records.units import parse_unit

_POINTS = 6  # of the interpolating polynomial: within 0.02 % at 12 samples a cycle
_BLOCK = 100_000
_WIDEST_STEP_CYCLES = 1 / 7.5
_FEWEST_PER_CYCLE = 3.9
_HIGHEST_RATE_HZ = 100_000


class Grid(NamedTuple):
    """`rows` of the record, taken at `times_s`, become `length` samples at `rate_hz` from `times_s[0]`."""

    rows: np.ndarray
    times_s: Floats
    rate_hz: float
    length: int
    even: bool


def clock(record: Record, options: dict[str, Any], table: str, rows: slice = ALL_ROWS) -> Floats:
    """The times of these rows, by the settings where they overrule the record."""
    if "rate_hz" in options:
        return np.arange(*rows.indices(len(record.samples))) / float(options["rate_hz"])
    if record.times_s is None:
        raise InputError(
            f"{record.source}: no column of time was found. Add one headed time, with plain numbers, or set rate_hz "
            f"under [{table}]."
        )
    unit = None if record.time_unit_stated else parse_unit(options.get("time_unit", "s"))
    return record.times_s[rows] * (unit.factor if unit else 1)


def smoothed(times_s: Floats, path: Path) -> Floats:
    """Times from zero. An even clock whose stamps were rounded gets its true steps back."""
    if len(times_s) < 2 * _POINTS:
        raise InputError(
            f"{path}: it holds only {len(times_s)} samples. Export a few cycles before and after the fault."
        )
    if not np.all(np.abs(times_s) < 1e18):
        raise InputError(
            f"{path}: sample {np.argmin(np.abs(times_s) < 1e18) + 1} has no valid time. Mend or delete it."
        )
    times_s = times_s - times_s[0]
    steps = np.diff(times_s)
    if steps.min() < 0 or times_s[-1] <= 0:
        raise InputError(
            f"{path}: time does not advance at sample {np.argmin(steps) + 2}. Sort the rows by time, keep one "
            "recording in each file, and check that the first column is the time."
        )
    index = np.arange(len(times_s)) - (len(times_s) - 1) / 2
    step = float(index @ times_s / (index @ index))
    jitter = np.abs(steps - step).max()
    rounded = jitter < 0.7 * step or (np.mean(steps == 0) > 0.05 and steps.max() < 1.5 * steps[steps > 0].min())
    if rounded and np.abs(times_s - times_s.mean() - step * index).max() <= jitter + 1e-6 * step:
        return np.arange(len(times_s), dtype=np.float64) * step
    return times_s


def stretches(times_s: Floats, valid: np.ndarray, frequency_hz: float, path: Path) -> list[np.ndarray]:
    """The rows of each stretch that is sampled densely enough to be a waveform, and is three cycles long."""
    steps = np.diff(times_s)
    rank = min(int(np.count_nonzero(steps)) // 10, 2 * _POINTS)  # a slow segment may hold nearly all the samples
    finest = float(np.partition(steps[steps > 0], rank)[rank])
    if finest * frequency_hz > 1 / _FEWEST_PER_CYCLE:
        raise InputError(
            f"{path}: it has {1 / finest:.4g} samples a second, too few for a {frequency_hz:g} Hz waveform. If it "
            "holds RMS or phasor values, export the waveform record. If its time is not in seconds, write the unit in "
            'the heading, like "t [ms]", or set time_unit under [channels], or [remote.channels] for the far end.'
        )
    rows = np.flatnonzero(valid)
    widest = max(_WIDEST_STEP_CYCLES / frequency_hz, 1.5 * finest)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(times_s[rows]) > widest) + 1, [len(rows)]])
    spans = [(first, end) for first, end in zip(edges[:-1], edges[1:], strict=True) if end - first >= 2 * _POINTS]
    found = [rows[a:b] for a, b in spans if (times_s[rows[b - 1]] - times_s[rows[a]]) * frequency_hz >= 3]
    if not found:
        span_s = times_s[-1] - times_s[0]
        cause = "has no three cycles without a gap" if span_s * frequency_hz >= 3 else "is under three cycles long"
        missing = f", {np.count_nonzero(~valid)} samples missing" if not valid.all() else ""
        raise InputError(
            f"{path}: it {cause} ({span_s * 1000:.3g} ms in all{missing}). The relay needs two cycles of pre-fault "
            "data and then the fault. Export it again, and check the unit of time."
        )
    return found


def grid(times_s: Floats, rows: np.ndarray, path: Path) -> Grid:
    times_s = times_s[rows]
    span, steps = float(times_s[-1] - times_s[0]), np.diff(times_s)
    check_size(path, len(rows), span)
    if np.ptp(steps) < 1e-4 * steps.mean():
        return Grid(rows, times_s, float(f"{(len(rows) - 1) / span:.9g}"), len(rows), True)
    rate_hz = min(1 / float(np.percentile(steps[steps > 0], 10)), _HIGHEST_RATE_HZ, MAX_SAMPLES / span)
    rate_hz = float(f"{rate_hz:.6g}")
    # A variable-step simulator crowds samples round a switching, and a polynomial through those would swing.
    apart = np.unique(np.round((times_s - times_s[0]) * 2 * rate_hz), return_index=True)[1]
    apart = apart[np.diff(times_s[apart], prepend=-np.inf) > 0.2 / rate_hz]
    return Grid(rows[apart], times_s[apart], rate_hz, math.floor(span * rate_hz + 1e-6) + 1, False)


def resampled(values: Floats, on: Grid, skew_s: float) -> Floats:
    """One channel, which was sampled `skew_s` after each row's time."""
    values = values[on.rows]
    if on.even and abs(skew_s) < 1e-8:
        return values
    known = on.times_s - on.times_s[0] + skew_s
    result = np.empty(on.length)
    for first in range(0, on.length, _BLOCK):
        wanted = np.arange(first, min(on.length, first + _BLOCK)) / on.rate_hz
        result[first : first + _BLOCK] = _lagrange(known, values, wanted)
    return result


def _lagrange(known: Floats, values: Floats, wanted: Floats) -> Floats:
    points = min(_POINTS, len(known))
    first = np.clip(np.searchsorted(known, wanted) - points // 2, 0, len(known) - points)
    nodes = [known[first + point] for point in range(points)]
    total = np.zeros(len(wanted))
    for point, node in enumerate(nodes):
        weights = [(wanted - other) / (node - other) for other in nodes if other is not node]
        total += values[first + point] * np.prod(weights, axis=0)
    return total


def thinned(values: Floats, rate_hz: float) -> tuple[Floats, float, float]:
    """Oscilloscope rates, averaged down. Gives the values, their rate, and the time of the first."""
    factor = int(rate_hz // _HIGHEST_RATE_HZ)
    if factor < 2:
        return values, rate_hz, 0.0
    means = values[: len(values) // factor * factor].reshape(-1, factor, values.shape[1]).mean(axis=1)
    return means, rate_hz / factor, (factor - 1) / 2 / rate_hz
