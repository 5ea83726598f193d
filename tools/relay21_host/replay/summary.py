"""Turns the events of one or both ends into the answer that `relay21 replay --json` prints."""

from collections.abc import Callable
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


def far_end(event: Report | None, events: list[Report], remote: list[Report] | None) -> Report | str | None:
    """The far end's measurement of the same fault, or why there is none. Main events are taken to be the same."""
    if remote is None or event is None:
        return None
    near, far = main_event(events), main_event(remote) or next((e for e in remote if e["measurement"]), None)
    if near and far:
        expected_ms = event["inception_ms"] - near["inception_ms"] + far["inception_ms"]
        for other in remote:
            if abs(other["inception_ms"] - expected_ms) < _SAME_FAULT_MS and other["measurement"]:
                return dict(other["measurement"])
    return "the remote record does not hold this fault"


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
    def describe(event: Report) -> Report:
        located = locate(event["measurement"], far_end(event, events, remote), method)
        if event["kind"] != "fault":
            located["warnings"] = []
        return {key: event[key] for key in _FROM_RELAY} | located

    described = [describe(event) for event in events]
    if main := main_event(events):
        top = dict(described[events.index(main)])
    else:
        top = dict.fromkeys(_FROM_RELAY) | locate(None, None, None)
        top |= {"trip": False, "started": [], "warnings": _why_no_fault(events, remote)}
    return {"version": FORMAT_VERSION, **top, "warnings": list(top["warnings"]), "timing": None, "events": described}
