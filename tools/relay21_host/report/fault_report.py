"""Puts the fault report together: the verdict, the views and the tables."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relay21_host.records import Waveforms
from relay21_host.replay import Result, Trace
from relay21_host.report import events, line_charts, plane_charts, time_charts
from relay21_host.report.page import TEMPLATES, write_page
from relay21_host.text import printable

_MOST_SAMPLES = 8000  # about four seconds; more would make the page slow
_MOST_ENTRIES = 60


class Fact(NamedTuple):
    name: str
    value: str
    detail: str = ""
    alert: bool = False


class View(NamedTuple):
    title: str
    caption: str
    figure: Any
    half: bool = True


def _fault_words(fault_type: str | None) -> str:
    if fault_type is None:
        return "Fault of unknown type"
    if fault_type == "ABC":
        return "Three-phase fault"
    phases = fault_type.removesuffix("G")
    return f"Phase {'-'.join(phases)}{' to earth' if phases != fault_type else ''} fault"


def headline(summary: dict[str, Any]) -> str:
    if summary["kind"] is None:
        return "No fault on this line, and no trip"
    where = ", distance unknown" if summary["distance"] is None else f" at {summary['distance']:.2f} {summary['unit']}"
    how = f"tripped in zone {summary['zone']}" if summary["zone"] else "tripped" if summary["trip"] else "no trip"
    return f"{_fault_words(summary['fault_type'])}{where}: {how}"


def _facts(result: Result) -> list[Fact]:
    summary = result.summary
    started = ", ".join(events.element_words(name).lower() for name in summary["started"])
    trip = Fact("Trip", "None", f"started: {started}" if started else "no element started")
    if summary["trip"]:
        after_ms = summary["trip_time_ms"] - summary["inception_ms"]
        cycles = after_ms * result.settings.frequency_hz / 1000
        trip = Fact(
            "Trip", f"{after_ms:.1f} ms", f"{events.element_words(summary['element'])}, {cycles:.2f} cycles", True
        )
    if summary["kind"] is None:
        return [Fact("Fault", "None", f"other events in the record: {len(summary['events'])}"), trip]
    facts = [Fact("Fault", summary["fault_type"] or "Unknown", f"begins at {summary['inception_ms']:.1f} ms"), trip]
    if summary["distance"] is None:
        return [*facts, Fact("Distance", "Unknown", "the warnings say why")]
    distance, unit = summary["distance"], summary["unit"]
    band = (summary["band_pu"] or 0) * result.settings["line.length"]
    ends = "both ends" if summary["ends"] == 2 else "one end"
    section = f", section {summary['section']}" if summary["section"] else ""
    facts.append(
        Fact("Distance", f"{distance:.2f} {unit}", f"{100 * summary['distance_pu']:.2f} % of the line{section}")
    )
    towers = "towers {} to {}".format(*summary["search_towers"]) if summary["search_towers"] else ""
    if band:
        stretch = towers or f"{distance - band:.2f} to {distance + band:.2f} {unit}"
        facts.append(Fact("Patrol", f"± {band:.2f} {unit}", stretch))
    if summary["fault_resistance_ohm"] is not None:
        facts.append(Fact("Resistance", f"{summary['fault_resistance_ohm']:.1f} Ω", "of the fault, primary"))
    return [*facts, Fact("Method", summary["method"].replace("_", " ").capitalize(), f"from {ends}")]


def _near_the_fault(result: Result) -> Trace:
    trace, inception_ms = events.traced(result), events.subject_event(result.summary)["inception_ms"] or 0
    first = int(np.searchsorted(trace.time_s, inception_ms / 1000)) - _MOST_SAMPLES // 8
    first = max(0, min(first, len(trace.time_s) - _MOST_SAMPLES))
    part = slice(first, first + _MOST_SAMPLES)
    return Trace(trace.settings, trace.time_s[part], trace.words[part])


def _views(result: Result) -> list[View]:
    trace, summary, views = _near_the_fault(result), result.summary, []
    if summary["kind"]:
        caption = "The shaded band is the stretch to patrol. Below, enlarged: estimates from one end ● and from both ◆."
        views.append(View("On the line", caption, line_charts.line(result), False))
    caption = "As recorded, in primary values. Drag to zoom; double-click to see all."
    if len(trace.time_s) < len(events.traced(result).time_s):
        caption += f" Only {trace.time_s[0]:.2f} to {trace.time_s[-1]:.2f} s of the record is drawn."
    views.append(View("Waveforms", caption, time_charts.waveforms(result, trace), False))
    caption = "One dot a sample. Zones are drawn as set; in a fault, memory widens a mho."
    if summary["element"] == "high_speed":
        caption += " The high-speed element tripped before this full-cycle impedance had settled."
    views.append(View("Impedance", caption, plane_charts.impedance(result, trace), bool(summary["kind"])))
    if result.measurement:
        caption = "Rms values over the data window. Dotted: before the fault."
        views.append(View("Phasors", caption, plane_charts.phasors(result.measurement)))
    if summary["kind"]:
        caption = "The relay needs one cycle of the fault to measure it."
        views.append(View("Current with and without its offset", caption, time_charts.offset(result, trace)))
        caption = "Each point is from the cycle before it. The answer is from the shaded window."
        views.append(View("Distance against time", caption, time_charts.distance(result, trace)))
    if result.measurement:
        caption = "The faulted loop's voltage, worked out along a healthy line. It is true as far as the fault"
        caption += ", where the two curves meet." if result.remote_measurement else ". --remote adds the far end's."
        views.append(View("Voltage along the line", caption, line_charts.profiles(result, result.measurement), False))
    if result.remote_waveforms:
        caption = "As recorded, on that record's own time scale."
        views.append(View("Remote waveforms", caption, time_charts.remote_waveforms(result.remote_waveforms), False))
    return views


def _record_rows(end: str, record: Waveforms) -> list[tuple[str, str]]:
    size = f"{len(record.values) / record.rate_hz:.3f} s at {record.rate_hz:.6g} Hz"
    rows = [(f"{end} record", f"{printable(record.source.name)}, {size}")]
    for kind, at in (("voltages", 0), ("currents", 3)):
        scaling = f" ({record.scaling[at]})" if record.scaling else ""
        rows.append((f"{end} {kind}", ", ".join(record.names[at : at + 3]) + scaling))
    return rows


def _inputs(result: Result) -> list[tuple[str, str]]:
    settings, summary = result.settings, result.summary
    rows = _record_rows("Local", result.waveforms)
    if result.remote_waveforms:
        rows += _record_rows("Remote", result.remote_waveforms)
    if summary["clock_offset_ms"] is not None:
        rows.append(("Remote clock", f"{summary['clock_offset_ms']:+.2f} ms from the local one"))
    rows.append(("Ratios", f"VT {settings['system.vt_ratio']:.6g}, CT {settings['system.ct_ratio']:.6g}"))
    for name in ("z1", "z0"):
        ohms = settings[f"line.{name}_ohm"]
        measured = summary[f"measured_{name}_ohm"]
        text = f"{ohms.real:.2f} + j{ohms.imag:.2f} Ω" + (
            ", measured {:.2f} + j{:.2f}".format(*measured) if measured else ""
        )
        rows.append((f"Line {name.upper()}", text))
    for number in range(1, 5):
        shape, reach, delay, enabled = (
            settings[f"zone{number}.{key}"] for key in ("shape", "reach_pu", "delay_ms", "enabled")
        )
        if enabled:
            rows.append((f"Zone {number}", f"{shape}, {100 * reach:.4g} %{' behind' * (number == 4)}, {delay:g} ms"))
    return rows


def write(result: Result, path: Path) -> None:
    settings, record, entries = result.settings, result.waveforms, events.sequence(result)
    length = f"{settings['line.length']:g} {settings['line.unit']}"
    subject = [
        printable(record.source.name),
        f"{settings['system.voltage_kv']:g} kV, {settings.frequency_hz} Hz, {length}",
        *([record.start.isoformat(" ", "milliseconds")] if record.start else []),
    ]
    kept = sorted(sorted(entries, key=lambda entry: not entry.major)[:_MOST_ENTRIES], key=lambda entry: entry.time_ms)
    write_page(
        path,
        TEMPLATES / "fault.html",
        headline(result.summary),
        subject="  ·  ".join(subject),
        facts=_facts(result),
        warnings=result.summary["warnings"],
        views=_views(result),
        entries=kept,
        entries_left_out=len(entries) - len(kept),
        inception_ms=events.subject_event(result.summary)["inception_ms"],
        inputs=_inputs(result),
    )
