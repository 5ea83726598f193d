"""From a record's channels to the relay's six waveforms, checked against the settings."""

from typing import Any

import numpy as np

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.records import mapping, scaling, timebase
from relay21_host.records.model import Floats, Record, Waveforms
from relay21_host.records.units import parse_unit

_KINDS = ("voltage",) * 3 + ("current",) * 3
_FREQUENCY_TOLERANCE_HZ = 7.5
_LARGEST_SKEW_S = 0.005


def to_waveforms(record: Record, settings: Settings, options: dict[str, Any], table: str) -> Waveforms:
    warnings = list(record.warnings)
    sums = mapping.choose(record, options, table, warnings)
    scaler = scaling.Scaler(record, settings, options, table)
    grid = _grid(record, sums, settings, options, table, warnings)
    used = {term.channel.number: term.channel for terms in sums for term in terms}
    for channel in used.values():
        if abs(channel.skew_s) > _LARGEST_SKEW_S:
            raise InputError(f"{record.source}: channel {channel.number} has a skew of {channel.skew_s:g} s. Mend it.")
    columns = {n: timebase.resampled(record.values(channel), grid, channel.skew_s) for n, channel in used.items()}

    def added(at: int, reading: str) -> Floats:
        parts = [(sign * scaler.scale(one, _KINDS[at], reading).factor, columns[one.number]) for sign, one in sums[at]]
        return np.asarray(sum(factor * column for factor, column in parts))

    def level(reading: str) -> tuple[float, bool]:
        voltages = np.column_stack([added(at, reading) for at in range(3)]) / scaler.phase_v
        return scaling.voltage_level(voltages, grid.rate_hz / settings.frequency_hz)

    channels = {
        kind: [t.channel for terms in sums[at : at + 3] for t in terms] for at, kind in enumerate(_KINDS) if at % 3 == 0
    }
    readings = scaler.readings(channels["voltage"])
    reading = next((one for one in readings if scaling.is_normal(level(one)[0])), readings[0])
    if reading != readings[0]:
        warnings.append(scaling.READINGS[reading])
    for kind in channels:
        warnings += scaler.ratio_warnings(channels[kind], kind, reading)

    values = np.column_stack([added(at, reading) for at in range(6)])
    values, rate_hz, delay_s = timebase.thinned(values, grid.rate_hz)
    _check_frequency(record, values[:, :3], rate_hz, settings, scaler.phase_v)
    warnings += scaler.judge(*level(reading)) + scaler.judge_currents(values[:, 3:])
    if rate_hz < 7.9 * settings.frequency_hz:
        warnings.append(
            f"The record has only {rate_hz / settings.frequency_hz:.0f} samples a cycle, so times are rough."
        )
    words = tuple(scaler.scale(terms[0].channel, _KINDS[at], reading).words for at, terms in enumerate(sums))
    names = tuple(map(mapping.describe, sums))
    offset_s = float(grid.times_s[0]) + delay_s
    about = record.station, record.device, record.trigger_s, record.status
    return Waveforms(values, rate_hz, record.source, warnings, record.start, names, offset_s, words, *about)


def clock(record: Record, options: dict[str, Any], table: str) -> Floats:
    if "rate_hz" in options:
        return np.arange(len(record.raw)) / float(options["rate_hz"])
    if record.times_s is None:
        raise InputError(
            f"{record.source}: no column of time was found. Add one headed time, with plain numbers, or set rate_hz "
            f"under [{table}]."
        )
    unit = None if record.time_unit_stated else parse_unit(options.get("time_unit", "s"))
    return record.times_s * (unit.factor if unit else 1)


def _grid(
    record: Record,
    sums: list[list[mapping.Term]],
    settings: Settings,
    options: dict[str, Any],
    table: str,
    warnings: list[str],
) -> timebase.Grid:
    times_s = timebase.smoothed(clock(record, options, table), record.source)
    valid = np.ones(len(times_s), bool)
    for terms in sums:
        for term in terms:
            valid &= np.isfinite(record.values(term.channel))
    found = timebase.stretches(times_s, valid, settings.frequency_hz, record.source)
    rows = found[0]
    if len(found) > 1:
        currents = np.column_stack([record.values(terms[0].channel) for terms in sums[3:]])
        rows = _stretch_with_fault(found, times_s, currents, settings.frequency_hz)
    first_ms, last_ms, end_ms = 1000 * times_s[[rows[0], rows[-1], -1]]
    if rows[0] or rows[-1] < len(times_s) - 1:
        warnings.append(
            f"Only {first_ms:.0f} to {last_ms:.0f} ms of the record's {end_ms:.0f} ms was analysed: beyond that, "
            "samples are missing or too far apart."
        )
    if filled := int(rows[-1] - rows[0] + 1 - len(rows)):
        warnings.append(f"Missing values in {filled} of the samples were filled in from their neighbours.")
    return timebase.grid(times_s, rows, record.source)


def _stretch_with_fault(found: list[np.ndarray], times_s: Floats, currents: Floats, hz: float) -> np.ndarray:
    """The first in which the current rises by half; or else the one with the most current."""
    peaks = [np.abs(currents[rows]).max() for rows in found]
    for rows, peak in zip(found, peaks, strict=True):
        first_cycle = rows[times_s[rows] <= times_s[rows[0]] + 1 / hz]
        if peak > 1.5 * np.abs(currents[first_cycle]).max() and peak > 0.1 * max(peaks):
            return rows
    return next(rows for rows, peak in zip(found, peaks, strict=True) if peak >= 0.8 * max(peaks))


def measured_frequency(voltages: Floats, rate_hz: float) -> float:
    """The strongest line in the first half second, to about 0.1 Hz."""
    start = np.nan_to_num(voltages[: max(16, round(0.5 * rate_hz))])
    start = (start - start.mean(axis=0)) * np.hanning(len(start))[:, None]
    length = 1 << min(20, (32 * len(start)).bit_length())
    power = (np.abs(np.fft.rfft(start, length, axis=0)) ** 2).sum(axis=1)
    return float(np.argmax(power) * rate_hz / length)


def _check_frequency(record: Record, voltages: Floats, rate_hz: float, settings: Settings, phase_v: float) -> None:
    start = voltages[: round(0.5 * rate_hz)]
    if np.all(start.min(axis=0) >= 0) and np.all(start.mean(axis=0) > 1.5 * start.std(axis=0)):
        raise InputError(
            f"{record.source}: its voltages never change sign, so they are RMS or phasor values. The relay needs "
            "waveforms: export the oscillography, or name other channels."
        )
    if start.std() < 0.3 * phase_v:
        return
    hz = measured_frequency(voltages, rate_hz)
    if abs(hz - settings.frequency_hz) > _FREQUENCY_TOLERANCE_HZ:
        other = 110 - settings.frequency_hz
        remedy = f"Set frequency_hz = {other}" if abs(hz - other) < 4 else "Check the record's rate and unit of time"
        raise InputError(
            f"{record.source}: the voltages alternate at {hz:.1f} Hz, but frequency_hz is {settings.frequency_hz}. "
            f"{remedy}."
        )
