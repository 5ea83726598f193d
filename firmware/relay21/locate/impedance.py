"""The line's impedance as two ends measure it. Wrong line data is the largest error on a real line."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, drop, zero

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Case
    from relay21.locate.loops import State


# What instrument transformers leave uncertain: a voltage per unit of itself, and an angle in radians.
_RATIO = 0.005
_ANGLE = 0.02
# A disagreement beyond this and the measurement's own uncertainty earns a warning.
_TOLERANCE = 0.05


def _series(case: "Case", voltages: "State", currents: "State", z: complex, y: complex) -> "Any":
    """A healthy line's impedance and its uncertainty, from one sequence's voltages and currents at its two ends.

    Each end's voltage is taken against its own series current. The synchronising angle would only return the setting.
    """
    shunt = y / 2 * (1 - z * y / 12)  # of the exact pi
    near, far = (current - shunt * voltage for voltage, current in zip(voltages, currents))
    if not (near and far):
        return None
    apparent = abs(voltages[0] / near)
    unknown_y = 0.05 * abs(y) or 4e-6 * case.line.km
    doubt = apparent * (_RATIO + unknown_y * apparent) / abs(z)
    return ((voltages[0] / near + voltages[1] / far) / (1 + z * y / 6), doubt) if doubt < 0.25 else None


def _report(case: "Case", result: "dict[str, Any]", name: str, found: "Any", setting: complex) -> None:
    if found:
        ohms, doubt = found
        nominal = case.settings["line." + name + "_ohm"].imag
        reactance = ohms.imag * nominal / setting.imag  # back to the nominal frequency
        result["measured_" + name + "_ohm"] = [ohms.real, reactance]
        if abs(reactance / nominal - 1) > _TOLERANCE + doubt:
            case.notes.append(("impedance", name, reactance, nominal))


def from_through_current(case: "Case", result: "dict[str, Any]", external: bool) -> None:
    """Z1 from the load before the fault; Z1 and Z0 from the current that an external fault drew through the line."""
    line = case.line
    ends = [case.change, case.far_change]
    if not external:
        ends = [[a - b for a, b in zip(*pair)] for pair in zip((case.state, case.far_state), ends)]
    voltages, currents = [[component(case.turn, end, at) for end in ends] for at in (V, I)]
    _report(case, result, "z1", _series(case, voltages, currents, line.z1, line.y1), line.z1)
    voltages, currents = [[zero(end, at) for end in ends] for at in (V, I)]
    if external and "G" in case.local.fault_type and not case.settings["parallel.state"]:
        _report(case, result, "z0", _series(case, voltages, currents, line.z0, line.y0), line.z0)


def from_fault(case: "Case", result: "dict[str, Any]") -> float:
    """The fault loop's reactance: the one that leaves a pure resistance at the fault.

    Returns by how much it surely differs from the setting, per unit.
    """
    line, d = case.line, case.distance
    near, far = [drop(case.weights, end, I, line.z1, line.z0) for end in (case.state, case.far_state)]
    mean = ((d * near + (1 - d) * far) / (2 * case.fault_current)).imag
    at_fault = case.fault_voltage / case.fault_current
    if not _ANGLE * abs(at_fault) < 0.5 * mean:
        return 0
    excess, doubt = at_fault.imag / mean, _ANGLE * abs(at_fault) / mean
    z1, z0 = case.settings["line.z1_ohm"], case.settings["line.z0_ohm"]
    setting = ((2 * z1 + z0) / 3 if case.earth else z1).imag
    result["measured_loop_x_ohm"], result["set_loop_x_ohm"] = setting * (1 + excess), setting
    if abs(excess) > _TOLERANCE + doubt:
        case.notes.append(("loop_impedance", setting * (1 + excess), setting))
    return max(0, abs(excess) - doubt)
