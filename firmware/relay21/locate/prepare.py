"""Builds a case from the settings and the measurements."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import TURN, weights
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Case, Note
    from relay21.locate.line import Line
    from relay21.locate.loops import State
    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings


# With evenly spaced conductors, neighbours have 2e-4 ln 2 H/km more mutual inductance than the outer pair.
_SKEW_HENRY_PER_KM = 1.3862944e-4
# No overhead line has this much capacitance, and a cable has no central phase.
_CABLE_UF_PER_KM = 0.05


def _capacitances(parts: "list[Any]", c1_uf: float, c0_uf: float) -> "list[tuple[float, float]]":
    """Each section's C1 and C0. Sections that state none share what is left of the whole line's, by length."""
    left = max(0, c1_uf - sum(part.get("c1_uf") or 0 for part in parts))
    unstated = sum(part["length"] for part in parts if not part.get("c1_uf"))
    ratio = c0_uf / c1_uf if c0_uf and c1_uf else 1
    positive = [part.get("c1_uf") or left * part["length"] / unstated for part in parts]
    return [(c1, part.get("c0_uf") or c1 * ratio) for c1, part in zip(positive, parts)]


def _fill_line(line: "Line", settings: "Settings", frequency_hz: float) -> None:
    line.omega = 6.283185307179586 * frequency_hz
    line.speed = frequency_hz / settings.frequency_hz
    line.km = settings["line.length"] * (1.609344 if settings["line.unit"] == "mi" else 1)
    line.central = "ABC".find(settings["line.central_phase"] or "-")
    parts = settings["line.sections"] or [{key: settings["line." + key] for key in ("length", "z1_ohm", "z0_ohm")}]
    length = sum(part["length"] for part in parts)
    line.sections, line.z1, line.z0, line.y1, line.y0 = [], 0j, 0j, 0j, 0j
    start = 0.0
    for part, (c1, c0) in zip(parts, _capacitances(parts, settings["line.c1_uf"] or 0, settings["line.c0_uf"] or 0)):
        share = part["length"] / length
        z1, z0 = line.ohms(part["z1_ohm"]), line.ohms(part["z0_ohm"])
        y1, y0 = 1e-6j * line.omega * c1, 1e-6j * line.omega * c0
        skew = 1j * line.omega * _SKEW_HENRY_PER_KM * line.km * (c1 < _CABLE_UF_PER_KM * line.km * share)
        line.sections.append((start, start + share, z1 / share, z0 / share, y1 / share, y0 / share, skew))
        line.z1, line.z0, line.y1, line.y0 = line.z1 + z1, line.z0 + z0, line.y1 + y1, line.y0 + y0
        start += share


def _change(case: "Case", end: "Measurement") -> "State":
    before = end.prefault or call("locate.prefault", "guess", case, end.fault)
    return [during - load for during, load in zip(end.fault, before)]


def fill(
    case: "Case",
    line: "Line",
    settings: "Settings",
    local: "Measurement | None",
    remote: "Measurement | str | None",
    sound: "Any" = (True, True),
) -> "Note | None":
    """Returns why an end cannot be used. If it is the local one, `case.local` is left unset.

    `sound` is what `soundness` made of each end. A decoded telegram or dictionary has passed that already.
    """
    case.notes = []
    case.result = {"unit": settings["line.unit"], "ends": 1, "estimates": {}, "resistances_ohm": {}}
    if local is None or not sound[0]:
        return ("corrupt",) if local else ("no_window",)
    _fill_line(line, settings, local.frequency_hz or settings.frequency_hz)
    case.settings, case.line, case.local = settings, line, local
    case.nominal_v = settings["system.voltage_kv"] * 816.4966
    case.turn = TURN if settings["system.phase_rotation"] == "ABC" else TURN * TURN
    case.weights = weights(local.fault_type, case.turn)
    case.earth = local.fault_type[1] == "G"
    case.far_source = line.z1
    case.state, case.change = local.fault, _change(case, local)
    if local.takagi is not None:
        case.record("takagi", line.position(local.takagi, case.earth))
    if isinstance(remote, str):
        return "no_remote", remote
    if remote:
        if not sound[1]:
            return "no_remote", "its measurement is corrupt"
        case.remote, case.far_state, case.far_change = remote, remote.fault, _change(case, remote)
    return None
