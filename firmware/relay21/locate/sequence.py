"""Pereira and Zanetta, Eqs. 3-6: the series line, polarised by one superimposed sequence current."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, loop, reactance_ratio, zero

if TYPE_CHECKING:
    from relay21.locate.case import Case


def run(case: "Case") -> None:
    turn, state, line = case.turn, case.state, case.line
    if case.local.fault_type[2:] == "G":
        # Eq. 6. V1 - V0, referred to the healthy phase, is in phase with the fault's zero sequence.
        healthy = [phase in case.local.fault_type for phase in "ABC"].index(False)
        shift = turn ** (2 * healthy)
        earth = zero(case.change, I)
        voltage = shift * component(turn, state, V) - zero(state, V)
        whole_line = shift * line.z1 * component(turn, state, I) - line.z0 * zero(state, I)
        d = (voltage / earth).imag / (whole_line / earth).imag
    else:
        # Eqs. 3-5. The loop's share of the positive sequence refers that sequence to the special phase.
        polariser = component(turn, case.change, I) * loop(case.weights, (1, turn * turn, turn), 0)
        d = reactance_ratio(case.weights, state, line.z1, line.z0, polariser)
    case.record("sequence", line.position(d, "G" in case.local.fault_type))
