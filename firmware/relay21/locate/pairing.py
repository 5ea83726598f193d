"""Joins the remote end to a case: check it, synchronise it, fit it, and check the fit."""

import math

from relay21.compat import TYPE_CHECKING
from relay21.locate.loader import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Case
    from relay21.locate.measurement import Measurement


def _refusal(case: "Case", remote: "Measurement", result: "dict[str, Any]") -> "Any":
    if not call("stored", "is_sound", remote):
        return "no_remote", "its measurement is corrupt"
    refusal = call("plausibility", "each_end", case, remote)
    if refusal and refusal[0] not in ("saturated", "distorted", "windows"):
        return refusal
    rotation = call("synchronise", "align", case, remote)
    angle = math.atan2(rotation.imag, rotation.real)
    loaded = case.local.prefault and remote.prefault
    wiring = loaded and call("plausibility", "load_flow", case)
    if not wiring:
        result["sync_deg"] = math.degrees(angle)
        result["clock_offset_ms"] = (remote.stamp_us - case.local.stamp_us) / 1000 + 1000 * angle / case.line.omega
    refusal = wiring or refusal or call("plausibility", "currents", case, remote)
    if refusal and refusal[0] == "other_phases":
        # Phases rolled round by one at the far end also turn its voltage by a third of a cycle.
        if abs(abs(angle) - 2.094) < 0.6 and len(refusal[1]) == len(refusal[2]):
            return "swapped_phases", "local or remote"
        return "different_faults", "one shows %s and the other %s" % refusal[1:]
    if loaded and (not refusal or refusal[0] == "through"):
        call("impedance", "from_through_current", case, result, bool(refusal))
    if refusal:
        return refusal
    call("least_squares", "fit", case, remote)
    return call("plausibility", "fitted", case)


def join(case: "Case", remote: "Measurement | str", result: "dict[str, Any]") -> "float | None":
    """The two-ended band, or None after noting why the remote end was refused."""
    try:
        refusal = ("no_remote", remote) if isinstance(remote, str) else _refusal(case, remote, result)
    except ArithmeticError:
        refusal = "no_remote", "it measured no voltage or no current"
    if not refusal:
        excess = call("impedance", "from_fault", case, result)
        if excess < 0.35:
            # If the line data is exact, a loop that is too long or short means that one end is wrong.
            return 0.0005 + 3 * case.spread + case.misfit + excess / 2
        refusal = "different_faults", "their distances do not add up to the line, unless its impedance is set wrong"
    result["refused"] = refusal[0]
    case.notes.append(refusal)
    case.notes.append(("one_end",))
    return None
