"""Holbach and Claus: the distributed-line method, with the unequal coupling that the central phase implies."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.distributed import distance

if TYPE_CHECKING:
    from relay21.locate.case import Case


def run(case: "Case") -> None:
    case.record("untransposed", distance(case, transposed=False))
