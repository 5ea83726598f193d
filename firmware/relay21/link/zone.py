"""Elmitwally's zone decision: the fault's place from both ends, with its resistance taken out. Each step is dropped."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.case import Case
from relay21.locate.line import Line
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings


def _objection(case: Case, settings: "Settings", local: "Measurement", remote: "Measurement") -> "str | None":
    if not (local.forward and remote.forward):
        return "behind"
    if local.fault_type != remote.fault_type:
        return "different_faults"
    if len(local.fault_type) > 2:  # it leaves no healthy loop by which to align the two ends
        return "fault_type"
    if not (local.prefault and remote.prefault):
        return "no_prefault"
    lowest = min(abs(state[phase]) for state in (local.prefault, remote.prefault) for phase in range(3))
    refusal = call("locate.prepare", "fill", case, Line(), settings, local, remote)
    if not refusal and lowest < 0.7 * case.nominal_v:
        return "no_prefault"
    for module in ("locate.synchronise", "locate.wiring", "link.internal"):
        refusal = refusal or call(module, "run", case)
    return refusal[0] if refusal else None


def judge(settings: "Settings", local: "Measurement", remote: "Measurement") -> "dict[str, Any]":
    """`zone` is 1, 2 for the rest of the line, or None with the reason in `refused`."""
    case = Case()
    verdict: dict[str, Any] = {"zone": None, "distance_pu": None, "margin_pu": None, "fault_resistance_ohm": None}
    try:
        verdict["refused"] = _objection(case, settings, local, remote) or call("link.reach", "decide", case, verdict)
    except (ArithmeticError, ValueError):
        verdict["refused"] = "no_fit"
    return verdict
