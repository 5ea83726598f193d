"""Puts the remote end's phasors on the local angle reference, from the waveforms alone.

Each end refers its angles to its own inception, so the clocks may be any time apart.
"""

import cmath

from relay21.compat import const
from relay21.locate.estimate import resistive_point
from relay21.locate.line import Line
from relay21.locate.loops import I, V, loop, loop_shares, negative, positive, zero
from relay21.locate.measurement import Measurement
from relay21.locate.terminal import Terminal

DRIFT = 5e-5  # radians that the two clocks may drift apart between the pre-fault and the fault window
LIVE_PU = 0.5  # of the nominal voltage: more than coupling leaves on a line that is switched off
_SOLID_PU = const(0.02)  # of the nominal voltage: so little is left at a solid fault that its angle is noise
# A healthy line's zero sequence stays under this share of the load, plus this share of the rated current.
_UNBALANCE = const(0.1)
_LEAST_LEAK_PU = const(0.02)


def far_terminal(line: Line, near: Terminal, remote: Measurement, start: float = 0.5) -> Terminal:
    """The remote end, on the local end's loop and angle reference. `start` is a guess at the distance."""
    far = Terminal(line, remote, near.fault_type)
    _scale(far, line.tolerances.remote_corrections)
    rotation = _by_load(line, near, far) if were_live(line, near, far) else _by_magnitudes(line, near, far, start)
    far.angle = cmath.phase(rotation)
    _scale(far, [cmath.rect(1, far.angle)] * 6)
    return far


def _scale(end: Terminal, factors: "list[complex]") -> None:
    end.state, end.before, end.change = [
        [factor * phasor for factor, phasor in zip(factors, phasors)] for phasors in (end.state, end.before, end.change)
    ]


def was_leaking(line: Line, near: Terminal, far: Terminal) -> bool:
    """Whether the faulted phase was losing current to earth: a tree can draw it for seconds before it flashes over."""
    if not (near.earth_loop and were_live(line, near, far)):
        return False
    unbalance = _UNBALANCE * abs(positive(line.turn, near.before, I))
    return abs(zero(near.before, I)) + abs(zero(far.before, I)) - unbalance > _LEAST_LEAK_PU * line.rated_a


def were_live(line: Line, near: Terminal, far: Terminal) -> bool:
    return all(end.measured.prefault and abs(end.before[V]) > LIVE_PU * line.nominal_v for end in (near, far))


def _by_load(line: Line, near: Terminal, far: Terminal) -> complex:
    """Carry the pre-fault voltage to the far end: the angle that is left over is the clocks'."""
    phases = "ABC"
    if was_leaking(line, near, far):  # the loop of the other two phases does not feel the leak
        phases = phases.replace(near.fault_type[0], "")
    shares = loop_shares(phases, line.turn)
    return loop(shares, line.carry(near.before, 0, 1), V) / (loop(shares, far.before, V) or 1)


def _by_magnitudes(line: Line, near: Terminal, far: Terminal, start: float) -> complex:
    """Without a pre-fault state: find where the two profiles are equally high, and make them agree there."""
    balanced = near.fault_type == "ABC"
    mode = positive if balanced else negative

    def sides(d: float, at: int) -> "tuple[complex, complex]":
        return mode(line.turn, line.carry(near.state, 0, d), at), mode(line.turn, line.carry(far.state, 1, d, -1), at)

    def gap(d: float) -> complex:
        from_near, from_far = sides(d, V)
        return 1j * (abs(from_near) - abs(from_far))  # as a reactance, for the search

    if balanced and abs(sides(start, V)[0]) < _SOLID_PU * line.nominal_v:
        from_near, from_far = sides(start, I)  # with no voltage at the fault, the angle hardly counts
    else:
        from_near, from_far = sides(resistive_point(gap, start).distance_pu, V)
    return from_near / from_far
