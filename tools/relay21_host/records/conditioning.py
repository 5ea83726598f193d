"""From a record's channels to the relay's six waveforms, checked against the settings."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.records import circuits, live, mapping, scaling, timebase
from relay21_host.records.model import ALL_ROWS, Channel, Floats, Record, StatusChannel, Term, Waveforms

_FREQUENCY_TOLERANCE_HZ = 7.5
_LARGEST_SKEW_S = 0.005

Columns = dict[int, Floats]


def to_waveforms(
    record: Record,
    settings: Settings,
    options: dict[str, Any],
    table: str,
    rows: slice = ALL_ROWS,
    most_segments: int = 1,
) -> Waveforms:
    """Of a record with gaps, the segment with the fault; any others go in its `beyond_gaps`."""
    warnings = list(record.warnings)
    sums = mapping.choose(record, options, table, warnings)
    (grid, columns), *others = on_grids(
        record, sums, settings.frequency_hz, options, table, rows, warnings, most_segments
    )
    to_primary, words = _scaling(record, sums, columns, grid.rate_hz, settings, options, table, warnings)

    def segment(grid: timebase.Grid, columns: Columns) -> Waveforms:
        values, rate_hz, delay_s = timebase.thinned(to_primary(columns), grid.rate_hz)
        return Waveforms(values, rate_hz, record.source, offset_s=float(grid.times_s[0]) + delay_s)

    main = segment(grid, columns)
    if (per_cycle := main.rate_hz / settings.frequency_hz) < 7.9:
        warnings.append(f"The record has only {per_cycle:.0f} samples a cycle, so times are rough.")
    warnings += circuits.doubts(record, sums, options, table, rows)
    return replace(
        main,
        warnings=warnings,
        start=record.start,
        names=tuple(map(mapping.describe, sums)),
        scaling=words,
        station=record.station,
        device=record.device,
        trigger_s=record.trigger_s,
        status=_status(record, options),
        beyond_gaps=tuple(segment(*other) for other in others),
    )


def used_channels(record: Record, sums: list[list[Term]]) -> list[Channel]:
    """Refuses those that are damaged."""
    used = list({term.channel.number: term.channel for terms in sums for term in terms}.values())
    for channel in used:
        if channel.damage:
            raise InputError(channel.damage)
        if abs(channel.skew_s) > _LARGEST_SKEW_S:
            raise InputError(f"{record.source}: channel {channel.number} has a skew of {channel.skew_s:g} s. Mend it.")
    return used


def on_grids(
    record: Record,
    sums: list[list[Term]],
    frequency_hz: float,
    options: dict[str, Any],
    table: str,
    rows: slice,
    warnings: list[str],
    most_segments: int = 1,
) -> list[tuple[timebase.Grid, Columns]]:
    """For each segment, the used channels by number, in their own units, evenly spaced. The fault's comes first."""
    used = used_channels(record, sums)
    times_s = timebase.clock(record, options, table, rows)
    times_s = timebase.smoothed(times_s, record.source) + (
        times_s[0] - timebase.clock(record, options, table, slice(1))
    )
    read = record.read(used, rows)
    found = timebase.stretches(times_s, np.isfinite(read.sum(axis=1)), frequency_hz, record.source)
    main = found[0]
    if len(found) > 1:
        currents = read[:, [used.index(terms[0].channel) for terms in sums[3:]]]
        main = _stretch_with_fault(found, times_s, currents, frequency_hz)
    kept = sorted(found, key=lambda one: (one[0] < main[0], abs(one[0] - main[0])))[:most_segments]
    if main[0] or main[-1] < len(times_s) - 1:
        spans_s = sorted((times_s[one[0]], times_s[one[-1]]) for one in kept)
        spans = " and ".join(f"{1000 * first_s:.0f} to {1000 * last_s:.0f} ms" for first_s, last_s in spans_s)
        warnings.append(
            f"Only {spans} of the record's {1000 * times_s[-1]:.0f} ms was analysed: beyond that, "
            "samples are missing or too far apart."
        )
    if filled := sum(int(one[-1] - one[0] + 1 - len(one)) for one in kept):
        warnings.append(f"Missing values in {filled} of the samples were filled in from their neighbours.")
    return [
        (grid, {one.number: timebase.resampled(read[:, at], grid, one.skew_s) for at, one in enumerate(used)})
        for grid in (timebase.grid(times_s, segment, record.source) for segment in kept)
    ]


def _stretch_with_fault(found: list[np.ndarray], times_s: Floats, currents: Floats, hz: float) -> np.ndarray:
    """The first in which the current rises by half; or else the one with the most current."""
    peaks = [np.abs(currents[rows]).max() for rows in found]
    for rows, peak in zip(found, peaks, strict=True):
        first_cycle = rows[times_s[rows] <= times_s[rows[0]] + 1 / hz]
        if peak > 1.5 * np.abs(currents[first_cycle]).max() and peak > 0.1 * max(peaks):
            return rows
    return next(rows for rows, peak in zip(found, peaks, strict=True) if peak >= 0.8 * max(peaks))


def _scaling(
    record: Record,
    sums: list[list[Term]],
    columns: Columns,
    rate_hz: float,
    settings: Settings,
    options: dict[str, Any],
    table: str,
    warnings: list[str],
) -> tuple[Callable[[Columns], Floats], tuple[str, ...]]:
    """Judged on these columns: what turns any of the record's into primary volts and amperes, and that in words."""
    scaler = scaling.Scaler(record, settings, options, table)
    of_kind = {"voltage": sums[:3], "current": sums[3:]}
    channels = {kind: [term.channel for terms in three for term in terms] for kind, three in of_kind.items()}

    def added(kind: str, reading: str, rows: slice = ALL_ROWS, columns: Columns = columns) -> Floats:
        def scaled(term: Term) -> Floats:
            return term.sign * scaler.scale(term.channel, kind, reading).factor * columns[term.channel.number][rows]

        return np.column_stack([sum(map(scaled, terms)) for terms in of_kind[kind]])

    readings = scaler.readings(channels["voltage"])
    values = np.hstack([added(kind, readings[0]) for kind in of_kind])
    refuse_magnitudes(record, values[:, :3])
    healthy = live.find(values, rate_hz)
    levels = {reading: live.rms(added("voltage", reading, healthy.rows)) / scaler.phase_v for reading in readings}
    crest = 1.0
    if record.crest_is_rms and any(abs(level / math.sqrt(2) - 1) < 0.12 for level in levels.values()):
        crest = math.sqrt(2)
        warnings.append(
            "The voltages fit voltage_kv only if this report's crests are true peaks, so they were read so."
        )
    reading = next((one for one in readings if scaling.is_normal(levels[one] / crest)), readings[0])
    level = levels[reading] / crest
    if level > 0.3:
        _check_frequency(record, healthy.frequency_hz, settings)
    values[:, :3] = added("voltage", reading) / crest

    chosen = dict.fromkeys(of_kind, reading)
    values[:, 3:] = added("current", reading) / crest
    if reading != readings[0]:
        warnings.append(scaling.READINGS[reading])
        if scaler.current_doubt(values, rate_hz, healthy):
            values[:, 3:], chosen["current"] = added("current", readings[0]) / crest, readings[0]
            warnings.append("The currents make no sense when read like the voltages, so they were taken as labelled.")
    for kind in of_kind:
        warnings += scaler.ratio_warnings(channels[kind], kind, chosen[kind])
    warnings += scaler.judge_voltage(level, values, healthy) + scaler.judge_currents(values, rate_hz, healthy)
    words = [scaler.scale(terms[0].channel, kind, chosen[kind]).words for kind in of_kind for terms in of_kind[kind]]

    def to_primary(columns: Columns) -> Floats:
        return np.hstack([added(kind, chosen[kind], columns=columns) for kind in of_kind]) / crest

    return to_primary, tuple(words)


def refuse_magnitudes(record: Record, voltages: Floats) -> None:
    if np.all(voltages.min(axis=0) >= 0) and np.all(voltages.mean(axis=0) > 0.5 * voltages.std(axis=0)):
        raise InputError(
            f"{record.source}: its voltages never change sign, so they are RMS or phasor values. The relay needs "
            "waveforms: export the oscillography, or name other channels."
        )


def _check_frequency(record: Record, hz: float | None, settings: Settings) -> None:
    if hz is not None and abs(hz - settings.frequency_hz) > _FREQUENCY_TOLERANCE_HZ:
        other = 60 if settings.frequency_hz == 50 else 50
        finding = f"{record.source}: the voltages alternate at {hz:.1f} Hz"
        if abs(hz - other) < 4:
            raise InputError(f"{finding}, but frequency_hz is {settings.frequency_hz}. Set frequency_hz = {other}.")
        raise InputError(f"{finding}, far from both 50 and 60. Check the record's rate and unit of time.")


def _status(record: Record, options: dict[str, Any]) -> tuple[StatusChannel, ...]:
    """On the waveforms' clock, where the settings overrule the record's."""
    if "rate_hz" not in options or record.times_s is None:
        return record.status
    times_s, rate_hz = record.times_s, options["rate_hz"]
    return tuple(
        replace(one, changes_s=tuple((np.searchsorted(times_s, one.changes_s) / rate_hz).tolist()))
        for one in record.status
    )
