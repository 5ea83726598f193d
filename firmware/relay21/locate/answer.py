"""Picks the best estimate, and decides whether it is good enough to give."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.locator import TWO_ENDED

if TYPE_CHECKING:
    from relay21.locate.case import Case, Note


# Bands: one that earns a warning, and one that says no more than "somewhere on the line".
_WIDE = 0.1
_USELESS = 0.5


def _cautions(case: "Case") -> None:
    local = case.local
    for code, applies in (
        ("repaired", local.saturated),
        ("unsteady", local.distortion > 0.2),
        ("no_prefault", not local.prefault),
        ("no_capacitance", not case.line.y1 and case.line.km > 150),
    ):
        if applies:
            case.notes.append((code,))


def _objection(case: "Case", d: "float | None", band: "float | None") -> "Note | None":
    """Why a one-ended distance should not be given, if there is a reason."""
    if case.local.forward is False:
        return ("behind",)
    through = case.result.get("refused") == "through"
    if d is None or band is None:
        objection: Note = ("no_solution",)
    elif not band < _USELESS or (through and d + band < 1):
        objection = ("too_wide",)
    elif not -0.1 - band < d < 1.25 + band:
        objection = "off_line", d
    else:
        return None
    return ("far_beyond",) if through or case.beyond else objection


def give(case: "Case", refusal: "Note | None", method: "str | None") -> None:
    result, estimates = case.result, case.result["estimates"]
    _cautions(case)
    if not refusal and case.own_band and "least_squares" in estimates and 4 * case.own_band < case.joint_band:
        refusal = ("rough",)
    if refusal:
        result["refused"] = refusal[0]
        case.notes += [refusal, ("one_end",)]
        for name in TWO_ENDED:
            estimates.pop(name, None)
            result["resistances_ohm"].pop(name, None)
    best = "least_squares" if "least_squares" in estimates else "combined"
    method, band = method or best, case.own_band if best == "combined" else case.joint_band
    objection = _objection(case, estimates.get(best), band) if best == "combined" else None
    if objection or band is None or method not in estimates:
        case.notes.append(objection or ("not_applicable", method))
        return
    d = estimates[method]
    band += abs(d - estimates[best])  # a forced method is as far out as it is from the best
    if d - band > 1:
        case.notes.append(("beyond",))
    elif band > _WIDE:
        case.notes.append(("wide", 100 * band))
    result.update(distance_pu=d, distance=d * case.settings["line.length"], method=method, band_pu=band)
    result.update(ends=2 if method in TWO_ENDED else 1, fault_resistance_ohm=result["resistances_ohm"].get(method))
