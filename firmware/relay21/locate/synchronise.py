"""Puts the remote end's phasors on the local angle reference, from the waveforms alone.

Each end refers its angles to its own inception, so the clocks may be any time apart.
"""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loader import call
from relay21.locate.loops import I, V, component

if TYPE_CHECKING:
    from relay21.locate.case import Case
    from relay21.locate.loops import State
    from relay21.locate.measurement import Measurement


def _by_magnitudes(case: "Case", far_state: "State") -> complex:
    """Without a pre-fault state: find where the two profiles are equally high, and make them agree there."""
    turn = case.turn if case.local.fault_type == "ABC" else case.turn * case.turn

    def sides(d: float, at: int) -> "tuple[complex, complex]":
        near, far = case.line.carry(case.state, 0, d), case.line.carry(far_state, 1, d, -1)
        return component(turn, near, at), component(turn, far, at)

    def gap(d: float) -> complex:
        near, far = sides(d, V)
        return 1j * (abs(near) - abs(far))

    found = call("roots", "resistive_point", gap, case.first_guess())
    near, far = sides(found[0] if found else case.first_guess(), V)
    if case.local.fault_type == "ABC" and (not found or abs(near) < 0.01 * case.nominal_v):
        near, far = sides(case.first_guess(), I)  # a solid fault leaves no voltage, and then the angle hardly counts
    return near / far


def align(case: "Case", remote: "Measurement") -> complex:
    """Sets `case.far_state` and `case.far_change`, and returns the unit phasor that turned them."""
    near, far = case.local.prefault, remote.prefault
    if near and far and min(abs(near[0]), abs(far[0])) > 0.5 * case.nominal_v:
        rotation = component(case.turn, case.line.carry(near, 0, 1), V) / component(case.turn, far, V)
    else:
        rotation = _by_magnitudes(case, remote.fault)
    rotation /= abs(rotation)
    case.far_state = [rotation * phasor for phasor in remote.fault]
    case.far_change = [rotation * phasor for phasor in case.change_of(remote)]
    return rotation
