"""Runs every method that applies, picks the best, and decides whether it is good enough to give."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.case import Case
from relay21.locate.loader import call
from relay21.locate.locator import ONE_ENDED, TWO_ENDED

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Estimate
    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings


_KEYS = (
    "distance_pu distance method band_pu fault_resistance_ohm apparent_resistance_ohm refused section towers "
    "search_towers clock_offset_ms sync_deg measured_z1_ohm measured_z0_ohm measured_loop_x_ohm set_loop_x_ohm"
)
# A band wider than this says no more than "somewhere on the line".
_USELESS_BAND = 0.5


def _estimate(case: Case, name: str) -> "Estimate | None":
    if name == "takagi":
        eq13 = case.local.takagi
        return None if eq13 is None else (case.line.position(eq13, case.earth), None)
    if name == "superimposed":
        return call("series", "estimate", case, True)
    if name[:-1] == "parallel_":
        return case.settings["parallel.state"] and call("parallel", "estimate", case, int(name[-1]))
    return call(name, "estimate", case)


def _run(case: Case, names: "tuple[str, ...]", resistances: "dict[str, float]") -> None:
    for name in names:
        try:
            found = _estimate(case, name)
        except (ArithmeticError, ValueError):  # a current or a voltage of nil
            continue
        if found and abs(found[0]) < 100:
            case.estimates[name] = found[0]
            if found[1] is not None:
                resistances[name] = _between_conductors(case, found[1])


def _between_conductors(case: Case, loop_ohms: float) -> float:
    """A phase loop sees half of the resistance between its two phases."""
    return max(0, loop_ohms) * (1 if case.earth else 2)


def _one_ended_band(case: Case, result: "dict[str, Any]") -> "float | None":
    try:
        band, ohms = call("band", "one_ended", case, case.estimates["combined"])
    except (ArithmeticError, KeyError):
        return None
    result["apparent_resistance_ohm"] = _between_conductors(case, ohms)
    return band


def _objection(case: Case, d: "float | None", band: "float | None", refused: "str | None") -> "Any":
    """Why a one-ended distance should not be given, if there is a reason."""
    if case.local.forward is False:
        return ("behind",)
    if d is None or band is None or (refused == "through" and d < 1):
        return ("no_solution",)
    if not band < _USELESS_BAND:
        return ("too_wide",)
    if not -0.1 - band < d < 1.25 + band:
        return "far_beyond", d
    return None


def _cautions(case: Case) -> None:
    local = case.local
    for code, applies in (
        ("repaired", local.saturated),
        ("unsteady", local.distortion > 0.2),
        ("no_prefault", not local.prefault),
        ("no_capacitance", not case.line.y1 and case.line.km > 150),
    ):
        if applies:
            case.notes.append((code,))


def answer(
    settings: "Settings", local: "Measurement | None", remote: "Measurement | str | None", method: "str | None"
) -> "tuple[dict[str, Any], list[Any]]":
    result: dict[str, Any] = {key: None for key in _KEYS.split()}
    result.update(unit=settings["line.unit"], ends=1, estimates={}, resistances_ohm={})
    if local is None or not call("stored", "is_sound", local):
        return result, [("corrupt",) if local else ("no_window",)]
    case = Case(settings, local)
    result["estimates"] = case.estimates
    _cautions(case)
    _run(case, ONE_ENDED, result["resistances_ohm"])

    best, band = "least_squares", remote and call("pairing", "join", case, remote, result)
    if band:
        _run(case, TWO_ENDED, result["resistances_ohm"])
    else:
        best, band = "combined", _one_ended_band(case, result)
    d = case.estimates.get(best)
    objection = best == "combined" and _objection(case, d, band, result["refused"])
    method = method or best
    if not objection and method not in case.estimates:
        objection = "not_applicable", method, call("messages", "needs", method, method in TWO_ENDED)
    if objection or d is None or band is None:
        return result, case.notes + [objection]

    chosen = case.estimates[method]
    band += abs(chosen - d)  # a forced method is as far out as it is from the best
    if chosen - band > 1 or band > 0.1:
        case.notes.append(("beyond",) if chosen - band > 1 else ("wide",))
    result.update(distance_pu=chosen, distance=chosen * settings["line.length"], method=method, band_pu=band)
    result.update(ends=2 if method in TWO_ENDED else 1, fault_resistance_ohm=result["resistances_ohm"].get(method))
    return result, case.notes
