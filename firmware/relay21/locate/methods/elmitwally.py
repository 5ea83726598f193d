"""Elmitwally, "Proposed High-Performance Digital Distance Relay". docs/papers.md says how Eqs. 9-18 are mended."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.estimate import Estimate
from relay21.locate.line import Line
from relay21.locate.loops import I, V, drop, loop
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.loops import State


def distance(line: Line, near: Terminal, far: Terminal) -> Estimate:
    impedance, resistance = compensated(line, near.shares, near.state, far.state)
    return Estimate(line.position(impedance.imag / line.z1.imag, near.earth_loop), resistance)


def compensated(line: Line, shares: "State", near: "State", far: "State") -> "tuple[complex, float]":
    """Eqs. 9-18: the impedance from the local end to the fault, and the fault resistance.

    With loop currents S and R and fault current F, `Rf = (Zms + Zmr - Z1) / (F/S + F/R)` and `Zs = Zms - Rf F/S`.
    They are multiplied out here, so that an end with no current divides nothing.
    """
    z1, z0, y1, y0 = line.z1, line.z0, line.y1, line.y0
    near_v, far_v = loop(shares, near, V), loop(shares, far, V)
    near_drop, far_drop = drop(shares, near, I, z1, z0), drop(shares, far, I, z1, z0)
    near_leak, far_leak = drop(shares, near, V, z1 * y1, z0 * y0) / 2, drop(shares, far, V, z1 * y1, z0 * y0) / 2
    d = 0.5
    for _ in range(3):  # take out the current that charges the line between each end and the fault
        s = near_drop * (1 + z1 * y1 * d * d / 6) - d * near_leak
        r = far_drop * (1 + z1 * y1 * (1 - d) ** 2 / 6) - (1 - d) * far_leak
        fraction = (near_v - far_v + r) / (s + r)
        d = min(max(fraction.real, 0), 1)
    voltage = near_v - fraction * s
    # The mean voltage along the line is each end's, less half of the drop from there to the fault.
    charging = d * (drop(shares, near, V, y1, y0) - d * drop(shares, near, I, z1 * y1, z0 * y0) / 2)
    charging += (1 - d) * (drop(shares, far, V, y1, y0) - (1 - d) * drop(shares, far, I, z1 * y1, z0 * y0) / 2)
    return fraction * z1, (voltage / (loop(shares, near, I) + loop(shares, far, I) - charging)).real
