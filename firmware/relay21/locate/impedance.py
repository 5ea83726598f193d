"""The line's impedance, from a current that passed through it. Wrong line data is a real line's largest error."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, zero

if TYPE_CHECKING:
    from relay21.locate.case import Case
    from relay21.locate.loops import State


# What instrument transformers leave uncertain, per unit.
_RATIO = 0.005
# A disagreement beyond this and the measurement's own uncertainty earns a warning.
_TOLERANCE = 0.05


def _report(case: "Case", name: str, ends: "list[State]", z: complex, y: complex) -> None:
    """`ends` holds one sequence's voltage and current at each end.

    Each voltage is taken against its own end's series current: the synchronising angle would only return the setting.
    """
    shunt = y / 2 * (1 - z * y / 12)  # of the exact pi
    near, far = [voltage / (current - shunt * voltage or 1e-9) for voltage, current in ends]
    unknown_y = 0.05 * abs(y) or 4e-6 * case.line.km
    doubt = abs(near) * (_RATIO + unknown_y * abs(near)) / abs(z)
    if 0 < doubt < 0.25:
        ohms = (near + far) / (1 + z * y / 6)
        case.result["measured_" + name + "_ohm"] = [ohms.real, ohms.imag / case.line.speed]
        case.result["set_" + name + "_ohm"] = [z.real, z.imag / case.line.speed]
        if abs(ohms.imag / z.imag - 1) > _TOLERANCE + doubt:
            case.notes.append(("impedance", name, ohms.imag / case.line.speed, z.imag / case.line.speed))


def measure(case: "Case", external: bool) -> None:
    """Z1 from the load before the fault; or Z1 and Z0 from the current of an external fault."""
    line, before = case.line, (case.local.prefault, case.remote.prefault)
    if before[0] and before[1] and not case.leaking:
        ends = (case.change, case.far_change) if external else (before[0], before[1])
        _report(case, "z1", [[component(case.turn, end, at) for at in (V, I)] for end in ends], line.z1, line.y1)
        if external and "G" in case.local.fault_type and not case.settings["parallel.state"]:
            _report(case, "z0", [[zero(end, at) for at in (V, I)] for end in ends], line.z0, line.y0)
