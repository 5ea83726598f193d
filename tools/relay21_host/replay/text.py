"""The short summary that `relay21 replay` prints."""

from typing import Any

from relay21_host import patrol
from relay21_host.wording import labelled, offset_words, pole_words

_EVENTS_SHOWN = 8


def describe(summary: dict[str, Any], single_pole: bool = False) -> str:
    """The poles are named only for a relay that can trip one alone."""
    rows = [("Fault", _fault(summary)), ("Trip", _trip(summary) + _poles(summary, single_pole))]
    if summary["fault_type"]:
        rows += _location(summary)
    if summary["unit"] is None:  # the settings have no line
        rows += _ohms(summary)
    if len(summary["events"]) > (1 if summary["kind"] else 0):
        rows += [("Event", _event(event) + _poles(event, single_pole)) for event in summary["events"][:_EVENTS_SHOWN]]
        if len(summary["events"]) > _EVENTS_SHOWN:
            rows.append(("Event", f"and {len(summary['events']) - _EVENTS_SHOWN} more; --json lists all"))
    if timing := summary["timing"]:
        text = "worst sample {worst_us:.0f} us of {period_us:.0f}, {lost_samples} lost (emulated)".format(**timing)
        rows.append(("Timing", text))
    rows += [("Warning", warning) for warning in summary["warnings"]]
    return "\n".join(labelled(label, text) for label, text in rows)


def _fault(summary: dict[str, Any]) -> str:
    if summary["kind"] is None:
        return "none on this line"
    return f"{summary['fault_type'] or 'type unknown'}, at {summary['inception_ms']:.1f} ms"


def _trip(summary: dict[str, Any]) -> str:
    if not summary["trip"] and summary["unit"] is None:
        return "not judged: the zones need [line]"
    if not summary["trip"]:
        return "no" + (f" (started: {', '.join(summary['started'])})" if summary["started"] else "")
    element = summary["element"].replace("_", " ")
    if summary["zone"]:
        element = f"zone {summary['zone']}" + ("" if element.startswith("zone") else f" ({element})")
    return f"{element}, {summary['trip_time_ms'] - summary['inception_ms']:.1f} ms after inception"


def _poles(event: dict[str, Any], single_pole: bool) -> str:
    return f", {pole_words(event['selected_poles'])}" if single_pole and event["trip"] else ""


def _location(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if summary["distance"] is None:
        return [("Distance", "unknown")]
    place, unit = patrol.in_unit(summary), summary["unit"]
    ends = "both ends" if summary["ends"] == 2 else "one end"
    share = patrol.figures(summary, 100)
    rows = [("Distance", f"{place.middle} {unit} ({share} % of the line), {summary['method']}, {ends}")]
    if place.width:
        towers = ", towers {} to {}".format(*summary["search_towers"]) if summary["search_towers"] else ""
        rows.append(("Patrol", f"{place.low} to {place.high} {unit}{towers}; {patrol.cause(summary)}"))
    if summary["towers"]:
        before, after = summary["towers"]
        rows.append(("Where", f"between towers {before} and {after}"))
    if summary["section"]:
        rows.append(("Section", str(summary["section"])))
    if summary["fault_resistance_ohm"] is not None:
        rows.append(("Resistance", f"{summary['fault_resistance_ohm']:.1f} ohm"))
    if summary["clock_offset_ms"] is not None:
        rows.append(("Clocks", f"the remote one is {offset_words(summary['clock_offset_ms'])} from the local one"))
    if summary["measured_z1_ohm"]:
        both = *summary["measured_z1_ohm"], *summary["set_z1_ohm"]
        rows.append(("Line Z1", "measured {:.2f} + j{:.2f} ohm, set {:.2f} + j{:.2f}".format(*both)))
    return rows


def _ohms(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if not summary["impedance_ohm"]:
        return []
    currents = "A {a:.0f}, B {b:.0f}, C {c:.0f}, residual {residual:.0f} A rms".format(**summary["currents_a"])
    impedance = "R {:.2f}, X {:.2f} ohm primary to the fault".format(*summary["impedance_ohm"])
    if summary["k0"] and summary["loop_ohm"]:
        impedance += ", if Z0 is 3 x Z1; the whole earth loop has R {:.2f}, X {:.2f}".format(*summary["loop_ohm"])
    direction = "forward" if summary["forward"] else "reverse"
    return [("Direction", direction), ("Currents", currents), ("Impedance", impedance)]


def _event(event: dict[str, Any]) -> str:
    what = event["kind"].replace("_", " ")
    if event["fault_type"]:
        what = f"{event['fault_type']} fault {'ahead' if event['forward'] else 'behind'}"
    return f"{event['inception_ms']:.1f} ms: {what}" + (", tripped" if event["trip"] else "")
