"""Whether the two ends agree on one place on the line, and how closely: the two-ended band."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, drop

if TYPE_CHECKING:
    from relay21.locate.case import Case, Note


# What instrument transformers leave uncertain of an angle, in radians.
_ANGLE = 0.02
# A loop reactance that is this far from its setting, beyond doubt, earns a warning or a refusal.
_WARN = 0.05
_REFUSE = 0.35


def _loop_error(case: "Case", d: float) -> float:
    """Measure the fault loop's reactance, as the one that leaves a pure resistance at the fault.

    Returns by how much it surely differs from the setting, per unit.
    """
    line = case.line
    near, far = [drop(case.weights, end, I, line.z1, line.z0) for end in (case.state, case.far_state)]
    mean = ((d * near + (1 - d) * far) / (2 * case.fault_current)).imag
    at_fault = case.fault_voltage / case.fault_current
    if not _ANGLE * abs(at_fault) < 0.5 * mean:
        return 0
    excess, doubt = at_fault.imag / mean, _ANGLE * abs(at_fault) / mean
    setting = ((2 * line.z1 + line.z0) / 3 if case.earth else line.z1).imag / line.speed
    case.result.update(measured_loop_x_ohm=setting * (1 + excess), set_loop_x_ohm=setting)
    if abs(excess) > _WARN + doubt:
        case.notes.append(("loop_impedance", setting * (1 + excess), setting))
    return max(0, abs(excess) - doubt)


def run(case: "Case") -> "Note | None":
    d, unexplained = case.result["estimates"]["least_squares"], case.misfit - 4 * case.spread
    if unexplained > 0.05 and case.two_earths:
        return ("two_places",)
    if unexplained > 0.15:
        return "different_faults", "no one place explains both"
    if not -0.05 < d < 1.05:
        return ("outside",)
    error = _loop_error(case, d)
    if error > _REFUSE:
        return "different_faults", "their distances do not add up to the line, unless its impedance is set wrong"
    # With exact line data, a loop that is too long or too short means that one end is wrong.
    case.joint_band = 0.0005 + 3 * case.spread + case.misfit + error / 2
    return None
