"""What a record holds and how it was read, for `relay21 inspect`. A record that cannot be replayed is still shown."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from relay21.settings import Settings, SettingsError
from relay21_host.errors import InputError
from relay21_host.frontend import FrontEnd
from relay21_host.records import conditioning, live, long_record, mapping, nameplate, naming, timebase
from relay21_host.records.model import ROLES, Channel, Record
from relay21_host.records.scaling import ScaleError
from relay21_host.settings_file import no_line
from relay21_host.wording import printable

FORMAT_VERSION = 1
_MOST_DAMAGED = 10
_SIDES = {"P": "primary", "S": "secondary", "": None}


def _channel(record: Record, channel: Channel) -> dict[str, Any]:
    peak = float(np.abs(record.extremes(channel)).max())
    return {
        "number": channel.number,
        "name": channel.name,
        "phase": channel.phase,
        "unit": channel.unit,
        "values": _SIDES[channel.side],
        "ratio": channel.ratio,
        "multiplier": channel.gain if math.isfinite(channel.gain) else None,
        "offset": channel.offset,
        "skew_us": 1e6 * channel.skew_s,
        "peak": peak if math.isfinite(peak) else None,
        "missing": int(record.samples.missing[channel.number - 1]),
    }


def _timing(record: Record, options: dict[str, Any], table: str) -> dict[str, Any]:
    """Of a long record, only the start is judged."""
    count, rows = len(record.samples), slice(long_record.LONG_SAMPLES)
    times_s = timebase.smoothed(timebase.clock(record, options, table, rows), record.source)
    steps = np.diff(times_s)
    step = float(np.median(steps[steps > 0]))
    rest_s = float(
        np.ptp(timebase.clock(record, options, table, slice(len(steps), None, max(1, count - len(times_s)))))
    )
    found: dict[str, Any] = {
        "duration_s": float(times_s[-1]) + (rest_s if math.isfinite(rest_s) else 0),
        "rate_hz": 1 / step,
        "even": bool(np.ptp(steps) < 1e-4 * step),
    }
    voltages, currents = (naming.three_phase_sets(record.channels, kind) for kind in ("voltage", "current"))
    even = int(np.argmax(np.append(np.abs(steps - steps[0]) > 0.2 * steps[0], True))) + 1
    if voltages and 0.03 < times_s[even - 1] and even > 16:
        values = np.nan_to_num(record.read([*voltages[0], *(currents or voltages)[0]], slice(even)))
        hz = live.find(values, (even - 1) / times_s[even - 1]).frequency_hz
        found["measured_hz"] = hz and round(hz, 1)
    return found


def _try_with(record: Record, settings: Settings, options: dict[str, Any], table: str, found: dict[str, Any]) -> None:
    """All that a replay does before the relay runs."""
    rows = long_record.stretches(record, settings.frequency_hz, options, table)[0]
    waveforms = conditioning.to_waveforms(record, settings, options, table, rows)
    found["inputs"] = _inputs(waveforms.names, waveforms.scaling)
    found["repairs"] = waveforms.warnings
    found["repairs"] += FrontEnd(waveforms, settings).warnings


def _inputs(names: Sequence[str], scalings: Sequence[str | None] = (None,) * 6) -> dict[str, Any]:
    return {role: {"channel": names[at], "scaling": scalings[at]} for at, role in enumerate(ROLES)}


def _try_alone(record: Record, found: dict[str, Any]) -> None:
    """With the settings that the record itself suggests. Its scale is not judged, since only true settings can."""
    plate = nameplate.read(record)
    tables: dict[str, Any] = {"system": plate.system}
    no_line.stand_in(tables)
    side = "secondary" if plate.is_secondary else "primary"
    trial: dict[str, Any] = {"repairs": found["repairs"]}
    try:
        _try_with(record, Settings(tables), plate.options | {"values": side, "current_values": side}, "channels", trial)
    except (SettingsError, ScaleError):
        pass
    finally:
        found["repairs"] = [text for text in trial["repairs"] if not text.startswith("In this record")]
    if plate.system["phase_rotation"] == "ACB":
        found["repairs"].append('The voltages rotate ACB, so the settings need phase_rotation = "ACB".')


def _check_time(record: Record, hz: float, options: dict[str, Any], table: str) -> None:
    if len(record.samples) <= long_record.LONG_SAMPLES:
        times_s = timebase.smoothed(timebase.clock(record, options, table), record.source)
        timebase.stretches(times_s, np.ones(len(times_s), bool), hz, record.source)


def inspect(record: Record, settings: Settings | None, options: dict[str, Any], table: str) -> dict[str, Any]:
    found: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "record": str(record.source),
        "form": record.form,
        "encoding": record.encoding,
        "station": ", ".join(filter(None, (record.station, record.device))),
        "trigger_s": record.trigger_s,
        "start": record.start.isoformat(" ") if record.start else None,
        "samples": len(record.samples),
        "declared_rates": record.rates,
        "declared_hz": record.frequency_hz,
        **dict.fromkeys(("duration_s", "rate_hz", "even", "measured_hz", "inputs", "problem")),
        "status_channels": len(record.status),
        "channels": [_channel(record, channel) for channel in record.channels],
    }
    found["repairs"], problems = list(record.warnings), list[str]()
    hz = settings.frequency_hz if settings else record.frequency_hz if record.frequency_hz in (50, 60) else None

    def choose() -> None:
        sums = mapping.choose(record, options, table, found["repairs"])
        found["inputs"] = _inputs([mapping.describe(terms) for terms in sums])

    # Each step is tried whatever became of the last, so that one reason does not hide another.
    steps: list[Callable[[], object]] = [
        lambda: found.update(_timing(record, options, table)),
        lambda: _check_time(record, hz or 50, options, table),
        choose,
        lambda: _try_with(record, settings, options, table, found) if settings else _try_alone(record, found),
    ]
    for step in steps:
        try:
            step()
        except InputError as problem:
            if str(problem) not in problems:
                problems.append(str(problem))

    repairs = found["repairs"] + record.notes
    if any(channel.skew_s for channel in record.channels):
        repairs.append("The channels' skew is removed by interpolation.")
    for channel in [one for one in record.channels if one.damage and one.damage not in problems][:_MOST_DAMAGED]:
        repairs.append(f"Channel {channel.number} is damaged, and cannot be used. {channel.damage}")
    return found | {"repairs": repairs, "problems": problems, "problem": "\n\n".join(problems) or None}


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _table(channels: list[dict[str, Any]]) -> list[str]:
    """Columns that are empty throughout are left out."""
    keys = [key for key in channels[0] if any(channel[key] for channel in channels)] if channels else []
    rows = [["no." if key == "number" else key.replace("_", " ") for key in keys]]
    rows += [
        [f"{one[key]:.6g}" if isinstance(one[key], float) else str(one[key] or "") for key in keys] for one in channels
    ]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def as_text(found: dict[str, Any]) -> str:
    size = f"{found['samples']:,}"
    if found["rate_hz"]:
        spacing = "at" if found["even"] else "uneven, mostly"
        size += f" over {found['duration_s']:.6g} s, {spacing} {found['rate_hz']:.6g} Hz"
    rates = [f"{rate:g} Hz to sample {last}" for rate, last in found["declared_rates"] if rate]
    hertz = [f"{found[key + '_hz']:g} Hz {key}" for key in ("declared", "measured") if found[key + "_hz"]]
    rows = [
        ("Record", found["record"]),
        ("Form", f"{found['form']}; text read as {found['encoding']}"),
        ("Station", found["station"]),
        ("Start", found["start"]),
        ("Samples", size),
        ("Rates", ", ".join(rates[:12]) if len(rates) > 1 else ""),
        ("Frequency", ", ".join(hertz)),
        ("Channels", f"{len(found['channels'])} analog, {found['status_channels']} status"),
    ]
    lines = [f"{label:<11}{printable(text)}" for label, text in rows if text]
    lines += ["", *_table(found["channels"]), ""]
    for role, source in (found["inputs"] or {}).items():
        lines.append(f"{role:<11}{source['channel']}" + (f"  ({source['scaling']})" if source["scaling"] else ""))
    lines += [f"{'Repaired':<11}{repair}" for repair in found["repairs"] or ["nothing"]]
    return "\n".join(lines + [f"\nTo replay it: {problem}" for problem in found["problems"]])
