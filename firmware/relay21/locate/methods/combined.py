"""Our own one-ended method: distributed sections, untransposed phases, sources and a second circuit, all at once.

Carry the change that the fault made to the far end, as if the line were healthy. It does not suit the source there,
and the fault current is whatever makes it suit. That is the distribution factor of Izykowski's Eq. 6 on the full line
model, with the local source measured instead of set.
"""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.double_circuit import DoubleCircuit
from relay21.locate.estimate import Estimate, resistive_point
from relay21.locate.line import Line, two_port
from relay21.locate.loops import I, V, aerial, loop, zero
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.loops import State

_DEAD_PU = const(0.1)  # of the nominal voltage: what coupling may leave on a line that is switched off
_LEAST_LOAD_PU = const(0.05)  # of rated current: the loss of less cannot be told from the CT's error
# A healthy phase that keeps less than this share of its load is open at the far end. In one phase alone, the earth
# current can cancel the load by chance.
_LOST_IN_TWO_PHASES = const(0.2)
_LOST_IN_ONE_PHASE = const(0.05)
# A fault from one phase to earth changes the two other phases alike. They differ by less than this share of what it
# does to its own, even on an untransposed line, and by less than this share of the nominal voltage.
_UNLIKE = const(0.1)
_LEAST_UNLIKE_PU = const(0.03)
_OPEN_CIRCUIT = const(1e4)  # line impedances
_LEAST_X_OVER_R = const(2)  # of a real source


def distance(network: "Network", start: float) -> Estimate:
    """The resistance is given only where the far end's infeed is known."""
    found = resistive_point(network.fault_impedance, start)
    return found if network.infeed_known else Estimate(found.distance_pu)


class Network:
    """The line and what lies behind it, as the local end sees them during the fault.

    `mode` is the sum of phases in which the fault's current is found. It holds no zero sequence, and nothing of an
    earth fault elsewhere on the phase `second_fault`.
    """

    def __init__(self, line: Line, near: Terminal) -> None:
        self._line, self._near = line, near
        self.far_open = _far_end_is_open(line, near)
        healthy = line.carry(near.state if self.far_open else near.change, 0, 1)
        self.second_fault = None if self.far_open else _second_fault(line, near, healthy)
        mode = self.mode = [share - sum(near.shares) / 3 for share in near.shares]
        if self.second_fault is not None:
            mode[:] = [0 if k == self.second_fault else 2 / 3 if near.shares[k] else -2 / 3 for k in range(3)]
        self.far_source = _OPEN_CIRCUIT * line.z1 if self.far_open else _likely_source(line, near, mode)
        self.infeed_known = self.far_open or bool(line.remote_source)

        self._far_v, self._far_i = loop(mode, healthy, V), loop(mode, healthy, I)
        other = line.parallel
        if other and other.in_service and self.far_open:
            other = None  # nothing ties its current to what is measured here
        self._other_y = 0j
        if other and other.in_service:  # as a Norton source at the far bus
            a, b, _ = two_port(other.z1, line.y1)
            self._other_y = a / b
            self._far_i += loop(mode, near.change, V) / b
        self._coupled = DoubleCircuit(line, other, near.state) if other and near.earth_loop else None
        pattern = [1 / share if share else 0 for share in near.shares]
        self._one_amp = [0, 0, 0] + [amps / loop(near.shares, pattern, 0) for amps in pattern]

    def at_fault(self, d: float, sources: "list[complex]") -> "list[tuple[complex, complex]]":
        """The fault's impedance and current in the loop, for a fault at `d` and each of these remote sources."""
        shares = self._near.shares
        state = self._line.carry(self._near.state, 0, d)
        drawn = self._line.carry(self._one_amp, d, 1)
        drawn_v, drawn_i = loop(self.mode, drawn, V), loop(self.mode, drawn, I)
        found = []
        for source in sources:
            y = 1 / source + self._other_y
            current = (self._far_i - y * self._far_v) / (drawn_i - y * drawn_v)
            if self._coupled:
                voltage = aerial(shares, state, V) + self._coupled.voltage(d, current)
            else:
                voltage = loop(shares, state, V)
            found.append((voltage / current, current))
        return found

    def fault_impedance(self, d: float) -> complex:
        """With the likeliest remote source. At the fault's true place it is a pure resistance."""
        impedance, _ = self.at_fault(d, [self.far_source])[0]
        return impedance


def _far_end_is_open(line: Line, near: Terminal) -> bool:
    """The line was dead before the fault, or its healthy phases have since stopped carrying their load."""
    if not near.measured.prefault:
        return False
    if abs(near.before[V]) < _DEAD_PU * line.nominal_v:
        return True
    healthy = [I + phase for phase in range(3) if "ABC"[phase] not in near.fault_type]
    load, now = line.carry(near.before, 0, 1), line.carry(near.state, 0, 1)
    if not healthy or abs(load[I]) <= _LEAST_LOAD_PU * line.rated_a:
        return False
    lost = _LOST_IN_TWO_PHASES if len(healthy) == 2 else _LOST_IN_ONE_PHASE
    return all(abs(now[channel]) < lost * abs(load[channel]) for channel in healthy)


def _second_fault(line: Line, near: Terminal, at_far_end: "State") -> "int | None":
    """The other phase that has an earth fault, behind either end or on a second circuit."""
    if not (near.earth_loop and near.measured.prefault):
        return None
    own = near.shares.index(1)
    one, other = (own + 1) % 3, (own + 2) % 3
    for change in (near.change, at_far_end):
        least = _UNLIKE * abs(change[own] - zero(change, V)) + _LEAST_UNLIKE_PU * line.nominal_v
        if abs(change[one] - change[other]) > least:
            left = [abs(change[k] + near.before[k]) for k in (one, other)]
            return one if left[0] < left[1] else other
    return None


def _likely_source(line: Line, near: Terminal, mode: "State") -> complex:
    """The remote source as set. Failing that, one halfway between the local source and the line, in size and angle."""
    if line.remote_source:
        return line.remote_source
    local = -loop(mode, near.change, V) / (loop(mode, near.change, I) or 1e-9)
    if not 0 < _LEAST_X_OVER_R * local.real < local.imag:
        return line.z1
    return local * (line.z1 / local) ** 0.5
