"""Turns the events of one or both ends into the answer that `relay21 replay --json` prints."""

from collections.abc import Callable
from itertools import product
from typing import Any

from relay21_host.records import Waveforms

Report = dict[str, Any]
Locate = Callable[[Report | None, Any, str | None], Report]

FORMAT_VERSION = 1
_FROM_RELAY = (
    *("kind", "fault_type", "forward", "trip", "zone", "element", "selected_poles", "started"),
    *("inception_ms", "pickup_ms", "trip_time_ms", "window_ms", "takagi_q16"),
)
_SAME_FAULT_MS = 50
_MOST_TRIED = 6  # faults of each record that are tried against the other's
_OF_ONE_SHOT = ("currents_a", "impedance_ohm", "loop_ohm")


def main_event(events: list[Report]) -> Report | None:
    """The first that tripped; or else the first fault ahead, taking one on the line before one beyond it."""
    ahead = [event for event in events if event["fault_type"] and event["forward"]]
    on_line = [event for event in ahead if event["takagi_q16"] is not None and event["takagi_q16"] < 1.1 * 65536]
    return next(iter([event for event in events if event["trip"]] + on_line + ahead), None)


def stamp(events: list[Report], waveforms: Waveforms) -> None:
    """Put each measurement on its record's own clock, so that the offset between two records can be reported."""
    start = waveforms.start
    start_us = 0
    if start:
        seconds = start.toordinal() * 86400 + start.hour * 3600 + start.minute * 60 + start.second
        start_us = seconds * 1_000_000 + start.microsecond
    for event in events:
        if event["measurement"]:
            event["measurement"]["stamp_us"] = start_us + round(1000 * event["inception_ms"])


def measurements(answer: Report, events: list[Report], remote: list[Report] | None) -> list[Report | None]:
    """Both ends' measurements of the shot that gave the answer's location."""
    return [
        next((event["measurement"] for event in found if event["inception_ms"] == answer[key]), None)
        for found, key in ((events, "located_ms"), (remote or [], "remote_ms"))
    ]


def partners(events: list[Report], remote: list[Report], locate: Locate) -> list[Report | None]:
    """For each event, the far end's measured event of the same moment."""
    offset_ms, measured = _offset_ms(events, remote, locate), [event for event in remote if event["measurement"]]
    return [
        next((e for e in measured if abs(e["inception_ms"] - event["inception_ms"] - offset_ms) < _SAME_FAULT_MS), None)
        for event in events
    ]


def _offset_ms(events: list[Report], remote: list[Report], locate: Locate) -> float:
    """Clocks cannot be trusted, so take the offset at which most faults match. Failing that, pair the main events."""

    def faults(found: list[Report]) -> list[Report]:
        main = main_event(found)
        return sorted((event for event in found if event["measurement"]), key=lambda e: e is not main)[:_MOST_TRIED]

    near, far = faults(events), faults(remote)
    offsets = [other["inception_ms"] - event["inception_ms"] for event in near for other in far]
    if len(offsets) < 2:
        return sum(offsets)
    matched = []
    for offset, (event, other) in zip(offsets, product(near, far), strict=True):
        located = locate(event["measurement"], other["measurement"], None)
        if located["ends"] == 2 or located["refused"] == "through":
            matched.append(offset)
    return float(max(offsets, key=lambda offset: sum(abs(offset - one) < _SAME_FAULT_MS for one in matched)))


def _best_shot(main: Report, shots: list[Report]) -> Report:
    """Of the events that may be the same fault as `main`: one located from both ends, with the narrowest band.

    The errors of the data are the same in every shot.
    """

    def is_same_fault(shot: Report) -> bool:
        if shot["distance_pu"] is None or shot["distance_pu"] > 1 + shot["band_pu"] or shot["refused"] == "through":
            return False
        if shot["fault_type"].rstrip("G") != (main["fault_type"] or "").rstrip("G"):
            return False
        if main["distance_pu"] is None:
            return bool(main["forward"]) and main["refused"] != "through"
        return bool(abs(shot["distance_pu"] - main["distance_pu"]) <= shot["patrol_pu"] + main["patrol_pu"])

    same = [shot for shot in shots if shot["patrol_pu"] is not None and is_same_fault(shot)]
    return min(same, key=lambda shot: (-shot["ends"], shot["band_pu"]), default=main)


def _why_no_fault(events: list[Report], remote: list[Report] | None) -> list[str]:
    disturbances = [event for event in events if event["kind"] == "disturbance"]
    if any(event["forward"] is False for event in events):
        return ["A fault was seen behind the relay. If it was on this line, reverse the currents' sign."]
    if any(not event["window"] for event in disturbances):
        return ["The record ends in a disturbance, too soon to judge it. Export more time after the trigger."]
    if remote and main_event(remote):
        return [
            "Only the remote record shows a fault: this end may feed too little current. "
            "Replay the remote record as the local one, or lower detector.pickup_pu."
        ]
    if disturbances:
        return ["The waveforms changed, but not as in a fault. If this end's source is weak, replay the other end's."]
    return []


def summarise(events: list[Report], remote: list[Report] | None, locate: Locate, method: str | None) -> Report:
    def describe(event: Report, other: Report | None) -> Report:
        missing = None if remote is None else "the remote record does not hold this fault"
        located = locate(event["measurement"], dict(other["measurement"]) if other else missing, method)
        if event["kind"] != "fault":
            located["warnings"] = []
        times = {"located_ms": event["inception_ms"], "remote_ms": other and other["inception_ms"]}
        return {key: event[key] for key in _FROM_RELAY} | located | times

    described = list(map(describe, events, partners(events, remote or [], locate)))
    if main := main_event(events):
        top = described[events.index(main)]
        shot = _best_shot(top, described)
        if shot is not top:
            note = f"The distance is from the same fault's shot at {shot['inception_ms']:.1f} ms, which places it best."
            top = shot | {key: top[key] for key in (*_FROM_RELAY, *_OF_ONE_SHOT) if key in top}
            top["warnings"] = [*shot["warnings"], note]
    else:
        top = dict.fromkeys((*_FROM_RELAY, "located_ms", "remote_ms")) | locate(None, None, None)
        top |= {"trip": False, "started": [], "warnings": _why_no_fault(events, remote)}
    return {"version": FORMAT_VERSION, **top, "warnings": list(top["warnings"]), "timing": None, "events": described}
