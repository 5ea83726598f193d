"""Pereira and Zanetta, Eqs. 8 and 9: the positive sequence of both ends on the series line."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component

if TYPE_CHECKING:
    from relay21.locate.case import Case


def run(case: "Case") -> None:
    for method, near, far in (("series", case.state, case.far_state), ("superimposed", case.change, case.far_change)):
        gap = component(case.turn, near, V) - component(case.turn, far, V)
        near_i, far_i = component(case.turn, near, I), component(case.turn, far, I)
        case.record(method, case.line.position(((gap / case.line.z1 + far_i) / (near_i + far_i)).real))
