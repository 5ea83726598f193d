"""Holbach and Claus: the point where the voltage profiles from the two ends come closest, over the aerial modes.

The modes are the positive and negative sequence, so neither Z0 nor a second circuit enters the distance.
"""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial, component, loop
from relay21.transient import call

if TYPE_CHECKING:
    from relay21.locate.case import Case
    from relay21.locate.loops import State


# How far the two clocks may drift apart between the pre-fault and the fault window, in radians.
_DRIFT = 5e-5


def _standing_gaps(case: "Case", turns: "State", d: float, noise: float) -> "State":
    """The gaps before the fault, which come from ratio errors. One that is only noise would add noise."""
    near = case.line.carry(case.local.prefault or (), 0, d)
    far = case.line.carry([during - change for during, change in zip(case.far_state, case.far_change)], 1, d, -1)
    gaps = [component(turn, near, V) - component(turn, far, V) for turn in turns]
    return [gap if abs(gap) ** 2 > 16 * noise else 0 for gap in gaps]


def run(case: "Case") -> None:
    """Gauss-Newton on the gap."""
    line, local, remote = case.line, case.local, case.remote
    turns = (case.turn, case.turn * case.turn)
    drops = (local.error_a + remote.error_a) * abs(line.z1) / 2
    noise = (local.error_v**2 + remote.error_v**2 + drops**2) / 3 + (1e-6 * case.nominal_v) ** 2
    d = case.first_guess()
    standing = _standing_gaps(case, turns, d, noise) if local.prefault and remote.prefault else (0, 0)
    for _ in range(8):
        near, far = line.carry(case.state, 0, d), line.carry(case.far_state, 1, d, -1)
        z1 = line.spans(d, d + 1e-3)[0][0][2]
        pull = stiffness = squares = 0.0
        for turn, before in zip(turns, standing):
            voltage = component(turn, near, V)
            gap = voltage - component(turn, far, V) - before
            slope = z1 * (component(turn, near, I) + component(turn, far, I))
            weight = 1 / (noise + abs(voltage) ** 2 * _DRIFT**2)
            pull += weight * (gap.real * slope.real + gap.imag * slope.imag)
            stiffness += weight * abs(slope) ** 2
            squares += weight * abs(gap) ** 2
        step = pull / stiffness
        d = min(max(d + step, -1), 2)
        if abs(step) < 1e-4:
            break
    case.spread, case.misfit = stiffness**-0.5, (squares / stiffness) ** 0.5
    case.fault_current = (aerial(case.weights, near, I) + aerial(case.weights, far, I)) * (1.5 if case.earth else 1)
    case.fault_voltage = (loop(case.weights, near, V) + loop(case.weights, far, V)) / 2
    if case.earth and case.settings["parallel.state"]:
        coupled = call("locate.double_circuit", "DoubleCircuit", case)
        case.fault_voltage = aerial(case.weights, near, V) + coupled.voltage(d, case.fault_current)
    case.record("least_squares", d, (case.fault_voltage / case.fault_current).real)
