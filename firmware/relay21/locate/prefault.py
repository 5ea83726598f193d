"""A stand-in for the state before the fault, for an end that did not record it."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, loop

if TYPE_CHECKING:
    from relay21.locate.case import Case
    from relay21.locate.loops import State


def guess(case: "Case", state: "State") -> "State":
    """An unbalanced fault adds as much positive as negative sequence to its loop. A balanced one hides the load."""
    turn = case.turn
    positive, negative = (1, turn * turn, turn), (1, turn, turn * turn)
    v, i = component(turn, state, V), component(turn, state, I)
    if case.local.fault_type == "ABC":
        v, i = v * case.nominal_v / (abs(v) or 1), 0
    else:
        mirror = loop(case.weights, negative, 0) / loop(case.weights, positive, 0)
        v -= mirror * component(turn * turn, state, V)
        i -= mirror * component(turn * turn, state, I)
    return [size * phase for size in (v, i) for phase in positive]
