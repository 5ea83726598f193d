"""How far a distance may be out, per unit of the line, taking the line data as exact."""

import math

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.line import Line
from relay21.locate.loops import I, loop, negative, negative_share, zero
from relay21.locate.methods.alexander_kennedy import reactance_ratio
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.methods.combined import Network

_SIGMAS = const(3)
# What the line model and the phasor fit leave with perfect data.
_LEAST_FROM_ONE_END = const(0.001)
_LEAST_FROM_TWO_ENDS = const(0.0005)
# The remote source changes with every switching: by this factor in size and these radians if it is set, and if not.
_SET_SOURCE = (1.25, 0.02)
_UNKNOWN_SOURCE = (4, 0.06)
_CT_ANGLE = const(0.017)  # the phase error that a class 5P CT may have: 60 minutes
_GUESSED_LOAD = const(0.02)  # the error of a load that was not recorded, as a share of the fault's current
_TWO_PHASES = const(1.4)  # a phase loop adds the noise of two channels
_LEAST_LOAD_PU = const(0.05)  # of rated current: less may be noise, or charging current
_OPEN_POLE = const(0.25)  # of the other phases' load: no closed pole carries less
_UNEQUAL_ARCS = const(1.5)  # radians that the loop's voltage may turn per unit of I0, with two phases to earth
_WAVE_KM_PER_S = const(2.5e5)  # between the aerial and the earth mode's speed
_ARC_X_OVER_R = const(0.5)  # no fault is more inductive than this
_STEP = const(0.02)  # of the line, over which a slope is taken


class Band:
    """A one-ended band, and its larger cause. The rest is of the fault's loop, with the likeliest remote source.

    `slope` is how fast the reactance of `impedance` changes along the line, and `apparent_ohms` is the fault's
    resistance as the far end's infeed magnifies it.
    """

    def __init__(self, width: float, cause: str, trial: "tuple[complex, float, complex]", apparent_ohms: float) -> None:
        self.width, self.cause, self.apparent_ohms = width, cause, apparent_ohms
        self.impedance, self.slope, self.current = trial


def from_two_ends(noise_variance: float) -> float:
    return _LEAST_FROM_TWO_ENDS + _SIGMAS * math.sqrt(noise_variance)


def from_one_end(line: Line, near: Terminal, network: "Network", d: float) -> Band:
    """The band of the combined estimate `d`."""
    # Whatever adds reactance to the fault's impedance moves the estimate by that reactance over the slope.
    trials = _trials(network, d, [network.far_source] + _possible_sources(line, network))
    impedance, slope, current = trials[0]
    own_current = abs(near.fault_current(loop(network.mode, near.change, I)))
    infeed = abs(current) / own_current

    by_source = max(abs(trial_impedance.imag / trial_slope) for trial_impedance, trial_slope, _ in trials)

    local = near.measured
    error_a = local.error_a if local.prefault else local.error_a + _GUESSED_LOAD * own_current
    error_v = local.error_v + error_a * (abs(d * line.z1) + abs(impedance) * infeed)
    by_noise = _SIGMAS * (1 if near.earth_loop else _TWO_PHASES) * error_v / abs(current * slope)

    angle = _CT_ANGLE
    if near.fault_type in ("ABG", "BCG", "CAG"):
        angle += _UNEQUAL_ARCS * abs(zero(near.change, I)) / own_current
    # Heavy load steepens the slope, but only with perfect CTs: allow no more than this end's share of the line.
    by_angle = angle * abs(impedance) / min(abs(slope), abs(line.z1) / infeed * (2 if near.earth_loop else 1))

    # A capacitance that is not set still shortens a long line, by about a third of the square of its angle.
    by_charging = 0 if line.y1 else abs(d) ** 3 * (line.omega * line.km / _WAVE_KM_PER_S) ** 2 / 3

    band = _LEAST_FROM_ONE_END + (by_source**2 + by_noise**2 + by_angle**2 + by_charging**2) ** 0.5
    if network.far_open and near.earth_loop and line.parallel and line.parallel.in_service:
        # The other circuit's earth current is not known, and may be as large as this one's.
        band += abs(d * line.parallel.set_mutual_ohms / (2 * line.z1 + line.z0))
    band = max(band + _by_reclosed_pole(line, near, d), _to_second_root(network, d, slope))
    cause = "waveforms" if 2 * by_noise**2 > band**2 else "source"
    return Band(band, cause, trials[0], near.fault_ohms(impedance.real) * infeed)


def is_past_far_bus(line: Line, network: "Network") -> bool:
    """With every source, what is left at the far bus is too inductive to be a fault's resistance."""
    trials = network.at_fault(1, _possible_sources(line, network))
    return all(impedance.imag > _ARC_X_OVER_R * abs(impedance.real) for impedance, _ in trials)


def _possible_sources(line: Line, network: "Network") -> "list[complex]":
    """The four corners of what the remote source may be, which one end cannot measure."""
    size, angle = _SET_SOURCE if line.remote_source else _UNKNOWN_SOURCE
    return [network.far_source * scale * complex(1, turn) for scale in (size, 1 / size) for turn in (angle, -angle)]


def _trials(network: "Network", d: float, sources: "list[complex]") -> "list[tuple[complex, float, complex]]":
    """For each source: the fault's impedance at `d`, how fast its reactance changes there, and the fault current."""
    pairs = zip(network.at_fault(d, sources), network.at_fault(d - _STEP, sources))
    return [(here, (here - nearer).imag / _STEP, current) for (here, current), (nearer, _) in pairs]


def _by_reclosed_pole(line: Line, near: Terminal, d: float) -> float:
    """If the faulted pole was open before, `d` takes the far one as open still. This is how far `d` is out if not.

    With both closed, the change of current holds the load too, but the negative sequence is the fault's alone.
    """
    load = max(abs(current) for current in near.before[I:])
    was_open = load > _LEAST_LOAD_PU * line.rated_a and abs(loop(near.shares, near.before, I)) < _OPEN_POLE * load
    if not (near.earth_loop and was_open):
        return 0
    polariser = negative(line.turn, near.state, I) * negative_share(line.turn, near.shares)
    return abs(line.position(reactance_ratio(near.shares, near.state, line.z1, line.z0, polariser), True) - d)


def _to_second_root(network: "Network", d: float, slope: float) -> float:
    """How far away another place on the line may explain the same measurement, or 0."""
    for end in (0, 1):
        if 0 < d < 1 and abs(end - d) > _STEP:
            impedance = network.fault_impedance(end)
            if impedance.imag * slope * (end - d) < 0 < impedance.real:
                return abs(end - d)
    return 0
