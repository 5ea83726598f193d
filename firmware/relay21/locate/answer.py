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
    if d is None or band is None or (case.result["refused"] == "through" and d + band < 1):
        return ("no_solution",)
    if not band < _USELESS:
        return ("too_wide",)
    if not -0.1 - band < d < 1.25 + band:
        return "far_beyond", d
    return None


def give(case: "Case", refusal: "Note | None", method: "str | None") -> None:
    result, estimates = case.result, case.result["estimates"]
    _cautions(case)
    if refusal:
        result["refused"] = refusal[0]
        case.notes += [refusal, ("one_end",)]
        estimates.pop("least_squares", None)
        result["resistances_ohm"].pop("least_squares", None)
    best = "least_squares" if "least_squares" in estimates else "combined"
    method, band, result["band_pu"] = method or best, result["band_pu"], None
    objection = _objection(case, estimates.get(best), band) if best == "combined" else None
    if objection or method not in estimates:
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
