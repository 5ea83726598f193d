"""The summary that `relay21 simulate` prints."""

import textwrap
from typing import Any

_SEQUENCE_SHOWN = 60


def describe(summary: dict[str, Any]) -> str:
    truth = summary["truth"]
    rows = [("Fault", _fault(fault, truth["unit"])) for fault in truth["faults"]] or [("Fault", "none")]
    for name, relay in (summary["relays"] or {}).items():
        rows.append((name.title(), _decision(relay, truth) + f"; breaker {summary['breakers'][name]} at the end"))
        if relay["fault_type"]:
            rows.append(("", _location(relay, truth, from_remote=name == "remote")))
        rows += [("", row) for row in _poles(summary["poles"][name])]
    rows += [("Warning", warning) for warning in summary["warnings"]]
    lines = [textwrap.fill(f"{label:<9}{text}", 110, subsequent_indent=" " * 9) for label, text in rows]
    sequence = summary["sequence"]
    lines += [""] * bool(sequence)
    lines += ["{time_ms:10.1f} ms  {where:<8} {what}".format(**entry) for entry in sequence[:_SEQUENCE_SHOWN]]
    if len(sequence) > _SEQUENCE_SHOWN:
        lines.append(f"and {len(sequence) - _SEQUENCE_SHOWN} more; --json lists all")
    return "\n".join(lines)


def _fault(fault: dict[str, Any], unit: str) -> str:
    position = fault["distance_pu"]
    where = f"at {fault['distance']:.2f} {unit} ({100 * position:.2f} % of the line)"
    if fault["circuit"] == "parallel":
        where += " on the parallel circuit"
    elif not fault["on_line"]:
        where += ", behind the local bus" if position < 0 else ", beyond the remote bus"
    ohms = " to ".join(f"{fault[key]:g}" for key in ("fault_resistance_ohm", "final_resistance_ohm") if key in fault)
    return f"{fault['fault_type']} {where}, {ohms} ohm, at {fault['inception_ms']:.1f} ms"


def _poles(poles: dict[str, Any]) -> list[str]:
    """A row for each pole, unless none of them did anything."""
    verbs = {"trip_ms": "tripped", "open_ms": "opened", "close_ms": "closed"}
    stories = {
        phase: ", ".join(
            f"{verb} at {time_ms:.1f} ms"
            for time_ms, verb in sorted((time_ms, verb) for key, verb in verbs.items() for time_ms in pole[key])
        )
        for phase, pole in poles.items()
    }
    if not any(stories.values()):
        return []
    return [
        f"pole {phase} " + (story or f"stayed {'closed' if poles[phase]['closed'] else 'open'}")
        for phase, story in stories.items()
    ]


def _decision(relay: dict[str, Any], truth: dict[str, Any]) -> str:
    if not relay["trip"]:
        return "no trip"
    text = f"trip by {relay['element']} at {relay['trip_time_ms']:.1f} ms"
    if begun := [fault["inception_ms"] for fault in truth["faults"] if fault["inception_ms"] < relay["trip_time_ms"]]:
        text += f", {relay['trip_time_ms'] - begun[-1]:.1f} ms after inception"
    return text + ("; lockout" if relay["lockout"] else "")


def _location(relay: dict[str, Any], truth: dict[str, Any], from_remote: bool) -> str:
    def distance(answer: dict[str, Any]) -> str:
        found, true = answer["distance_pu"], truth["distance_pu"]
        if found is None:
            return "an unknown distance"
        error = "" if true is None else f", error {100 * (found - (1 - true if from_remote else true)):+.2f}"
        return f"{100 * found:.2f} % ({answer['method']}{error})"

    text = f"{relay['fault_type']} at {distance(relay['one_ended'])} from this end alone"
    return text + (f", {distance(relay)} with both" if relay["ends"] == 2 else "")
