"""What a record holds and how it was read, for `relay21 inspect`. A record that cannot be replayed is still shown."""

import unicodedata
from typing import Any

import numpy as np

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.records import conditioning, mapping, naming, timebase
from relay21_host.records.model import ROLES, Channel, Floats, Record
from relay21_host.text import printable

FORMAT_VERSION = 1
_SIDES = {"P": "primary", "S": "secondary", "": None}


def _channel(record: Record, channel: Channel) -> dict[str, Any]:
    values = record.values(channel)
    present = values[np.isfinite(values)]
    return {
        "number": channel.number,
        "name": channel.name,
        "phase": channel.phase,
        "unit": channel.unit,
        "values": _SIDES[channel.side],
        "ratio": channel.ratio,
        "multiplier": channel.gain,
        "offset": channel.offset,
        "skew_us": 1e6 * channel.skew_s,
        "peak": float(np.abs(present).max()) if len(present) else None,
        "missing": len(values) - len(present),
    }


def _timing(record: Record, times_s: Floats) -> dict[str, Any]:
    steps = np.diff(times_s)
    step = float(np.median(steps[steps > 0]))
    found: dict[str, Any] = {
        "duration_s": float(times_s[-1]),
        "rate_hz": 1 / step,
        "even": bool(np.ptp(steps) < 1e-4 * step),
    }
    if sets := naming.three_phase_sets(record.channels, "voltage"):
        steady = int(np.argmax(np.append(np.abs(steps / steps[0] - 1) > 0.2, True))) + 1
        voltages = np.column_stack([record.values(channel)[:steady] for channel in sets[0]])
        if 0.03 < times_s[steady - 1] and steady > 16:
            found["measured_hz"] = round(
                conditioning.measured_frequency(voltages, (steady - 1) / times_s[steady - 1]), 1
            )
    return found


def inspect(record: Record, settings: Settings | None, options: dict[str, Any], table: str) -> dict[str, Any]:
    found: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "record": str(record.source),
        "form": record.form,
        "encoding": record.encoding,
        "station": ", ".join(filter(None, (record.station, record.device))),
        "start": record.start.isoformat(" ") if record.start else None,
        "samples": len(record.raw),
        "declared_rates": record.rates,
        "declared_hz": record.frequency_hz,
        **dict.fromkeys(("duration_s", "rate_hz", "even", "measured_hz", "inputs", "problem")),
        "status_channels": record.status_count,
        "channels": [_channel(record, channel) for channel in record.channels],
    }
    warnings = list(record.warnings)
    try:
        found |= _timing(record, timebase.smoothed(conditioning.clock(record, options, table), record.source))
        if settings:
            waveforms = conditioning.to_waveforms(record, settings, options, table)
            names, scalings, warnings = list(waveforms.names), list(waveforms.scaling), waveforms.warnings
        else:
            names = [mapping.describe(terms) for terms in mapping.choose(record, options, table, warnings)]
            scalings = [""] * 6
        found["inputs"] = {
            role: {"channel": names[at], "scaling": scalings[at] or None} for at, role in enumerate(ROLES)
        }
    except InputError as problem:
        found["problem"] = str(problem)
    if any(channel.skew_s for channel in record.channels):
        warnings = [*warnings, "The channels' skew is removed by interpolation."]
    return found | {"repairs": warnings + record.notes}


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
    return "\n".join(lines + (["", f"To replay it: {found['problem']}"] if found["problem"] else []))
