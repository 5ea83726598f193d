"""The report's words: its heading, the verdict, and the tables."""

from datetime import timedelta
from typing import Any, NamedTuple

from relay21_host.patrol import cause, figures, in_unit
from relay21_host.records import Waveforms
from relay21_host.replay import Result
from relay21_host.report.events import element_words, event_words
from relay21_host.report.recorded import Change
from relay21_host.report.timeline import RECORDED_TRIP, Shot, Timeline
from relay21_host.wording import offset_words, pole_words, printable


class Fact(NamedTuple):
    name: str
    value: str
    detail: str = ""
    alert: bool = False


class ShotRow(NamedTuple):
    """One end's part in one event. Each cell is a value and a remark."""

    number: int
    end: str
    cells: list[tuple[str, str]]


def clock(record: Waveforms, time_ms: float) -> str:
    """Date and time by the record's own clock, which states no zone; nothing when it has none."""
    try:
        moment = record.start and record.start + timedelta(milliseconds=round(time_ms, 3) + 0.5)
    except OverflowError:
        return ""
    return moment.isoformat(" ", "milliseconds")[:23] if moment else ""


def origin(record: Waveforms) -> list[tuple[str, str]]:
    """Who recorded it, and when."""
    when = ("First sample", clock(record, 0))
    if record.trigger_s is not None:
        when = "Trigger", clock(record, 1000 * record.trigger_s)
    named = ("Station", record.station), ("Device", record.device), when, ("File", record.source.name)
    return [(name, printable(value).strip()) for name, value in named if value.strip()]


def _fault_words(fault_type: str | None) -> str:
    if fault_type is None:
        return "Fault of unknown type"
    if fault_type == "ABC":
        return "Three-phase fault"
    phases = fault_type.removesuffix("G")
    return f"Phase {'-'.join(phases)}{' to earth' if phases != fault_type else ''} fault"


def headline(result: Result) -> str:
    summary = result.summary
    if summary["kind"] is None:
        return "No fault on this line, and no trip"
    if not result.has_line:
        return (
            _fault_words(summary["fault_type"]) + " ahead" * bool(summary["forward"]) + ": no line data, so no distance"
        )
    where = ", distance unknown" if summary["distance"] is None else f" at {place(summary)}"
    how = f"tripped in zone {summary['zone']}" if summary["zone"] else "tripped" if summary["trip"] else "no trip"
    return f"{_fault_words(summary['fault_type'])}{where}: {how}"


def place(answer: dict[str, Any]) -> str:
    return f"{in_unit(answer).middle} {answer['unit']}"


def _trip_words(result: Result, event: dict[str, Any]) -> str:
    if event["trip"]:
        poles = f", {pole_words(event['selected_poles'])}" if result.settings["single_pole.enabled"] else ""
        return element_words(event["element"]) + poles
    if event["kind"] == RECORDED_TRIP:
        return ""
    if not result.has_line:
        return "the zones need [line]"
    started = ", ".join(element_words(name).lower() for name in event["started"])
    return f"started: {started}" if started else "no element started"


def _time_facts(timeline: Timeline, shot: Shot) -> list[Fact]:
    def after(name: str, time_ms: float, remark: str, alert: bool = False) -> Fact:
        ms = time_ms - shot.inception_ms
        return Fact(name, f"{ms:.1f} ms", f"{remark}, {ms / timeline.cycle_ms:.2f} cycles", alert)

    event, (trip, _, clearing_ms) = shot.event, shot.responses[0]
    facts = [
        Fact("relay21 trip", "None" if timeline.result.has_line else "Not judged", _trip_words(timeline.result, event))
    ]
    if event["trip"]:
        facts = [after("relay21 trip", event["trip_time_ms"], _trip_words(timeline.result, event), True)]
    if trip:
        facts.append(after("Recorded trip", trip.time_ms, printable(trip.channel)))
    if clearing_ms is not None:
        facts.append(after("Cleared", clearing_ms, "Current ends"))
    return facts


def _measured_facts(summary: dict[str, Any]) -> list[Fact]:
    """What stands in for a distance when there is no line."""
    if not summary["impedance_ohm"]:
        return []
    amperes, (resistance, reactance) = summary["currents_a"], summary["impedance_ohm"]
    phase = max("abc", key=amperes.get)
    assumed = ", if Z0 is 3 × Z1" * bool(summary["k0"])
    return [
        Fact(
            "Current", f"{amperes[phase]:.0f} A", f"rms in phase {phase.upper()}; residual {amperes['residual']:.0f} A"
        ),
        Fact("Impedance", f"X = {reactance:.2f} Ω", f"R = {resistance:.2f} Ω, primary{assumed}"),
    ]


def _location_facts(result: Result) -> list[Fact]:
    summary = result.summary
    if not result.has_line:
        return _measured_facts(summary)
    if summary["distance"] is None:
        return [Fact("Distance", "Unknown", "the warnings say why")]
    stretch, unit = in_unit(summary), summary["unit"]
    ends = "both ends" if summary["ends"] == 2 else "one end"
    section = f", section {summary['section']}" if summary["section"] else ""
    facts = [Fact("Distance", place(summary), f"{figures(summary, 100).middle} % of the line{section}")]
    towers = "towers {} to {}".format(*summary["search_towers"]) if summary["search_towers"] else ""
    if stretch.width:
        ends_of_it = towers or f"{stretch.low} to {stretch.high} {unit}"
        facts.append(Fact("Patrol", f"± {stretch.width} {unit}", f"{ends_of_it}; {cause(summary)}"))
    if summary["fault_resistance_ohm"] is not None:
        facts.append(Fact("Resistance", f"{summary['fault_resistance_ohm']:.1f} Ω", "of the fault, primary"))
    return [*facts, Fact("Method", summary["method"].replace("_", " ").capitalize(), f"from {ends}")]


def facts(timeline: Timeline) -> list[Fact]:
    summary = timeline.result.summary
    if summary["kind"] is None or timeline.main is None:
        others = Fact("Fault", "None", f"other events in the record: {len(summary['events'])}")
        return [others, Fact("relay21 trip", "None", _trip_words(timeline.result, summary))]
    fault = Fact("Fault", summary["fault_type"] or "Unknown", f"begins at {summary['inception_ms']:.1f} ms")
    return [fault, *_time_facts(timeline, timeline.main), *_location_facts(timeline.result)]


def warnings(timeline: Timeline) -> list[str]:
    """The replay's, and one for each recorded trip that relay21 cannot account for."""
    found = list(timeline.result.summary["warnings"])
    for shot in timeline.shots:
        if shot.event["kind"] == RECORDED_TRIP:
            where = "where relay21 finds no new fault" if timeline.holds(shot) else "outside the waveforms shown"
            found.append(f"The record's status channels show a trip at {shot.inception_ms:.1f} ms, {where}.")
    return found


def shot_rows(timeline: Timeline) -> list[ShotRow]:
    """Event, relay21's trip, the recorded trip, the breaker's contact, the end of the current, and the distance."""
    rows = []
    for number, shot in enumerate(timeline.shots):
        event, nothing = shot.event, ("", "")
        for end, (trip, breaker, clearing_ms) in zip(timeline.ends, shot.responses, strict=True):
            theirs = [
                _after(shot, one) for one in (trip, breaker, None if clearing_ms is None else Change(clearing_ms, ""))
            ]
            if end is timeline.ends[0]:
                what = _shot_words(timeline, shot)
                ours = (
                    _after(shot, Change(event["trip_time_ms"], "") if event["trip"] else None)[0],
                    _trip_words(timeline.result, event),
                )
                where = nothing
                if event["distance"] is not None:
                    width = in_unit(event).width
                    where = place(event), width and f"± {width} {event['unit']}"
                rows.append(ShotRow(number, end.name, [what, ours, *theirs, where]))
            elif trip or breaker or shot in timeline.faults:
                rows.append(ShotRow(number, end.name, [("", "at the remote end"), nothing, *theirs, nothing]))
    return rows


def _shot_words(timeline: Timeline, shot: Shot) -> tuple[str, str]:
    what, when = event_words(shot.event), f"at {shot.inception_ms:.1f} ms"
    if not timeline.holds(shot):
        return what, f"{when}, outside the waveforms shown"
    if (dead_ms := timeline.dead_ms(shot)) is None:
        return what, when
    what = f"reclosure onto {what.removesuffix(' ahead')}" if shot in timeline.faults else "reclosure"
    return what, f"{when}, after {dead_ms:.0f} ms dead"


def _after(shot: Shot, change: Change | None) -> tuple[str, str]:
    return (f"{change.time_ms - shot.inception_ms:.1f} ms", printable(change.channel)) if change else ("–", "")


def _record_rows(end: str, record: Waveforms) -> list[tuple[str, str]]:
    size = " and ".join(f"{len(one.values) / one.rate_hz:.3f} s at {one.rate_hz:.6g} Hz" for one in record.segments)
    rows = [(f"{end} record", f"{printable(record.source.name)}, {size}")]
    for kind, at in (("voltages", 0), ("currents", 3)):
        scaling = f" ({record.scaling[at]})" if record.scaling else ""
        rows.append((f"{end} {kind}", ", ".join(record.names[at : at + 3]) + scaling))
    return rows


def inputs(timeline: Timeline) -> list[tuple[str, str]]:
    settings, summary = timeline.result.settings, timeline.result.summary
    rows = [row for end in timeline.ends for row in _record_rows(end.name, end.record)]
    if summary["clock_offset_ms"] is not None:
        rows.append(("Remote clock", f"{offset_words(summary['clock_offset_ms'])} from the local one"))
    rows.append(("Ratios", f"VT {settings['system.vt_ratio']:.6g}, CT {settings['system.ct_ratio']:.6g}"))
    if not timeline.result.has_line:
        return [*rows, ("Line", "not given; the earth loops take Z0 as 3 × Z1")]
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
