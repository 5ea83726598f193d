"""The summary that `relay21 pair` prints."""

import textwrap
from typing import Any

from relay21_host.replay.text import describe as describe_end
from relay21_host.wording import labelled

_DROPPED = ("lost", "late", "repeated", "reordered", "corrupt")
_REFUSALS = {
    "behind": "one end sees the fault behind it",
    "through": "the current passes through the line",
    "different_faults": "the ends do not see the same fault",
    "fault_type": "it takes only faults from one phase to earth, or between two",
    "no_prefault": "the line was not live before the fault",
    "reversed_ct": "a CT is reversed",
    "swapped_phases": "phases are swapped",
    "faint": "the fault current is too small",
    "other_phases": "current leaves the line in other phases too",
    "unsteady": "the phasors are not steady",
    "rough": "the drop along the line is too small for the noise and the VTs' errors",
    "leaking": "there was earth current before the fault",
    "outside": "the fault is placed outside the line",
    "near_bus": "the fault cannot be told from one behind the relay",
}


def describe(answer: dict[str, Any], single_pole: bool = False) -> str:
    blocks = []
    for name in ("local", "remote"):
        end = answer[name]
        rows = describe_end(end | {"clock_offset_ms": None}, single_pole).splitlines()
        rows += [labelled(*row) for row in _link_rows(end)]
        blocks.append("\n".join([f"{name.capitalize()} relay", textwrap.indent("\n".join(rows), "  ")]))
    notes = [("Times", f"those of the local record; the remote record's are {answer['offset_ms']:+.1f} ms from them")]
    notes += [("Warning", warning) for warning in answer["warnings"]]
    return "\n\n".join([*blocks, "\n".join(labelled(*note) for note in notes)])


def _link_rows(end: dict[str, Any]) -> list[tuple[str, str]]:
    link, rows = end["link"], []
    permits = [(way, link[f"permit_{way}_ms"]) for way in ("sent", "received")]
    if any(at_ms is not None for _, at_ms in permits):
        rows.append(
            ("Permit", ", ".join(f"not {way}" if at is None else f"{way} at {at:.1f} ms" for way, at in permits))
        )
    placed = sorted((verdict for verdict in link["verdicts"] if verdict["zone"]), key=lambda verdict: verdict["zone"])
    if placed:
        text = "zone {zone} at {time_ms:.1f} ms: {distance_pu:.1%} +/- {margin_pu:.1%} of the line"
        text = (text + ", through {fault_resistance_ohm:.0f} ohm").format(**placed[0])
        rows.append(("Two ends", text.replace("%", " %")))
    elif link["verdicts"]:
        rows.append(("Two ends", "no zone: " + _REFUSALS.get(link["verdicts"][0]["refused"], "no place fits")))
    dropped = ", ".join(f"{link[name]} {name}" for name in _DROPPED if link[name])
    state = f"up, round trip {link['round_trip_ms']:.1f} ms" if link["state"] == "up" else link["state"]
    rows.append(("Link", f"{state}; {link['received']} good frames" + (f", {dropped}" if dropped else "")))
    if link["problem"]:
        since = "" if link["alarm_ms"] is None else f"at {link['alarm_ms']:.0f} ms. "
        rows.append(("Alarm", since + link["problem"]))
    return rows
