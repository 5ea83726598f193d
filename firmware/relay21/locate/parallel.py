"""Izykowski, Eqs. 9-15: an earth fault on one of two coupled circuits, with nothing measured on the other."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, drop, loop, zero
from relay21.locate.roots import quadratic
from relay21.locate.source import distribution

if TYPE_CHECKING:
    from relay21.locate.case import Case, Estimate


def estimate(case: "Case", coefficient_set: int) -> "Estimate | None":
    """The sets of Table 2 take the fault current from the negative sequence (1), the positive (2) or both (3)."""
    settings, line, turn = case.settings, case.line, case.turn
    factors = distribution(case)
    if factors is None or settings["parallel.state"] is None or not case.earth:
        return None
    k, l, m = factors  # noqa: E741
    mutual = line.ohms(settings["parallel.z0m_ohm"])
    other = line.ohms(settings["parallel.z0_ohm"] or settings["line.z0_ohm"])
    if settings["parallel.state"] == "in_service":
        coupling = mutual * (line.z0 - mutual) / (other - mutual)  # Z0m / P0, Eq. 10
    else:
        coupling = -mutual * mutual / other  # Eq. 11

    positive = component(turn, case.change, I) * loop(case.weights, (1, turn * turn, turn), 0)
    negative = component(turn * turn, case.state, I) * loop(case.weights, (1, turn, turn * turn), 0)
    q0 = m * (negative, positive, (positive + negative) / 2)[coefficient_set - 1]  # bF = aF / 3, not Table 3
    voltage = loop(case.weights, case.state, V)
    whole_line = drop(case.weights, case.state, I, line.z1, line.z0) + coupling * zero(case.state, I)
    a2 = -k * whole_line - coupling * q0
    a1 = k * voltage - l * whole_line + coupling * q0  # the paper lacks the last term
    return quadratic(case, a2, a1, l * voltage, -3 * q0)
