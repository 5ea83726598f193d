"""Puts the remote end's phasors on the local angle reference, from the waveforms alone.

Each end refers its angles to its own inception, so the clocks may be any time apart.
"""

import cmath

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, loop, weights, zero

if TYPE_CHECKING:
    from relay21.locate.case import Case
    from relay21.locate.loops import State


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


def _by_load(case: "Case", near: "State", far: "State") -> complex:
    """Carry the pre-fault voltage to the far end: the angle that is left over is the clocks'."""
    shares = weights("ABC", case.turn)
    # A tree can draw current for seconds before it flashes over. The loop of the other two phases does not feel it.
    leak = abs(zero(near, I)) + abs(zero(far, I)) - 0.1 * abs(loop(shares, near, I))
    case.leaking = case.earth and leak > 0.02 * case.settings.rated_current_a
    if case.leaking:
        shares = weights("ABC".replace(case.local.fault_type[0], ""))
    return loop(shares, case.line.carry(near, 0, 1), V) / (loop(shares, far, V) or 1)


def run(case: "Case") -> None:
    near, far = case.local.prefault, case.remote.prefault
    case.leaking = False
    if near and far and min(abs(near[0]), abs(far[0])) > 0.5 * case.nominal_v:
        rotation = _by_load(case, near, far)
    else:
        rotation = _by_magnitudes(case)
    case.angle = cmath.phase(rotation)
    rotation = cmath.rect(1, case.angle)
    case.far_state = [rotation * phasor for phasor in case.far_state]
    case.far_change = [rotation * phasor for phasor in case.far_change]
