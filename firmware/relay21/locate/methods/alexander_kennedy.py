"""Alexander and Kennedy, "Evaluation of a Phasor-Based Fault Location Algorithm"."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.estimate import Estimate
from relay21.locate.line import Line
from relay21.locate.loops import I, V, drop, loop
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.loops import State


def reactance_ratio(shares: "State", state: "State", z1: complex, z0: complex, polariser: complex) -> float:
    """Eq. 13 in floats, for any current that is in phase with the fault's."""
    return (loop(shares, state, V) / polariser).imag / (drop(shares, state, I, z1, z0) / polariser).imag


def takagi(line: Line, near: Terminal) -> "Estimate | None":
    """Eq. 13 as the relay worked it in fault/takagi.py, placed on the line's sections."""
    fraction = near.measured.takagi
    return None if fraction is None else Estimate(line.position(fraction, near.earth_loop))


def total_current(line: Line, near: Terminal, far: Terminal) -> Estimate:
    """Eq. 4: Eq. 13, polarised by the sum of what both ends feed to the fault."""
    current = loop(near.shares, near.change, I) + loop(near.shares, far.change, I)
    d = reactance_ratio(near.shares, near.state, line.z1, line.z0, current)
    voltage = loop(near.shares, near.state, V) - d * drop(near.shares, near.state, I, line.z1, line.z0)
    return Estimate(line.position(d, near.earth_loop), (voltage / current).real)
