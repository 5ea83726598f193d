"""A distance in the words of a patrol: the section and the towers."""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from relay21.settings import Settings


def _between(towers: "list[Any]", low: float, high: float) -> "list[str]":
    """The last tower at or before `low` and the first after `high`. Past the list, the line's end stands in."""
    before, after = "the local end", "the remote end"
    for name, distance in towers:
        if distance <= low:
            before = str(name)
        elif distance >= high:
            after = str(name)
            break
    return [before, after]


def describe(settings: "Settings", result: "dict[str, Any]") -> None:
    length, distance = settings["line.length"], result["distance"]
    band = result["band_pu"] * length
    if not -band <= distance <= length + band:
        return
    towers, sections = settings["line.towers"], settings["line.sections"]
    if towers:
        result["towers"] = _between(towers, distance, distance)
        result["search_towers"] = _between(towers, distance - band, distance + band)
    for number, section in enumerate(sections or ()):
        result["section"] = section.get("name") or str(number + 1)
        distance -= section["length"]
        if distance < 0:
            break
