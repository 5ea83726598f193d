"""Alexander and Kennedy, Eq. 4: Eq. 13, polarised by the sum of what both ends feed to the fault."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, drop, loop, reactance_ratio

if TYPE_CHECKING:
    from relay21.locate.case import Case


def run(case: "Case") -> None:
    current = loop(case.weights, case.change, I) + loop(case.weights, case.far_change, I)
    d = reactance_ratio(case.weights, case.state, case.line.z1, case.line.z0, current)
    voltage = loop(case.weights, case.state, V) - d * drop(case.weights, case.state, I, case.line.z1, case.line.z0)
    case.record("total_current", case.line.position(d, case.earth), (voltage / current).real)
