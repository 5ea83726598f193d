"""The phasors that the interrupt held during a fault, as a measurement for the two-ended zone."""

from relay21 import bus
from relay21.compat import TYPE_CHECKING
from relay21.link import slots
from relay21.locate.measurement import Measurement
from relay21.protect.poles import IDLE_CURRENT

if TYPE_CHECKING:
    from array import array

    from relay21.link.link import Link

_NEEDED = bus.ARMED | bus.DISTURBED
_FORBIDDEN = bus.VT_FAILED | bus.SWING | bus.SINGLE_POLE_CYCLE
# In counts, what rounding alone leaves in each part of a phasor.
_LEAST_ERROR = 0.2


def _phasors(words: "array[int]", at: int, scales: "list[float]") -> "list[complex]":
    return [complex(words[at + 2 * k], words[at + 2 * k + 1]) * scales[k] / 4 for k in range(6)]


def _error(early: "list[complex]", later: "list[complex]", at: int, least: float) -> float:
    """The standard error of one part of one phasor, from how far three of them moved in a cycle."""
    return (sum(abs(early[k] - later[k]) ** 2 for k in range(at, at + 3)) / 10 + least**2) ** 0.5


def _may_be_a_cancelled_load(before: "list[complex]", now: "list[complex]", phases: int, amps_per_count: float) -> bool:
    """A faint fault can stop its own phase's current at one end, and that end alone cannot tell it from an open pole.

    Both ends can: an open pole stops the current at the far end too, so the zone finds that none leaves the line.
    """
    idle = min(range(3), key=lambda phase: abs(now[3 + phase]))
    return bool(phases >> idle & 1) and 4 * abs(before[3 + idle]) > IDLE_CURRENT * amps_per_count


def measurement(link: "Link") -> "tuple[int, Measurement] | None":
    """The window's last sample and its phasors; or None when the relay did not trust what it saw, or it is over."""
    relay, own = link.relay, link.own[:]
    words, settings = relay.bus[:], relay.settings
    flags, phases, sample = own[slots.HELD_FLAGS], own[slots.HELD_PHASES], own[slots.HELD_AT]
    # The pre-fault phasors are those of the held ones only while the same disturbance lasts.
    same = words[bus.AGE] - own[slots.HELD_AGE] == words[bus.COUNT] - sample & 0x3FFFFFFF
    has_both_cycles = own[slots.HELD_AGE] & slots.SECOND_HOLD
    if not same or not has_both_cycles or flags & (_NEEDED | _FORBIDDEN) != _NEEDED or not phases:
        return None
    scales = [settings.volts_per_count] * 3 + [settings.amps_per_count] * 3
    early, later = _phasors(own, slots.EARLY, scales), _phasors(own, slots.LATER, scales)
    before = _phasors(words, bus.PREFAULT, scales)
    if flags & bus.POLE_OPEN and not _may_be_a_cancelled_load(before, later, phases, scales[3]):
        return None
    # A slip of the sample clock turns all six alike, and is no error.
    turn = sum(one * complex(other.real, -other.imag) for one, other in zip(later[:3], early))
    early = [phasor * turn / abs(turn) for phasor in early] if turn else early
    end = Measurement(
        [(one + other) / 2 for one, other in zip(early, later)],
        before,
        ("", "A", "B", "AB", "C", "CA", "BC", "ABC")[phases & 7] + ("G" if phases & 8 else ""),
        bool(flags & bus.FORWARD),
        frequency_hz=1e9 / 32 / words[bus.PERIOD_NS],
        start_cycles=own[slots.HELD_AGE] / 32 - 2,
        cycles=2,
        error_v=_error(early, later, 0, _LEAST_ERROR * scales[0]),
        error_a=_error(early, later, 3, _LEAST_ERROR * scales[3]),
    )
    return sample, end
