"""What a method returns, and the search that several of them share."""

from relay21.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

_FIRST_STEP = const(0.01)
_LONGEST_STEP = const(0.5)
_LAST_STEP = const(3e-4)  # what is left after a step this small is far smaller
_MOST_STEPS = const(10)


class Estimate:
    """A distance per unit of the line; and the fault's resistance as its loop sees it, if the method gives one."""

    def __init__(self, distance_pu: float, loop_ohms: "float | None" = None) -> None:
        self.distance_pu, self.loop_ohms = distance_pu, loop_ohms


def resistive_point(impedance: "Callable[[float], complex]", start: float) -> Estimate:
    """The distance at which an impedance has no reactance, by the secant method, and its resistance there."""
    here, step = start, _FIRST_STEP
    before = impedance(here)
    for _ in range(_MOST_STEPS):
        here += step
        now = impedance(here)
        ratio = now.imag / (before.imag - now.imag)
        step *= ratio
        if abs(step) < _LAST_STEP:
            return Estimate(here + step, (now + ratio * (now - before)).real)
        step = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        before = now
    raise ArithmeticError
