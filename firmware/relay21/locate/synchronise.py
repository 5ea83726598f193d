"""Puts the remote end's phasors on the local angle reference, from the waveforms alone.

Each end refers its angles to its own inception, so the clocks may be any time apart.
"""

import cmath

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component

if TYPE_CHECKING:
    from relay21.locate.case import Case


def _by_magnitudes(case: "Case") -> complex:
    """Without a pre-fault state: find where the two profiles are equally high, and make them agree there."""
    balanced = case.local.fault_type == "ABC"
    turn = case.turn if balanced else case.turn * case.turn

    def sides(d: float, at: int) -> "tuple[complex, complex]":
        near, far = case.line.carry(case.state, 0, d), case.line.carry(case.far_state, 1, d, -1)
        return component(turn, near, at), component(turn, far, at)

    def gap(d: float) -> complex:
        near, far = sides(d, V)
        return 1j * (abs(near) - abs(far))

    if balanced and abs(sides(case.first_guess(), V)[0]) < 0.02 * case.nominal_v:
        near, far = sides(case.first_guess(), I)  # a solid fault leaves no voltage, and then the angle hardly counts
    else:
        near, far = sides(case.resistive_point(gap)[0], V)
    return near / far


def run(case: "Case") -> None:
    near, far = case.local.prefault, case.remote.prefault
    if near and far and min(abs(near[0]), abs(far[0])) > 0.5 * case.nominal_v:
        rotation = component(case.turn, case.line.carry(near, 0, 1), V) / (component(case.turn, far, V) or 1)
    else:
        rotation = _by_magnitudes(case)
    case.angle = cmath.phase(rotation)
    rotation = cmath.rect(1, case.angle)
    case.far_state = [rotation * phasor for phasor in case.far_state]
    case.far_change = [rotation * phasor for phasor in case.far_change]
