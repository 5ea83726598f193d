"""Pereira and Zanetta, Eq. 2: carry the state and its change to the fault, where they must be in phase."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial, loop
from relay21.locate.roots import resistive_point

if TYPE_CHECKING:
    from relay21.locate.case import Case, Estimate


def estimate(case: "Case", transposed: bool = True) -> "Estimate | None":
    def apparent_impedance(d: float) -> complex:
        voltage = loop(case.weights, case.line.carry(case.state, 0, d, 1, transposed), V)
        return voltage / aerial(case.weights, case.line.carry(case.change, 0, d, 1, transposed), I)

    found = resistive_point(apparent_impedance, case.first_guess())
    return found and (found[0], None)  # the far end's share of the current, and so the resistance, is not known
