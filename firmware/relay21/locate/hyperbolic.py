"""Pereira and Zanetta, Eq. 7: the positive sequence of both ends on the distributed line, in closed form."""

import cmath

from relay21.compat import TYPE_CHECKING
from relay21.locate.line import two_port
from relay21.locate.loops import I, V, component

if TYPE_CHECKING:
    from relay21.locate.case import Case


def run(case: "Case") -> None:
    line = case.line
    if not line.y1:
        return  # it would be the series form
    far_v, far_i = component(case.turn, case.far_state, V), component(case.turn, case.far_state, I)
    a, b, c = two_port(line.z1, line.y1)
    gamma = cmath.sqrt(line.z1 * line.y1)
    voltage = component(case.turn, case.state, V) - a * far_v + b * far_i
    current = component(case.turn, case.state, I) - c * far_v + a * far_i
    tanh = voltage * gamma / (line.z1 * current)
    case.record("hyperbolic", line.position((cmath.log((1 + tanh) / (1 - tanh)) / (2 * gamma)).real))
