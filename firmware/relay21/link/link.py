"""One end of the link: it sets up what frames.py needs in the sample interrupt, and tells how the link is doing."""

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.link import frames, slots

if TYPE_CHECKING:
    from typing import Any, Protocol

    from relay21.relay import Relay

    class Port(Protocol):
        """A stream of bytes, none of whose calls waits."""

        def any(self) -> int: ...
        def readinto(self, buffer: bytearray, count: int) -> int: ...
        def write(self, frame: bytearray) -> object: ...


# A permit that is this old, and has then run out, is still within scheme.py's guard against a reversing current.
_LONGEST_ROUND_TRIP_MS = const(60)
_SHORTEST_PERIOD_US = const(477)  # at 65.5 Hz
_FASTEST_PACE = const(2)  # a frame's work takes four samples
_BITS_PER_BYTE = const(10)  # with the start and stop bits


class Link:
    """The interrupt calls `tick(own, relay.bus, parts)` after each sample. That alone carries the permits."""

    def __init__(self, relay: "Relay", port: "Port") -> None:
        settings = relay.settings
        samples_per_ms = 32 * settings.frequency_hz / 1000
        frame_us = 1e6 * _BITS_PER_BYTE * slots.FRAME_BYTES / settings["link.baud"]
        pace = _FASTEST_PACE
        while _SHORTEST_PERIOD_US << pace < frame_us:
            pace += 1
        own = bus.words(slots.LENGTH)
        own[slots.HEADER] = slots.VERSION << 4 | (slots.END_BIT if settings["link.end"] == "B" else 0)
        own[slots.PACE] = pace
        own[slots.LONGEST_TRIP] = round(_LONGEST_ROUND_TRIP_MS * samples_per_ms)
        own[slots.TIMEOUT] = round(settings["link.timeout_ms"] * samples_per_ms) >> pace
        frame = bytearray(slots.FRAME_BYTES)
        frame[0] = slots.START

        self.relay, self.own, self.wire, self.tick = relay, own, bytearray(slots.WIRE_BYTES), frames.tick
        kernels = (frames.gather, (frames.crc, frames.accept, relay.bus), frames.compose, frames.crc)
        self.parts = (port.any, port.readinto, port.write, self.wire, frame) + kernels
        # For a sample that is processed late: it must not meet the far end's permit of now, nor send its own.
        self.silent_parts = (int, None, len) + self.parts[3:]
        # Kept up by exchange.py
        self.refused = 0  # telegrams with a sound CRC that hold no measurement
        self.verdict: dict[str, Any] | None = None  # the latest of zone.py

    def status(self) -> "dict[str, Any]":
        own = self.own
        state = "failed" if own[slots.FAILED] else "up" if own[slots.RECEIVED] else "starting"
        return {
            "state": state,
            "problem": _remedy(own[slots.LATEST]) if state == "failed" else None,
            "round_trip_ms": own[slots.ROUND_TRIP] * self.relay.period_ns / 1e6 if state == "up" else None,
            "received": own[slots.RECEIVED],
            "lost": own[slots.LOST],
            "late": own[slots.LATE],
            "repeated": own[slots.REPEATED],
            "reordered": own[slots.REORDERED],
            "corrupt": own[slots.CORRUPT],
            "foreign": own[slots.FOREIGN],
            "looped": own[slots.LOOPED],
            "unanswered": own[slots.UNANSWERED],
            "refused": self.refused,
            "verdict": self.verdict,
        }


def _remedy(latest: int) -> str:
    """By what became of the latest frame."""
    return {
        slots.LATE: "Frames come too late: the round trip must be under 60 ms.",
        slots.CORRUPT: "Frames are corrupt: check the cable, and that link.baud is the same at both ends.",
        slots.FOREIGN: "The far end speaks another version: deploy the same release at both ends.",
        slots.LOOPED: 'The link is looped back, or both relays are the same end: set link.end = "B" at one of them.',
        slots.UNANSWERED: "The far end does not hear this one: check the wire from this relay's TX.",
    }.get(latest, "Too few frames arrive: check the cable, and that the far relay is protecting with link.enabled.")
