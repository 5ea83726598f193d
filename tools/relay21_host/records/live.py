"""Finds where in a record the line is live and steady, before its scale or its frequency is known.

Only there does the voltage tell of the system. An open line may ring with its reactors at another frequency, hold a
trapped charge, or be dead; and a simulator starts from nothing.
"""

from typing import NamedTuple

import numpy as np

from relay21_host.records.model import Floats

_WINDOW_S = 0.02
_MOST_RIPPLE = 0.25  # of the three voltages' summed squares, which is constant when they are balanced
_MOST_DRIFT = 0.02  # from one window to the next
_NO_CURRENT = 0.005  # of the record's largest


class Live(NamedTuple):
    rows: slice  # from which to measure the voltage and the load
    steady: bool  # False when those are merely the best that the record has
    starts_dead: bool
    frequency_hz: float | None


def in_windows(values: Floats, length: int) -> Floats:
    """As window x sample x channel."""
    return values[: len(values) // length * length].reshape(-1, length, values.shape[1])


def _runs(flags: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def find(values: Floats, rate_hz: float) -> Live:
    """`values` are three voltages and three currents, on any scale."""
    length = min(max(4, round(_WINDOW_S * rate_hz)), len(values))
    voltages = in_windows(values[:, :3], length)
    levels = np.sqrt(voltages.var(axis=1).mean(axis=1))
    squares = np.einsum("wsc,wsc->ws", voltages, voltages)
    balanced = squares.std(axis=1) < _MOST_RIPPLE * squares.mean(axis=1)
    balanced &= levels**2 > squares.mean(axis=1) / 6  # a trapped charge does not alternate
    currents = in_windows(values[:, 3:], length).std(axis=1).max(axis=1)
    flowing = currents > _NO_CURRENT * currents.max()

    calm = balanced[:-1] & balanced[1:] & (np.abs(np.diff(levels)) < _MOST_DRIFT * levels[1:])
    calm &= (levels[1:] > 0.7 * levels[balanced].max(initial=0)) & (flowing[:-1] == flowing[1:])
    runs = [(first, end + 1) for first, end in _runs(calm)]
    # Current at a much lower voltage is a three-phase fault, and no load.
    loaded = [run for run in runs if flowing[run[0]] and levels[run[0]] > 0.9 * levels[runs[0][0]]]
    best = 0 if levels[0] > 0.7 * levels.max() else int(levels.argmax())
    first, end = next(iter(loaded + runs), (best, best + 1))

    def frequency(first: int, end: int) -> float | None:
        return measured_frequency(values[first * length : end * length, :3], rate_hz) if end - first > 1 else None

    hz = frequency(first, end) if runs else None
    if not loaded:  # while current flows, a source holds the frequency
        driven = next(filter(None, (frequency(*run) for run in _runs(flowing))), None)
        hz = hz if hz and (driven is None or abs(hz - driven) < 3) else driven
    return Live(slice(first * length, end * length), bool(runs), bool(levels[0] <= 0.2 * levels.max()), hz)


def measured_frequency(voltages: Floats, rate_hz: float) -> float:
    """The strongest line in the first half second, to about 0.1 Hz."""
    start = voltages[: max(16, round(0.5 * rate_hz))]
    start = (start - start.mean(axis=0)) * np.hanning(len(start))[:, None]
    length = 1 << min(20, max(32 * len(start), round(10 * rate_hz)).bit_length())
    power = (np.abs(np.fft.rfft(start, length, axis=0)) ** 2).sum(axis=1)
    return float(np.argmax(power) * rate_hz / length)


def rms(three: Floats) -> float:
    """Of the middle phase, so that one failed fuse does not count."""
    return float(np.median(three.std(axis=0)))


def rotation(voltages: Floats) -> str:
    """Of balanced voltages: in the order ABC, B less C is a quarter of a cycle behind A."""
    return "ABC" if np.diff(voltages[:, 1] - voltages[:, 2]) @ (voltages[1:, 0] + voltages[:-1, 0]) >= 0 else "ACB"
