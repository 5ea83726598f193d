"""Completes the locators' answer, once their code has left the heap."""

from relay21.compat import TYPE_CHECKING
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Note
    from relay21.settings import Settings

_KEYS = (
    "distance_pu distance method band_pu fault_resistance_ohm apparent_resistance_ohm refused section towers "
    "search_towers clock_offset_ms sync_deg measured_z1_ohm measured_z0_ohm measured_loop_x_ohm set_loop_x_ohm "
    "set_z1_ohm set_z0_ohm"
)


def complete(settings: "Settings", result: "dict[str, Any]", notes: "list[Note]") -> "dict[str, Any]":
    """What is unknown becomes None, and the notes become sentences."""
    for key in _KEYS.split():
        result.setdefault(key, None)
    if result["distance"] is not None and (settings["line.towers"] or settings["line.sections"]):
        call("locate.route", "describe", settings, result)
    result["warnings"] = call("locate.messages", "sentences", notes) if notes else []
    return result
