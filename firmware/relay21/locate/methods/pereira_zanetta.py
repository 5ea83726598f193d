"""Pereira and Zanetta, 'Simulation of Fault Location Algorithms in ATP Program Using "C" Link'."""

import cmath

from relay21.compat import TYPE_CHECKING
from relay21.locate.estimate import Estimate, resistive_point
from relay21.locate.line import Line, two_port
from relay21.locate.loops import I, V, aerial, loop, positive, positive_share, zero
from relay21.locate.methods.alexander_kennedy import reactance_ratio
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.loops import State


def distributed(line: Line, near: Terminal, start: float, transposed: bool = True) -> Estimate:
    """Eq. 2: carry the state and its change to the fault, where they must be in phase.

    The far end's share of the current is not known, so neither is the fault's resistance.
    """

    def apparent_impedance(d: float) -> complex:
        voltage = loop(near.shares, line.carry(near.state, 0, d, transposed=transposed), V)
        return voltage / aerial(near.shares, line.carry(near.change, 0, d, transposed=transposed), I)

    return Estimate(resistive_point(apparent_impedance, start).distance_pu)


def sequence(line: Line, near: Terminal) -> Estimate:
    """Eqs. 3-6: the series line, polarised by one superimposed sequence current."""
    turn, state = line.turn, near.state
    if near.fault_type in ("ABG", "BCG", "CAG"):
        # Eq. 6. V1 - V0, referred to the healthy phase, is in phase with the fault's zero sequence.
        healthy = [phase in near.fault_type for phase in "ABC"].index(False)
        shift = turn ** (2 * healthy)
        polariser = zero(near.change, I)
        voltage = shift * positive(turn, state, V) - zero(state, V)
        whole_line = shift * line.z1 * positive(turn, state, I) - line.z0 * zero(state, I)
        d = (voltage / polariser).imag / (whole_line / polariser).imag
    else:
        # Eqs. 3-5. The loop's share of the positive sequence refers that sequence to the special phase.
        polariser = positive(turn, near.change, I) * positive_share(turn, near.shares)
        d = reactance_ratio(near.shares, state, line.z1, line.z0, polariser)
    return Estimate(line.position(d, "G" in near.fault_type))


def hyperbolic(line: Line, near: Terminal, far: Terminal) -> "Estimate | None":
    """Eq. 7: the positive sequence of both ends on the distributed line, in closed form."""
    if not line.y1:
        return None  # it would be the series form
    far_v, far_i = positive(line.turn, far.state, V), positive(line.turn, far.state, I)
    a, b, c = two_port(line.z1, line.y1)
    gamma = cmath.sqrt(line.z1 * line.y1)
    voltage = positive(line.turn, near.state, V) - a * far_v + b * far_i
    current = positive(line.turn, near.state, I) - c * far_v + a * far_i
    tanh = voltage * gamma / (line.z1 * current)
    return Estimate(line.position((cmath.log((1 + tanh) / (1 - tanh)) / (2 * gamma)).real))


def series(line: Line, near: Terminal, far: Terminal) -> Estimate:
    """Eq. 8: the positive sequence of both ends on the series line."""
    return _on_series_line(line, near.state, far.state)


def superimposed(line: Line, near: Terminal, far: Terminal) -> Estimate:
    """Eq. 9: the same, on what the fault changed."""
    return _on_series_line(line, near.change, far.change)


def _on_series_line(line: Line, near: "State", far: "State") -> Estimate:
    gap = positive(line.turn, near, V) - positive(line.turn, far, V)
    near_i, far_i = positive(line.turn, near, I), positive(line.turn, far, I)
    return Estimate(line.position(((gap / line.z1 + far_i) / (near_i + far_i)).real))
