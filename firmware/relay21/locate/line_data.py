"""The line's impedance as two ends measure it. Wrong line data is a real line's largest error."""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.line import Line
from relay21.locate.loops import I, V, drop, positive, zero
from relay21.locate.synchronise import was_leaking
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from relay21.locate.methods.holbach_claus import Fit

# What instrument transformers leave uncertain: of a ratio, and of an angle in radians.
_RATIO_ERROR = const(0.005)
_ANGLE_ERROR = const(0.02)
# The doubt in the shunt admittance: a share of it when it is set, and an overhead line's whole when it is not.
_SET_Y_ERROR = const(0.05)
# With more doubt than this, per unit, a reading says nothing.
_MOST_DOUBT = const(0.25)
_MOST_LOOP_DOUBT = const(0.5)


class Reading:
    """An impedance as measured and as set, both at the nominal frequency. `name` is z1, z0 or loop.

    `error` is by how much the reactances surely differ, per unit: their difference, less the reading's own `doubt`.
    """

    def __init__(self, line: Line, name: str, measured: complex, setting: complex, doubt: float) -> None:
        self.name = name
        self.measured, self.setting = [complex(z.real, z.imag / line.speed) for z in (measured, setting)]
        self.error = max(0, abs(measured.imag / setting.imag - 1) - doubt)


def from_fault(line: Line, near: Terminal, far: Terminal, fit: "Fit") -> "Reading | None":
    """The whole line's loop reactance, as the one that leaves a pure resistance at the fault."""
    d = fit.distance_pu
    near_drop, far_drop = [drop(near.shares, end.state, I, line.z1, line.z0) for end in (near, far)]
    to_fault = ((d * near_drop + (1 - d) * far_drop) / (2 * fit.current)).imag  # the mean from the two ends
    at_fault = fit.voltage / fit.current
    doubt_ohms = _ANGLE_ERROR * abs(at_fault)
    if not doubt_ohms < _MOST_LOOP_DOUBT * to_fault:
        return None
    setting = 1j * ((2 * line.z1 + line.z0) / 3 if near.earth_loop else line.z1).imag
    return Reading(line, "loop", setting * (1 + at_fault.imag / to_fault), setting, doubt_ohms / to_fault)


def from_through_current(line: Line, near: Terminal, far: Terminal, external: bool) -> "list[Reading]":
    """Z1 from the load before the fault; or Z1 and Z0 from the current of an external fault."""
    if not (near.measured.prefault and far.measured.prefault) or was_leaking(line, near, far):
        return []
    states = (near.change, far.change) if external else (near.before, far.before)
    ends = [(positive(line.turn, state, V), positive(line.turn, state, I)) for state in states]
    readings = [_series_impedance(line, "z1", ends, line.z1, line.y1)]
    if external and "G" in near.fault_type and not line.parallel:
        ends = [(zero(state, V), zero(state, I)) for state in states]
        readings.append(_series_impedance(line, "z0", ends, line.z0, line.y0))
    return [reading for reading in readings if reading]


def _series_impedance(
    line: Line, name: str, ends: "list[tuple[complex, complex]]", z: complex, y: complex
) -> "Reading | None":
    """`ends` holds one sequence's voltage and current at each end.

    Each voltage is taken against its own end's series current: the synchronising angle would only return the setting.
    """
    shunt = y / 2 * (1 - z * y / 12)  # of the exact pi
    near_z, far_z = [voltage / (current - shunt * voltage or 1e-9) for voltage, current in ends]
    unknown_y = _SET_Y_ERROR * abs(y) or abs(line.usual_y)
    doubt = abs(near_z) * (_RATIO_ERROR + unknown_y * abs(near_z)) / abs(z)
    return Reading(line, name, (near_z + far_z) / (1 + z * y / 6), z, doubt) if 0 < doubt < _MOST_DOUBT else None
