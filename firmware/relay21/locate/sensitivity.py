"""How far each error in the data, and an arc, can move a one-ended distance."""

from relay21.compat import const
from relay21.locate.band import Band
from relay21.locate.line import Line
from relay21.locate.loops import I, V, aerial, drop, loop, zero
from relay21.locate.methods.combined import Network
from relay21.locate.patrol import Stretch
from relay21.locate.terminal import Terminal
from relay21.locate.tolerances import SIGMAS

_MOST_ARC_LEAD = const(0.23)  # radians: a square wave's current passes zero this early when the arc limits it


def stretch(line: Line, near: Terminal, network: Network, d: float, band: Band) -> Stretch:
    """An error in the loop's voltage at the fault moves the place by its part across the fault's current."""
    doubt, shares, state = line.tolerances, near.shares, near.state
    per_volt = 1 / (band.current * band.slope)

    def across(volts: complex) -> float:
        return (volts * per_volt).imag ** 2

    def any_angle(volts: complex) -> float:
        return abs(volts * per_volt) ** 2

    z1, z0, y1, y0 = line.constants(0, d)
    aerial_i, earth_i = aerial(shares, state, I), sum(shares) * zero(state, I)
    of_x1, of_x0 = across(1j * z1.imag * aerial_i), across(1j * z0.imag * earth_i)
    if line.parallel:  # the other circuit's earth current is taken to be as large as this one's
        of_x0 += any_angle(d * line.parallel.mutual_z * earth_i)
    # A CT's error changes the drop, and turns the current against which the fault's voltage is held.
    fault_v, polariser = band.impedance * band.current, loop(network.mode, near.change, I)
    of_cts = 0.0
    for k in range(3):
        in_drop = (z1 * shares[k] + (z0 - z1) * sum(shares) / 3) * state[I + k]
        of_cts += any_angle(in_drop + fault_v * network.mode[k] * near.change[I + k] / polariser)
    variances = {
        band.cause: (band.width / SIGMAS) ** 2,
        "x1": doubt.x1**2 * of_x1,
        "x0": doubt.x0**2 * of_x0,
        "resistance": doubt.resistance**2 * (across(z1.real * aerial_i) + across(z0.real * earth_i)),
        "capacitance": doubt.capacitance**2 * any_angle(drop(shares, state, V, z1 * y1, z0 * y0) / 2),
        "uneven": 2 * (1 - min(d, 1)) ** 2 * (doubt.uneven**2 * of_x1 + doubt.uneven_earth**2 * of_x0),
        "ct": doubt.ct**2 * of_cts,
        "vt": doubt.vt**2 * sum(any_angle(shares[k] * state[k]) for k in range(3)),
        "arc": any_angle(_arc_volts(near, network, z1, abs(fault_v))) / SIGMAS**2,
    }
    return Stretch(band.width, variances)


def _arc_volts(near: Terminal, network: Network, z1: complex, fault_volts: float) -> float:
    """How much of the fault's voltage may look like reactance.

    An arc's voltage is nil when its current is, so its fundamental can lead by no more than its harmonics make up for.
    They reach the relay divided between the line and the source.
    """
    change_v, change_i = loop(network.mode, near.change, V), loop(network.mode, near.change, I)
    harmonics = near.measured.distortion * max(abs(voltage) for voltage in near.state[:I])
    return min(harmonics * (1 + abs(z1 * change_i) / (abs(change_v) or 1)), _MOST_ARC_LEAD * fault_volts)
