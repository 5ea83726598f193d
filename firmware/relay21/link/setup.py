"""Builds a link from a relay's settings."""

from relay21 import bus
from relay21.compat import TYPE_CHECKING
from relay21.link import frames, slots
from relay21.link.link import Link

if TYPE_CHECKING:
    from typing import Any

    from relay21.relay import Relay

# A permit that is this old, and has then run out, is still within scheme.py's guard against a reversing current.
LONGEST_ROUND_TRIP_MS = 60
_SHORTEST_PERIOD_US = 477  # at 65.5 Hz


def build(relay: "Relay", port: "Any") -> Link:
    """`port` is any stream of bytes with `any()`, `readinto(buffer, count)` and `write(data)`, none of which waits."""
    settings = relay.settings
    samples_per_ms = 0.032 * settings.frequency_hz
    pace = 2
    while _SHORTEST_PERIOD_US << pace < 10e6 * slots.FRAME_BYTES / settings["link.baud"]:
        pace += 1
    link = Link()
    own = link.own = bus.words(slots.LENGTH)
    own[slots.HEADER] = slots.VERSION << 4 | (settings["link.end"] == "B") << 2
    own[slots.PACE] = pace
    own[slots.LONGEST_TRIP] = round(LONGEST_ROUND_TRIP_MS * samples_per_ms)
    own[slots.TIMEOUT] = round(settings["link.timeout_ms"] * samples_per_ms) >> pace
    frame = bytearray(slots.FRAME_BYTES)
    frame[0] = 0xA5
    link.wire = bytearray(slots.WIRE_BYTES)
    kernels = (frames.gather, (frames.crc, frames.accept, relay.bus), frames.compose, frames.crc)
    link.parts = (port.any, port.readinto, port.write, link.wire, frame) + kernels
    link.relay, link.tick, link.kept = relay, frames.tick, []
    link.arrived = link.verdict = None
    link.due = link.refused = 0
    return link
