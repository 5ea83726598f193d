"""Pereira and Zanetta, Eqs. 8 and 9: the positive sequence of both ends on the series line."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component

if TYPE_CHECKING:
    from relay21.locate.case import Case, Estimate


def estimate(case: "Case", superimposed: bool = False) -> "Estimate | None":
    near, far = (case.change, case.far_change) if superimposed else (case.state, case.far_state)
    gap = component(case.turn, near, V) - component(case.turn, far, V)
    near_i, far_i = component(case.turn, near, I), component(case.turn, far, I)
    return case.line.position(((gap / case.line.z1 + far_i) / (near_i + far_i)).real), None
