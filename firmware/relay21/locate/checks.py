"""Whether two ends may be used together (after Holbach and Claus). A check that fails raises a Refusal."""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.line import Line
from relay21.locate.loops import I, V, aerial, negative, zero
from relay21.locate.measurement import Measurement, is_sound
from relay21.locate.synchronise import LIVE_PU, was_leaking
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.methods.holbach_claus import Fit

ONE_END_INSTEAD = "The two-ended result is refused, and one end is used instead."
MOST_DISTORTION = 0.2  # past this, a phasor no longer stands for its waveform
_MOST_SLIP_HZ = const(0.25)  # both ends of a line share one frequency, so more is another moment
_CT_MISMATCH = const(0.15)  # the share by which two ends' measures of one current may differ
_SWAP_MISMATCH = const(0.2)  # the same, against another phase's load, which is a little unbalanced
_LEAST_CURRENT_PU = const(0.02)  # of rated current: the CTs' error with no load
_VOLTAGE_RATIO = (0.85, 1.18)  # between two ends' measures of one voltage: more than any VT or line data explains
_HEALTHY_PU = const(0.85)  # of the nominal voltage
_THROUGH_GAP = const(0.5)  # of the line's drop: a current that passes through explains most of the far voltage
# A second phase feeds the fault, and earth does, when each takes this share of the first phase's current.
_SECOND_PHASE = const(0.25)
_EARTH_RETURN = const(0.05)
_THIRD_OF_A_CYCLE = const(2.094)  # radians
_INCEPTION_DOUBT = const(0.6)  # radians: three samples between the two ends' inceptions
# The gap between the two voltage profiles that noise does not explain, as a length of line.
_NOISE_SIGMAS = const(4)
_TWO_PLACES_GAP = const(0.05)
_TWO_FAULTS_GAP = const(0.15)
_PAST_THE_BUS = const(0.05)  # how far off the line a fault at its very end may measure
_MOST_LOOP_ERROR = const(0.35)  # of the loop's reactance: more than line data is likely to be wrong by


class Refusal(Exception):  # noqa: N818
    """Why the remote end is not used: `code` is for programs, and `sentence` for people."""

    def __init__(self, code: str, sentence: str) -> None:
        super().__init__(sentence)
        self.code, self.sentence = code, sentence


def received(remote: "Measurement | str") -> Measurement:
    """The remote measurement, unless it is corrupt or only a phrase that says why it is missing."""
    if isinstance(remote, str):
        raise Refusal("no_remote", "The remote end is missing: %s." % remote)
    if not is_sound(remote):
        raise Refusal("no_remote", "The remote end is missing: its measurement is corrupt.")
    return remote


def wiring(line: Line, near: Terminal, far: Terminal) -> None:
    """Before the fault, both ends must have seen one healthy line."""
    local, remote = near.measured, far.measured
    for name, end in (("local", local), ("remote", remote)):
        if end.prefault and abs(negative(line.turn, end.prefault, V)) > LIVE_PU * line.nominal_v:
            raise _swapped_phases(name)
    if local.frequency_hz and remote.frequency_hz and abs(local.frequency_hz - remote.frequency_hz) > _MOST_SLIP_HZ:
        raise _different_faults("their frequencies differ")
    if local.prefault and remote.prefault:
        _load_flow(line, near, far)


def _load_flow(line: Line, near: Terminal, far: Terminal) -> None:
    """What entered the line at one end must have left it at the other. If not, name the cause."""
    carried = line.carry(near.before, 0, 1)
    for one, other in ((near, far), (far, near)):
        dead = max(abs(voltage) for voltage in one.before[:I]) < LIVE_PU * line.nominal_v
        if dead and min(abs(voltage) for voltage in other.before[:I]) > _HEALTHY_PU * line.nominal_v:
            raise _different_faults("the line was live before one and dead before the other")
    if min(abs(carried[V]), abs(far.before[V])) < LIVE_PU * line.nominal_v:
        return
    ours, theirs = carried[I:], far.before[I:]
    # Shunt reactors, or a capacitance that was not set, may account for all of the charging current.
    slack = line.nominal_v * line.most_y + _LEAST_CURRENT_PU * line.rated_a
    wrong = [k for k in range(3) if abs(ours[k] + theirs[k]) > slack + _CT_MISMATCH * (abs(ours[k]) + abs(theirs[k]))]
    if wrong and was_leaking(line, near, far):
        wrong = [k for k in wrong if not near.shares[k]]
    if wrong and all(abs(ours[k] - theirs[k]) < slack + _CT_MISMATCH * abs(ours[k] + theirs[k]) for k in wrong):
        raise _reversed_ct(["ABC"[k] for k in wrong])
    if wrong and all(min(abs(ours[k] + other) for other in theirs) < _SWAP_MISMATCH * abs(ours[k]) for k in wrong):
        raise _swapped_phases("local or remote")
    lowest, highest = _VOLTAGE_RATIO
    if wrong or not lowest < abs(carried[V] / far.before[V]) < highest:
        raise _different_faults("the load before them differs, unless a ratio is set wrong")


def windows(local: Measurement, remote: Measurement) -> None:
    """Both windows must be sound, and overlap."""
    for name, end in (("local", local), ("remote", remote)):
        if end.saturated:
            raise Refusal("saturated", "A CT saturated at the %s end." % name)
        if end.distortion > MOST_DISTORTION:
            raise Refusal("distorted", "The waveforms at the %s end are far from sinusoids." % name)
    if max(local.start_cycles, remote.start_cycles) > min(end.start_cycles + end.cycles for end in (local, remote)):
        raise Refusal("windows", "The two ends measured different stages of the fault.")


def same_fault(line: Line, near: Terminal, far: Terminal) -> None:
    """Both ends must feed one fault on this line."""
    shares = near.shares
    near_i, far_i = aerial(shares, near.change, I), aerial(shares, far.change, I)
    carried = line.carry(near.change, 0, 1)
    passes = abs(aerial(shares, carried, I) + far_i) < _CT_MISMATCH * (abs(near_i) + abs(far_i))
    gap = aerial(shares, carried, V) - aerial(shares, far.change, V)
    if passes and abs(gap) < _THROUGH_GAP * abs(line.z1 * near_i):
        raise Refusal("through", "The fault is outside the line: its current entered at one end and left at the other.")
    _same_type(near, far)
    if passes or near.measured.forward is False or far.measured.forward is False:
        raise _reversed_ct(list(near.fault_type.replace("G", "")))


def _same_type(near: Terminal, far: Terminal) -> None:
    """Earth currents can be too small for one end to see, so AB and ABG agree."""
    ours, theirs = near.measured.fault_type, far.measured.fault_type
    if ours[:2] == theirs[:2] and (ours == "ABC") == (theirs == "ABC"):
        return
    if "G" in ours and "G" in theirs and _two_earths(near, far) and not (_one_phase(near) and _one_phase(far)):
        raise _two_places()
    # Phases that are rolled round by one also turn the voltage by a third of a cycle.
    if abs(abs(far.angle) - _THIRD_OF_A_CYCLE) < _INCEPTION_DOUBT and len(ours) == len(theirs):
        raise _swapped_phases("local or remote")
    raise _different_faults("one shows %s and the other %s" % (ours, theirs))


def one_place(near: Terminal, far: Terminal, fit: "Fit") -> None:
    """The two voltage profiles must meet, and on the line."""
    unexplained = fit.misfit - _NOISE_SIGMAS * fit.spread
    if unexplained > _TWO_PLACES_GAP and _two_earths(near, far):
        raise _two_places()
    if unexplained > _TWO_FAULTS_GAP:
        raise _different_faults("no one place explains both")
    if not -_PAST_THE_BUS < fit.distance_pu < 1 + _PAST_THE_BUS:
        raise Refusal("outside", "The two ends place the fault outside the line.")


def whole_line(loop_error: float) -> None:
    """The reactances from the two ends to the fault must add up to the line's."""
    if loop_error > _MOST_LOOP_ERROR:
        raise _different_faults("their distances do not add up to the line, unless its impedance is set wrong")


def _one_phase(end: Terminal) -> bool:
    """One phase to earth changes the two healthy phases' currents alike."""
    fault_type, currents = end.measured.fault_type, end.change[I:]
    k = "ABC".index(fault_type[0])
    unlike = abs(currents[k - 1] - currents[k - 2])
    return fault_type[1] == "G" and unlike < _CT_MISMATCH * abs(currents[k] - zero(end.change, I))


def _two_earths(near: Terminal, far: Terminal) -> bool:
    """Whether two phases or more feed the fault, and earth does too."""
    leaving = [ours + theirs for ours, theirs in zip(near.change[I:], far.change[I:])]
    _, second, first = sorted(abs(current) for current in leaving)
    return second > _SECOND_PHASE * first and abs(zero(leaving, 0)) > _EARTH_RETURN * first


def _swapped_phases(end: str) -> Refusal:
    return Refusal("swapped_phases", "Phases are swapped at the %s end: check its channels and phase rotation." % end)


def _reversed_ct(phases: "list[str]") -> Refusal:
    return Refusal("reversed_ct", "A CT is reversed at one end, in phase %s: check the polarity." % ", ".join(phases))


def _different_faults(reason: str) -> Refusal:
    return Refusal("different_faults", "The two records seem to be of different faults: %s." % reason)


def _two_places() -> Refusal:
    return Refusal("two_places", "There seem to be earth faults in two places.")
