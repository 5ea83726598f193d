"""Izykowski, Eqs. 9-15: an earth fault on one of two coupled circuits, with nothing measured on the other."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, drop, loop, zero
from relay21.locate.source import distribution, quadratic

if TYPE_CHECKING:
    from relay21.locate.case import Case


def run(case: "Case") -> None:
    settings, line, turn = case.settings, case.line, case.turn
    factors = distribution(case)
    if factors is None or not case.earth:
        return
    k, l, m = factors  # noqa: E741
    mutual = line.ohms(settings["parallel.z0m_ohm"])
    other = line.ohms(settings["parallel.z0_ohm"] or settings["line.z0_ohm"])
    if settings["parallel.state"] == "in_service":
        coupling = mutual * (line.z0 - mutual) / (other - mutual)  # Z0m / P0, Eq. 10
    else:
        coupling = -mutual * mutual / other  # Eq. 11

    positive = component(turn, case.change, I) * loop(case.weights, (1, turn * turn, turn), 0)
    negative = component(turn * turn, case.state, I) * loop(case.weights, (1, turn, turn * turn), 0)
    voltage = loop(case.weights, case.state, V)
    whole_line = drop(case.weights, case.state, I, line.z1, line.z0) + coupling * zero(case.state, I)
    # The three sets of Table 2. Table 3 has two rows swapped: its bF is aF / 3.
    for method, current in (
        ("parallel_1", negative),
        ("parallel_2", positive),
        ("parallel_3", (positive + negative) / 2),
    ):
        q0 = m * current
        a1 = k * voltage - l * whole_line + coupling * q0  # the paper lacks the last term
        quadratic(case, method, -k * whole_line - coupling * q0, a1, l * voltage, -3 * q0)
