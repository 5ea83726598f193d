"""Alexander and Kennedy, Eq. 4: Eq. 13, polarised by the sum of what both ends feed to the fault."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, drop, loop

if TYPE_CHECKING:
    from relay21.locate.case import Case, Estimate


def estimate(case: "Case") -> "Estimate | None":
    current = loop(case.weights, case.change, I) + loop(case.weights, case.far_change, I)
    d = case.reactance_ratio(case.state, current)
    voltage = loop(case.weights, case.state, V) - d * drop(case.weights, case.state, I, case.line.z1, case.line.z0)
    return case.line.position(d, case.earth), (voltage / current).real
