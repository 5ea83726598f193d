"""Holbach and Claus: the distributed-line method, with the unequal coupling that the central phase implies."""

from relay21.compat import TYPE_CHECKING
from relay21.locate import distributed

if TYPE_CHECKING:
    from relay21.locate.case import Case, Estimate


def estimate(case: "Case") -> "Estimate | None":
    return distributed.estimate(case, False) if case.line.central >= 0 else None
