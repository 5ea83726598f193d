"""What a relay's event reports say about one shot."""

from relay21_host.bench.shot import Outcome
from relay21_host.device import Report


def chief(events: list[Report]) -> Report:
    """The first that tripped, or else the first fault; empty when there is neither."""
    ranked = [event for event in events if event["trip"]] + [event for event in events if event["fault_type"]]
    return ranked[0] if ranked else {}


def outcome_of(events: list[Report], trip_ms: float | None, problem: str | None) -> Outcome:
    event = chief(events)
    if trip_ms is not None and trip_ms < 0:
        problem = problem or "the relay was tripping before the fault: check its settings against the plan's load"
    elif bool(event.get("trip")) != (trip_ms is not None):
        problem = problem or "the trip output and the relay's events disagree about whether it tripped"
    zone, element = event.get("zone"), event.get("element")
    return Outcome(trip_ms, zone, element, event.get("fault_type"), event.get("distance_pu"), problem)
