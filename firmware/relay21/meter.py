"""What a relay measures now, in floating point, for people to read."""

from relay21 import bus
from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array

    from relay21.relay import Relay


def phasors(relay: "Relay") -> "list[complex]":
    """The six channels now, in peak counts."""
    count = None
    while count != relay.bus[bus.COUNT]:  # again, if a sample came in between
        count = relay.bus[bus.COUNT]
        parts = relay.bus[bus.PHASOR : bus.PHASOR + 12]
    return [complex(parts[at] / 4, parts[at + 1] / 4) for at in range(0, 12, 2)]


def loop_impedances(relay: "Relay", words: "array[int] | None" = None) -> "list[complex | None]":
    """AG, BG, CG, AB, BC, CA in primary ohms, now or for a copy of the bus; None with too little current."""
    words = (words or relay.bus)[:]
    for channel in range(6):
        words[bus.CHANGE + channel] = 0  # these phasors have lost their offset already
    form_drops, own = relay.schedule.drops
    form_drops(own, words)
    z1 = relay.settings["line.z1_ohm"]
    z1 = complex(z1.real, z1.imag * words[bus.SPEED] / 4096)
    least = relay.settings["distance.min_current_pu"] * bus.RATED_CURRENT
    volts, amps, drops = (_loops(words, at) for at in (bus.PHASOR, bus.PHASOR + 6, bus.DROP))
    return [z1 * v / iz if iz and abs(i.real) + abs(i.imag) >= least else None for v, i, iz in zip(volts, amps, drops)]


def _loops(words: "array[int]", first: int) -> "list[complex]":
    a, b, c = (complex(words[at], words[at + 1]) for at in range(first, first + 6, 2))
    return [a, b, c, a - b, b - c, c - a]
