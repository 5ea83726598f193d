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
    form, own = relay.schedule.loops
    z1 = relay.settings["line.z1_ohm"]
    z1 = complex(z1.real, z1.imag * words[bus.SPEED] / 4096)
    impedances = []
    for words[bus.LOOP] in range(6):
        form(own, words)
        drop = complex(words[bus.LOOP_IZ], words[bus.LOOP_IZ + 1]) if words[bus.LOOP_SHIFT] >= 0 else 0
        impedances.append(z1 * complex(words[bus.LOOP_V], words[bus.LOOP_V + 1]) / drop if drop else None)
    return impedances
