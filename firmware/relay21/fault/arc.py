"""A long arc is no resistance: it strikes again after each zero of its current, so its voltage leads like a line's.

But whatever its resistance does, its voltage is nil when its current is. So where the waveform shows such an arc, the
loop is read at those instants. They are taken from the residual current, which holds no load.
"""

import cmath

from relay21.compat import TYPE_CHECKING, const
from relay21.fault.fitting import Stretch
from relay21.locate.loops import I, V, aerial, difference, drop, loop, loop_shares
from relay21.locate.methods.alexander_kennedy import reactance_ratio
from relay21.settings import NOMINAL_VOLTAGE_COUNTS, Settings

if TYPE_CHECKING:
    from typing import Any

# A long arc has a tenth of the nominal voltage or more. A square wave's third harmonic is a third of that, and over
# two thirds of all its harmonics, which tells it from the line's ringing.
_LEAST_THIRD = NOMINAL_VOLTAGE_COUNTS / 30
_THIRD_OF_ALL = 2 / 3
_CYCLE = const(32)
_EDGE = const(2)  # frames that a slope needs on each side


def shows_in(stretch: Stretch, phase: int, step: float, harmonics: float) -> bool:
    """`harmonics` is what the fit leaves of this phase's voltage, as a peak value."""
    if stretch.count < _CYCLE:
        return False
    first = (stretch.count - _CYCLE) // 2
    left = stretch.left(phase, list(range(first, first + _CYCLE)))
    third = abs(sum(value * cmath.rect(2 / _CYCLE, 3 * step * n) for n, value in enumerate(left)))
    return third > max(_LEAST_THIRD, _THIRD_OF_ALL * harmonics)


def extra_line(
    settings: Settings, stretch: Stretch, phase: int, step: float, phasors: "list[complex]", before: "list[complex]"
) -> float:
    """How much further the phasors place a fault from this phase to earth than its current's zeros do, per unit."""
    z1, z0 = [settings[name] / settings.ohms_per_count_ratio for name in ("line.z1_ohm", "line.z0_ohm")]
    shares, value = loop_shares("ABC"[phase] + "G"), stretch.capture.value

    def samples(frame: int) -> "list[int]":
        return [value(frame, channel) for channel in range(6)]

    def voltage_and_drop(frame: int) -> "tuple[Any, Any]":
        """The loop's voltage, and what its current would drop over the whole line. Of samples, both are real."""
        near, far = [difference(samples(frame + n), samples(frame - n)) for n in (1, 2)]
        slope = [(8 * one - other) / (12 * step) for one, other in zip(near, far)]
        now = samples(frame)
        whole_line = drop(shares, now, I, z1.real, z0.real) + drop(shares, slope, I, z1.imag, z0.imag)
        return loop(shares, now, V), whole_line

    products = squares = 0.0
    earlier = sum(samples(stretch.start + _EDGE)[I:])
    for frame in range(stretch.start + _EDGE + 1, stretch.start + stretch.count - _EDGE):
        current = sum(samples(frame)[I:])
        if (current < 0) != (earlier < 0):
            past = current / (current - earlier)
            around_zero = zip(voltage_and_drop(frame - 1), voltage_and_drop(frame))
            voltage, whole_line = [past * one + (1 - past) * other for one, other in around_zero]
            products += voltage * whole_line
            squares += whole_line**2
        earlier = current
    if not squares:
        return 0
    return reactance_ratio(shares, phasors, z1, z0, aerial(shares, difference(phasors, before), I)) - products / squares
