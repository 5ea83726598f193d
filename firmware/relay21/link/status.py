"""The link's state and counts, for the console."""

from relay21.compat import TYPE_CHECKING
from relay21.link import slots

if TYPE_CHECKING:
    from typing import Any

    from relay21.link.link import Link

_COUNTS = "received lost late repeated reordered corrupt foreign looped unanswered"
# By what became of the latest frame
_PROBLEMS = {
    slots.LATE: "Frames come too late: the round trip must be under 60 ms.",
    slots.CORRUPT: "Frames are corrupt: check the cable, and that link.baud is the same at both ends.",
    slots.FOREIGN: "The far end speaks another version: deploy the same release at both ends.",
    slots.LOOPED: 'The link is looped back, or both relays are the same end: set link.end = "B" at one of them.',
    slots.UNANSWERED: "The far end does not hear this one: check the wire from this relay's TX.",
}
_SILENT = "Too few frames arrive: check the cable, and that the far relay is protecting with link.enabled."


def status(link: "Link") -> "dict[str, Any]":
    own = link.own
    answer: dict[str, Any] = {name: own[slots.RECEIVED + at] for at, name in enumerate(_COUNTS.split())}
    state = "failed" if own[slots.FAILED] else "up" if answer["received"] else "starting"
    answer.update(state=state, refused=link.refused, verdict=link.verdict)
    answer["problem"] = _PROBLEMS.get(own[slots.LATEST], _SILENT) if state == "failed" else None
    answer["round_trip_ms"] = own[slots.ROUND_TRIP] * link.relay.period_ns / 1e6 if state == "up" else None
    return answer
