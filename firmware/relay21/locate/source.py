"""Izykowski, Eqs. 6 and 8: the series line, with the change of current divided by its distribution factor."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial, drop, loop

if TYPE_CHECKING:
    from relay21.locate.case import Case


def distribution(case: "Case") -> "tuple[complex, complex, complex] | None":
    """K, L and M: this end carries (K d + L) / M of the fault current. None without both sources."""
    settings, line = case.settings, case.line
    near, far = settings["sources.local_z1_ohm"], settings["sources.remote_z1_ohm"]
    if near is None or far is None:
        return None
    near, far = line.ohms(near), line.ohms(far)
    if settings["parallel.state"] != "in_service":
        return -line.z1, line.z1 + far, near + far + line.z1  # Eq. 8, with the faulted circuit's impedance in M
    other = line.ohms(settings["parallel.z1_ohm"] or settings["line.z1_ohm"])
    k = -line.z1 * (near + far + other)
    return k, other * far - k, line.z1 * other + (line.z1 + other) * (near + far)  # Eq. 7


def quadratic(case: "Case", method: str, a2: complex, a1: complex, a0: complex, a00: complex) -> None:
    """Solve `a2 d^2 + a1 d + a0 + a00 Rf = 0` for real d and Rf (Eqs. 14-15), and record them.

    Both roots can lie near the line. Prefer one on it, with a resistance that is not negative, near the others.
    """
    a2, a1, a0 = a2 / a00, a1 / a00, a0 / a00
    square = a1.imag * a1.imag - 4 * a2.imag * a0.imag
    if square < 0:
        return
    half = -(a1.imag + (square**0.5 if a1.imag > 0 else -(square**0.5))) / 2  # this form never cancels
    ranked = []
    for d in [a0.imag / half] + ([half / a2.imag] if a2.imag else []):
        resistance = -((a2 * d + a1) * d + a0).real
        doubt = max(0, -d, d - 1) + max(0, -resistance) / abs(case.line.z1)
        ranked.append((20 * doubt + abs(d - case.first_guess()), d, resistance))
    _, d, resistance = min(ranked)
    case.record(method, case.line.position(d, case.earth), resistance)


def run(case: "Case") -> None:
    factors = distribution(case)
    if factors is None:
        return
    k, l, m = factors  # noqa: E741
    voltage = loop(case.weights, case.state, V)
    whole_line = drop(case.weights, case.state, I, case.line.z1, case.line.z0)
    current = aerial(case.weights, case.change, I) * (1.5 if case.earth else 1)
    quadratic(case, "source", -k * whole_line, k * voltage - l * whole_line, l * voltage, -m * current)
