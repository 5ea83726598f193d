"""Whether two ends' measurements are sound and show the same fault on this line (after Holbach and Claus).

Each check returns None, or a code of messages.py with its values.
"""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial, component, zero

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Case
    from relay21.locate.loops import State
    from relay21.locate.measurement import Measurement

    Refusal = tuple[Any, ...] | None


_DISTORTION = 0.2
# No overhead line has more charging current than this, in siemens per km.
_CHARGING = 7e-6


def _backwards(case: "Case", state: "State", at: int) -> bool:
    return abs(component(case.turn * case.turn, state, at)) > 0.8 * abs(component(case.turn, state, at))


def each_end(case: "Case", remote: "Measurement") -> "Refusal":
    local = case.local
    for name, end in (("local", local), ("remote", remote)):
        if end.saturated:
            return "saturated", name
        if end.distortion > _DISTORTION:
            return "distorted", name
        if end.prefault and abs(end.prefault[0]) > 0.5 * case.nominal_v and _backwards(case, end.prefault, V):
            return "swapped_phases", name
    if (
        abs((local.frequency_hz or 0) - (remote.frequency_hz or 0)) > 0.25
        and local.frequency_hz
        and remote.frequency_hz
    ):
        return "different_faults", "their frequencies differ"
    if abs(local.start_cycles + local.cycles / 2 - remote.start_cycles - remote.cycles / 2) > max(
        local.cycles, remote.cycles
    ):
        return ("windows",)
    return None


def load_flow(case: "Case") -> "Refusal":
    """Before the fault, what entered the line at one end must have left it at the other."""
    far = [during - change for during, change in zip(case.far_state, case.far_change)]
    near = case.line.carry(case.local.prefault or (), 0, 1)
    if min(abs(near[0]), abs(far[0])) < 0.5 * case.nominal_v:
        return None
    # Shunt reactors, or a capacitance that was not set, may account for all of the charging current.
    slack = case.nominal_v * max(abs(case.line.y1), _CHARGING * case.line.km) + 0.02 * case.settings.rated_current_a
    wrong = [k for k in (3, 4, 5) if abs(near[k] + far[k]) > slack + 0.15 * (abs(near[k]) + abs(far[k]))]
    if wrong and all(abs(near[k] - far[k]) < slack + 0.15 * abs(near[k] + far[k]) for k in wrong):
        return "reversed_ct", ", ".join(["ABC"[k - 3] for k in wrong])
    if wrong and all(min(abs(near[k] + far[other]) for other in (3, 4, 5)) < 0.2 * abs(near[k]) for k in wrong):
        return "swapped_phases", "local or remote"
    if wrong or not 0.85 < abs(near[0] / far[0]) < 1.18:
        return "different_faults", "the load before them differs"
    return None


def _earthed_phases(case: "Case") -> int:
    """How many phases feed the fault, when it involves earth."""
    leaving = [near + far for near, far in zip(case.change[I:], case.far_change[I:])]
    largest = max(abs(current) for current in leaving)
    return sum(abs(current) > 0.25 * largest for current in leaving) if abs(zero(leaving, 0)) > 0.05 * largest else 0


def _only_its_phase(end: "Measurement", change: "State") -> bool:
    """One phase to earth changes the two healthy phases' currents alike."""
    k = "ABC".find(end.fault_type[0])
    return abs(change[I + (k + 1) % 3] - change[I + (k + 2) % 3]) < 0.15 * abs(change[I + k] - zero(change, I))


def currents(case: "Case", remote: "Measurement") -> "Refusal":
    local = case.local
    near, far = aerial(case.weights, case.change, I), aerial(case.weights, case.far_change, I)
    through = case.line.carry(case.change, 0, 1)
    passes = abs(aerial(case.weights, through, I) + far) < 0.15 * (abs(near) + abs(far))
    gap = abs(aerial(case.weights, through, V) - aerial(case.weights, case.far_change, V))
    if passes and gap < 0.5 * abs(case.line.z1 * near):
        return ("through",)
    if local.fault_type != remote.fault_type and case.earth and remote.fault_type[1] == "G":
        if _only_its_phase(local, case.change) and _only_its_phase(remote, case.far_change):
            return "other_phases", local.fault_type, remote.fault_type
        return ("two_places",)
    if local.fault_type[:2] != remote.fault_type[:2] or (local.fault_type == "ABC") != (remote.fault_type == "ABC"):
        if _earthed_phases(case) > 1 and "G" in local.fault_type and "G" in remote.fault_type:
            return ("two_places",)
        return "other_phases", local.fault_type, remote.fault_type
    if local.forward is False or remote.forward is False or passes:
        return "reversed_ct", local.fault_type.replace("G", "")
    return None


def fitted(case: "Case") -> "Refusal":
    if case.misfit > 0.05 + 4 * case.spread and _earthed_phases(case) > 1:
        return ("two_places",)
    if case.misfit > 0.15 + 4 * case.spread:
        return "different_faults", "no one place explains both"
    if not -0.05 < case.distance < 1.05:
        return ("outside",)
    return None
