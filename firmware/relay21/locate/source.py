"""Izykowski, Eqs. 6 and 8: the series line, with the change of current divided by its distribution factor."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial, drop, loop
from relay21.locate.roots import quadratic

if TYPE_CHECKING:
    from relay21.locate.case import Case, Estimate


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


def estimate(case: "Case") -> "Estimate | None":
    factors = distribution(case)
    if factors is None:
        return None
    k, l, m = factors  # noqa: E741
    voltage = loop(case.weights, case.state, V)
    whole_line = drop(case.weights, case.state, I, case.line.z1, case.line.z0)
    current = aerial(case.weights, case.change, I) * (1.5 if case.earth else 1)
    return quadratic(case, -k * whole_line, k * voltage - l * whole_line, l * voltage, -m * current)
