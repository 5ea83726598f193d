"""A line's sections and towers."""

from typing import Any

import numpy as np

from relay21.settings import SettingsError
from relay21_host.settings_file.names import check_keys, number

SUMMED = ("length", "z1_ohm", "z0_ohm", "c1_uf", "c0_uf")
MAX_SECTIONS = 32
_TOLERANCE = 0.01


def add_sections(line: dict[str, Any], sections: list[dict[str, Any]]) -> None:
    """The line's totals are the sections' sums. A total that was also given must agree."""
    if len(sections) > MAX_SECTIONS:
        raise SettingsError("line.sections", f"has over {MAX_SECTIONS} entries: join those of the same build")
    line["sections"] = sections
    for key in SUMMED:
        parts = [section[key] for section in sections if key in section]
        if parts:
            total = np.sum(parts, axis=0)
            if key in line:
                given = number("line.length", line[key]) if key == "length" else line[key]
                if np.linalg.norm(total - given) > _TOLERANCE * np.linalg.norm(total):
                    added = np.round(total, 4).tolist()
                    raise SettingsError(f"line.{key}", f"is not its sections' sum, {added}: mend it, or leave it out")
            line[key] = total.tolist()


def towers(given: Any, length: float) -> list[list[Any]]:
    """[name, distance] pairs in ascending order, from pairs, from tables, or from a table of name = distance."""
    if isinstance(given, dict):
        given = [list(pair) for pair in given.items()]
    pairs = []
    for tower in given if isinstance(given, list) else [None]:
        if isinstance(tower, dict):
            entries = check_keys(tower, ("name", "distance"), "line.towers")
            tower = [entries.get("name"), entries.get("distance")]
        if not (isinstance(tower, list) and len(tower) == 2 and isinstance(tower[0], str | int)):
            raise SettingsError("line.towers", 'must be pairs of name and distance: [["T1", 0.0], ["T2", 0.35]]')
        name = f"line.towers ({tower[0]})"
        if number(name, tower[1]) > length * (1 + _TOLERANCE):
            raise SettingsError(name, f"is at {tower[1]:g}, past the line's end at {length:g}: use the line's unit")
        pairs.append([str(tower[0]), tower[1]])
    return sorted(pairs, key=lambda pair: pair[1])


def reversed_line(line: dict[str, Any]) -> dict[str, Any]:
    """The line as its far end sees it."""
    far = dict(line)
    if "sections" in line:
        far["sections"] = line["sections"][::-1]
    if "towers" in line:
        far["towers"] = [[name, max(0.0, line["length"] - distance)] for name, distance in line["towers"][::-1]]
    return far
