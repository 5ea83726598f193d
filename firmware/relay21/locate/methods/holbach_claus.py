"""Holbach and Claus, on two-ended fault location. Their window is in fault/window.py, and their checks in checks.py."""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.double_circuit import DoubleCircuit
from relay21.locate.estimate import Estimate
from relay21.locate.line import Line
from relay21.locate.loops import I, V, aerial, loop, negative, positive
from relay21.locate.methods.pereira_zanetta import distributed
from relay21.locate.synchronise import DRIFT
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.loops import State

_MODES = (positive, negative)  # the aerial modes: neither Z0 nor a second circuit enters them
_ROUNDING = const(1e-6)  # of the nominal voltage: the noise of single precision
_SURE_SIGMAS = const(4)  # a gap that is smaller may be noise alone
_LAST_STEP = const(1e-4)
_MOST_STEPS = const(8)


class Fit:
    """An estimate, with the loop's voltage and current in the fault.

    `spread` is the fit's standard error and `misfit` the gap that it leaves, both as lengths of line.
    """

    def __init__(self, distance_pu: float, voltage: complex, current: complex, spread: float, misfit: float) -> None:
        self.distance_pu = distance_pu
        self.estimate = Estimate(distance_pu, (voltage / current).real)
        self.voltage, self.current, self.spread, self.misfit = voltage, current, spread, misfit


def untransposed(line: Line, near: Terminal, start: float) -> "Estimate | None":
    """The distributed-line method, with the unequal coupling that the central phase implies."""
    return None if line.central is None else distributed(line, near, start, transposed=False)


def least_squares(line: Line, near: Terminal, far: Terminal, start: float) -> Fit:
    """The point where the voltage profiles from the two ends come closest, by Gauss-Newton on their gap."""
    local, remote, turn = near.measured, far.measured, line.turn
    drop_error = (local.error_a + remote.error_a) * abs(line.z1) / 2
    variance = (local.error_v**2 + remote.error_v**2 + drop_error**2) / 3 + (_ROUNDING * line.nominal_v) ** 2
    standing_gaps = _standing_gaps(line, near, far, start, variance)
    d = start
    for _ in range(_MOST_STEPS):
        from_near, from_far = line.carry(near.state, 0, d), line.carry(far.state, 1, d, -1)
        z1 = line.z1_at(d)
        pull = stiffness = squares = 0.0
        for mode, standing in zip(_MODES, standing_gaps):
            voltage = mode(turn, from_near, V)
            gap = voltage - mode(turn, from_far, V) - standing
            slope = z1 * (mode(turn, from_near, I) + mode(turn, from_far, I))
            weight = 1 / (variance + abs(voltage) ** 2 * DRIFT**2)
            pull += weight * (gap.real * slope.real + gap.imag * slope.imag)
            stiffness += weight * abs(slope) ** 2
            squares += weight * abs(gap) ** 2
        step = pull / stiffness
        d = min(max(d + step, -1), 2)
        if abs(step) < _LAST_STEP:
            break

    shares = near.shares
    current = near.fault_current(aerial(shares, from_near, I) + aerial(shares, from_far, I))
    if near.earth_loop and line.parallel:
        voltage = aerial(shares, from_near, V) + DoubleCircuit(line, line.parallel, near.state).voltage(d, current)
    else:
        voltage = (loop(shares, from_near, V) + loop(shares, from_far, V)) / 2
    return Fit(d, voltage, current, stiffness**-0.5, (squares / stiffness) ** 0.5)


def _standing_gaps(line: Line, near: Terminal, far: Terminal, d: float, variance: float) -> "State":
    """Each mode's gap before the fault, which comes from ratio errors. One that is only noise would add noise."""
    if not (near.measured.prefault and far.measured.prefault):
        return 0, 0
    from_near, from_far = line.carry(near.before, 0, d), line.carry(far.before, 1, d, -1)
    gaps = [mode(line.turn, from_near, V) - mode(line.turn, from_far, V) for mode in _MODES]
    return [gap if abs(gap) ** 2 > _SURE_SIGMAS**2 * variance else 0 for gap in gaps]
