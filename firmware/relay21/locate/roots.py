"""The two ways in which one-ended methods solve "the fault is a resistance"."""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from relay21.locate.case import Case, Estimate


def resistive_point(impedance: "Callable[[float], complex]", start: float) -> "Estimate | None":
    """The distance near `start` at which the fault's impedance has no reactance, by the secant method."""
    here, step = start, 0.01
    before = impedance(here)
    for _ in range(10):
        here += step
        now = impedance(here)
        ratio = now.imag / (before.imag - now.imag)
        step *= ratio
        if abs(step) < 1e-4:  # what is left after this last step is of the order of its square
            return here + step, (now + ratio * (now - before)).real
        step = min(max(step, -0.5), 0.5)
        before = now
    return None


def quadratic(case: "Case", a2: complex, a1: complex, a0: complex, a00: complex) -> "Estimate | None":
    """Solve `a2 d^2 + a1 d + a0 + a00 Rf = 0` for real d and Rf (Izykowski, Eqs. 14-15).

    Both roots can lie near the line. Prefer one on it, with a resistance that is not negative, near the others.
    """
    a2, a1, a0 = a2 / a00, a1 / a00, a0 / a00
    square = a1.imag * a1.imag - 4 * a2.imag * a0.imag
    if square < 0:
        return None
    half = -(a1.imag + (square**0.5 if a1.imag > 0 else -(square**0.5))) / 2  # this form never cancels
    ranked = []
    for d in [a0.imag / half] + ([half / a2.imag] if a2.imag else []):
        resistance = -((a2 * d + a1) * d + a0).real
        doubt = max(0, -d, d - 1) + max(0, -resistance) / abs(case.line.z1)
        ranked.append((20 * doubt + abs(d - case.first_guess()), d, resistance))
    _, d, resistance = min(ranked)
    return case.line.position(d, case.earth), resistance
