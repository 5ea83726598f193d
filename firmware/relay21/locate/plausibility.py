"""Whether both ends' windows are sound, and show the same fault on this line (after Holbach and Claus)."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial, zero

if TYPE_CHECKING:
    from relay21.locate.case import Case, Note
    from relay21.locate.loops import State


_DISTORTION = 0.2


def _one_phase_only(fault_type: str, change: "State") -> bool:
    """One phase to earth changes the two healthy phases' currents alike."""
    k = "ABC".find(fault_type[0])
    return abs(change[I + (k + 1) % 3] - change[I + (k + 2) % 3]) < 0.15 * abs(change[I + k] - zero(change, I))


def _types(case: "Case", near: str, far: str) -> "Note | None":
    """Earth currents can be too small for one end to see, so AB and ABG agree."""
    if near[:2] == far[:2] and (near == "ABC") == (far == "ABC"):
        return None
    pure = near[1] == far[1] == "G" and _one_phase_only(near, case.change) and _one_phase_only(far, case.far_change)
    if case.two_earths and "G" in near and "G" in far and not pure:
        return ("two_places",)
    # Phases that are rolled round by one also turn the voltage by a third of a cycle.
    if abs(abs(case.angle) - 2.094) < 0.6 and len(near) == len(far):
        return "swapped_phases", "local or remote"
    return "different_faults", "one shows %s and the other %s" % (near, far)


def run(case: "Case") -> "Note | None":
    local, remote = case.local, case.remote
    for name, end in (("local", local), ("remote", remote)):
        if end.saturated or end.distortion > _DISTORTION:
            return "saturated" if end.saturated else "distorted", name
    if max(local.start_cycles, remote.start_cycles) > min(end.start_cycles + end.cycles for end in (local, remote)):
        return ("windows",)

    near, far = aerial(case.weights, case.change, I), aerial(case.weights, case.far_change, I)
    through = case.line.carry(case.change, 0, 1)
    passes = abs(aerial(case.weights, through, I) + far) < 0.15 * (abs(near) + abs(far))
    gap = aerial(case.weights, through, V) - aerial(case.weights, case.far_change, V)
    if passes and abs(gap) < 0.5 * abs(case.line.z1 * near):
        return ("through",)

    leaving = [case.change[k] + case.far_change[k] for k in (3, 4, 5)]
    sizes = sorted(abs(current) for current in leaving)
    case.two_earths = sizes[1] > 0.25 * sizes[2] and abs(zero(leaving, 0)) > 0.05 * sizes[2]
    refusal = _types(case, local.fault_type, remote.fault_type)
    if not refusal and (local.forward is False or remote.forward is False or passes):
        return "reversed_ct", ", ".join(list(local.fault_type.replace("G", "")))
    return refusal
