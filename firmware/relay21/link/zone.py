"""The two-ended zone (Elmitwally): the fault's place from both ends, with its resistance taken out.

First the currents alone must prove that the fault is on the line. Then it is placed, and held against zone 1's reach.
Elmitwally's equations are linear, so they hold for what the fault changed. Used so, they lose the load, and with it
the ratio errors of the VTs, which are many times the drop that a faint fault makes along the line.
"""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate import checks, synchronise
from relay21.locate.line import Line
from relay21.locate.loops import I, V, difference, drop, loop, negative, zero
from relay21.locate.measurement import Measurement
from relay21.locate.methods.elmitwally import compensated
from relay21.locate.terminal import Terminal
from relay21.settings import Settings

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State

_PEAK = const(1.414)  # over rms
_HEALTHY_PU = const(0.7)  # of the nominal voltage: under this, the line was already in trouble before the fault

# Proof that the fault is on the line
_IN_PHASE = const(0.8)  # the ends' sum over their sizes. No saturated CT turns a through current by 105 degrees
_LEAST_FAULT_PU = const(0.04)  # of rated current: above what the CTs' errors make of the load
_MOST_STRAY = const(0.15)  # of the fault's current: what CT errors may leave in the healthy phases
_MOST_CURRENT_ERROR = const(0.03)  # of the fault's current

# The margin, per unit of the line
_SIGMAS = const(4)
_WINDOWS = const(1.5)  # the variance of a change over a phasor's: each end gives two windows and a pre-fault cycle
_VT_MISMATCH = const(0.025)  # between the two ends: class 1, in ratio and angle
_LEAST_MARGIN = const(0.01)
_UNTRANSPOSED_MARGIN = const(0.06)  # the equations take the phases as alike
_WIDEST_MARGIN = const(0.2)  # all that zone 1 usually leaves to the far bus
_LONGEST_REACH = const(0.95)  # whatever the setting, zone 1 stops short of the far bus

# A fault near the local bus
_NEAR_BUS = const(0.15)  # of the line
_CLEAR_OF_BUS = const(0.01)
_UNSATURATED_PU = const(2)  # of rated current: no protection CT saturates under this
_STRONGER = const(1.4)  # one end's current over the other's, beyond what ratio errors make of a through current
_LEAST_LOAD_PU = const(0.05)  # of rated current, to prove a CT's polarity


def judge(settings: Settings, local: Measurement, remote: Measurement) -> "dict[str, Any]":
    """`zone` is 1, 2 for the rest of the line, or None with the reason in `refused`."""
    try:
        return _judge(settings, local, remote)
    except checks.Refusal as refusal:
        return _refused(refusal.code)
    except (ArithmeticError, ValueError):
        return _refused("no_fit")


def _judge(settings: Settings, local: Measurement, remote: Measurement) -> "dict[str, Any]":
    line = Line(settings, local.frequency_hz)
    reason = _why_unusable(line, local, remote)
    if reason:
        return _refused(reason)
    near = Terminal(line, local, local.fault_type)
    far = synchronise.far_terminal(line, near, remote)
    checks.wiring(line, near, far)
    if synchronise.was_leaking(line, near, far):  # a reversed CT looks like this too, and the check has let it pass
        return _refused("leaking")
    _align(line, near, far)
    reason = _why_not_on_line(line, near, far)
    if reason:
        return _refused(reason)

    d, margin = _place(line, near, far)
    if not margin < _WIDEST_MARGIN:
        return _refused("rough")
    if not -margin < d < 1 + margin:
        return _refused("outside")
    if d - margin < _NEAR_BUS and _could_be_behind(line, near, far, d - margin):
        return _refused("near_bus")
    _, loop_ohms = compensated(line, near.shares, near.state, far.state)
    return {
        "zone": 1 if d + margin < min(settings["zone1.reach_pu"], _LONGEST_REACH) else 2,
        "distance_pu": d,
        "margin_pu": margin,
        "fault_resistance_ohm": near.fault_ohms(loop_ohms),
        "refused": None,
    }


def _refused(reason: str) -> "dict[str, Any]":
    return {"zone": None, "distance_pu": None, "margin_pu": None, "fault_resistance_ohm": None, "refused": reason}


def _why_unusable(line: Line, local: Measurement, remote: Measurement) -> "str | None":
    if not (local.forward and remote.forward):
        return "behind"
    if local.fault_type != remote.fault_type:
        return "different_faults"
    if len(local.fault_type) > 2:  # it leaves no healthy loop by which to align the two ends
        return "fault_type"
    for end in (local, remote):
        if not end.prefault or min(abs(voltage) for voltage in end.prefault[:I]) < _HEALTHY_PU * line.nominal_v:
            return "no_prefault"
    return None


def _align(line: Line, near: Terminal, far: Terminal) -> None:
    """Turn the far end's fault phasors until the healthy loop's voltage changes alike from both ends.

    At 900 ohm, 1 % of the line is 0.0005 rad, and the two sample clocks drift by more than that after the inception.
    """
    if near.earth_loop:  # between the two healthy phases
        healthy = [0.0 if near.shares[k] else 1 if near.shares[k - 1] else -1 for k in range(3)]
    else:  # from the healthy phase to the middle of the faulted two
        healthy = [-0.5 if share else 1 for share in near.shares]
    expected = loop(healthy, line.carry(near.change, 0, 1), V) + loop(healthy, far.before, V)
    rotation = expected / loop(healthy, far.state, V)
    far.state = [phasor * rotation / abs(rotation) for phasor in far.state]
    far.change = difference(far.state, far.before)


def _why_not_on_line(line: Line, near: Terminal, far: Terminal) -> "str | None":
    """None if the currents prove that the fault is on the line, and in the phases that the relays name."""
    near_i2, far_i2 = negative(line.turn, near.change, I), negative(line.turn, far.change, I)
    if abs(near_i2 + far_i2) < _IN_PHASE * (abs(near_i2) + abs(far_i2)):  # both ends feed a fault on the line
        return "through"
    leaving = [abs(near.change[I + k] + far.change[I + k]) for k in range(3)]
    faulted = min(size for size, share in zip(leaving, near.shares) if share)
    # The line's own capacitance also draws from both ends when the voltage changes.
    charging = line.most_y * max(abs(voltage) for end in (near, far) for voltage in end.change[:I])
    if faulted < 2 * charging + _LEAST_FAULT_PU * line.rated_a * _PEAK:
        return "faint"
    stray = [size for size, share in zip(leaving, near.shares) if not share]
    if not near.earth_loop:
        stray.append(3 * abs(zero(near.change, I) + zero(far.change, I)))
    if max(stray) > _MOST_STRAY * faulted + charging:
        return "other_phases"
    if near.measured.error_a + far.measured.error_a > _MOST_CURRENT_ERROR * faulted:
        return "unsteady"
    return None


def _place(line: Line, near: Terminal, far: Terminal) -> "tuple[float, float]":
    """The distance, and how far it may be out.

    Without its zero sequence an earth loop is noisier, but needs neither Z0 nor a second circuit's current. The whole
    loop is used where it agrees with that.
    """
    aerial_d, aerial_margin = _place_by(line, near, far, [share - sum(near.shares) / 3 for share in near.shares])
    if near.earth_loop and not line.parallel:
        d, margin = _place_by(line, near, far, near.shares)
        if abs(d - aerial_d) <= aerial_margin:
            return d, margin
    return aerial_d, aerial_margin


def _place_by(line: Line, near: Terminal, far: Terminal, shares: "State") -> "tuple[float, float]":
    impedance, _ = compensated(line, shares, near.change, far.change)
    fraction = impedance / line.z1
    slope = abs(drop(shares, near.change, I, line.z1, line.z0) + drop(shares, far.change, I, line.z1, line.z0))
    variance = sum(end.error_v**2 + (end.error_a * abs(line.z1)) ** 2 for end in (near.measured, far.measured))
    variance *= _WINDOWS * (sum(abs(share) ** 2 for share in shares) + 1)  # the one is the healthy loop of `_align`
    common_v = sum(abs(share) * min(abs(near.change[k]), abs(far.change[k])) for k, share in enumerate(shares))
    margin = (_SIGMAS * variance**0.5 + _VT_MISMATCH * common_v) / slope + abs(fraction.imag)
    margin += _LEAST_MARGIN if line.central is None else _UNTRANSPOSED_MARGIN
    return line.position(fraction.real, bool(sum(shares))), margin


def _could_be_behind(line: Line, near: Terminal, far: Terminal, nearest: float) -> bool:
    """Through a reversed or saturated CT, a fault behind the relay looks like one at 0. Two signs must deny it."""
    rated = _PEAK * line.rated_a
    unsaturated = max(abs(current) for end in (near, far) for current in end.state[I:]) < _UNSATURATED_PU * rated
    # A through current is the same at both ends. Where the far CT makes it look less, the place comes out below 0.
    near_i2, far_i2 = [abs(negative(line.turn, end.change, I)) for end in (near, far)]
    near_loop, far_loop = [abs(loop(near.shares, end.state, I)) for end in (near, far)]
    stronger = near_i2 > _STRONGER * far_i2 and (unsaturated or near_loop > far_loop)
    # With this much load, the check of the wiring would have caught a reversed CT.
    load = min(abs(current) for current in near.before[I:])
    proven = load > _LEAST_LOAD_PU * rated + 2 * line.nominal_v * line.most_y
    return stronger + unsaturated + proven + (stronger and nearest > _CLEAR_OF_BUS) < 2
