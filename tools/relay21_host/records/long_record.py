"""Finds the stretches of a long record in which something happens, so that only those are held and replayed."""

from typing import Any

import numpy as np

from relay21_host.records import conditioning, mapping, timebase
from relay21_host.records.live import in_windows
from relay21_host.records.model import ALL_ROWS, Floats, Record, in_units
from relay21_host.records.samples import check_size

LONG_SAMPLES = 500_000
MOST_SAMPLES = 1_500_000  # of one stretch
_BEFORE_S = 1.0
_AFTER_S = 12.0  # past the longest delay of a zone
_WINDOW_CYCLES = 2
_STEP = 0.04  # of an rms value: less than this is drift
_FLOOR = 0.002  # of the record's largest voltage or current: less than this is noise


def stretches(record: Record, frequency_hz: float, options: dict[str, Any], table: str) -> list[slice]:
    """The rows of each. One that is too long to hold is cut into parts that overlap."""
    count = len(record.samples)
    if count <= LONG_SAMPLES:
        return [ALL_ROWS]
    times_s = timebase.smoothed(timebase.clock(record, options, table, slice(LONG_SAMPLES)), record.source)
    rate_hz = (len(times_s) - 1) / times_s[-1]
    check_size(record.source, count, float(np.ptp(timebase.clock(record, options, table, slice(0, None, count - 1)))))
    window = int(np.clip(_WINDOW_CYCLES * rate_hz / frequency_hz, 8, LONG_SAMPLES // 10))
    before = int(min(_BEFORE_S * rate_hz, MOST_SAMPLES / 4)) + window
    after = int(min(_AFTER_S * rate_hz, MOST_SAMPLES / 2)) + window

    spans: list[list[int]] = []
    for row in [window * at for at in _steps(_sizes(record, options, table, window))] or [0]:
        if not spans or row - before > spans[-1][1]:
            spans.append([max(0, row - before), 0])
        spans[-1][1] = min(count, row + after)
    return [
        slice(start, min(end, start + MOST_SAMPLES))
        for first, end in spans
        for start in range(first, max(first + 1, end - before), MOST_SAMPLES - before)
    ]


def _sizes(record: Record, options: dict[str, Any], table: str, window: int) -> Floats:
    """For each window, the rms of the three voltages, the three currents and their residual."""
    sums = mapping.choose(record, options, table, [])
    used = conditioning.used_channels(record, sums)
    weights = np.zeros((len(used), 7))
    for at, terms in enumerate(sums):
        for sign, channel in terms:
            weights[used.index(channel), at] = sign
    weights[:, 6] = weights[:, 3:6].sum(axis=1)
    sizes, left = [], np.empty((0, 7))
    for raw in record.samples.blocks([channel.number - 1 for channel in used], ALL_ROWS, "Searching"):
        values = np.vstack([left, np.nan_to_num(in_units(raw, used)) @ weights])
        windows = in_windows(values, window)
        sizes.append(np.sqrt(np.einsum("wsc,wsc->wc", windows, windows) / window))
        left = values[len(windows) * window :]
    return np.concatenate(sizes)


def _steps(sizes: Floats) -> list[int]:
    """The windows that differ from the last such one, so that a fault which grows slowly is found too."""
    floor = _FLOOR * np.repeat([sizes[:, :3].max(), sizes[:, 3:].max()], [3, 4])
    found, usual = [], sizes[0]
    for at, size in enumerate(sizes):
        if np.any(np.abs(size - usual) > _STEP * usual + floor):
            found.append(at)
            usual = size
    return found
