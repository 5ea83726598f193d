"""Whether two stages of a record show one fault.

The far end often trips first. Only the stage before that is fed from both ends, as every method assumes.
"""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, loop, weights

if TYPE_CHECKING:
    from relay21.locate.loops import State


def same_fault(fault_type: str, early: "State", late: "State", before: "State") -> bool:
    """Whether each faulted phase already had a third of its later change, and the loop roughly its later reactance."""
    for k in (3, 4, 5):
        if "ABC"[k - I] in fault_type and 3 * abs(early[k] - before[k]) < abs(late[k] - before[k]):
            return False
    for name in ("AB", "BC") if fault_type == "ABC" else (fault_type,):
        shares = weights(name)
        first, last = (loop(shares, state, V) / (loop(shares, state, I) or 1e-9) for state in (early, late))
        if abs((first - last).imag) > 0.35 * abs(last):
            return False
    return True
