"""Pereira and Zanetta, Eq. 2: carry the state and its change to the fault, where they must be in phase."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial, loop

if TYPE_CHECKING:
    from relay21.locate.case import Case


def distance(case: "Case", transposed: bool) -> float:
    """The far end's share of the current is not known, so neither is the fault's resistance."""

    def apparent_impedance(d: float) -> complex:
        voltage = loop(case.weights, case.line.carry(case.state, 0, d, 1, transposed), V)
        return voltage / aerial(case.weights, case.line.carry(case.change, 0, d, 1, transposed), I)

    return case.resistive_point(apparent_impedance)[0]


def run(case: "Case") -> None:
    case.record("distributed", distance(case, transposed=True))
