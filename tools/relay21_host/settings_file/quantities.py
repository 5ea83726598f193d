"""Impedances per km or mile, in secondary ohms or as magnitude and angle, turned into whole-line primary ohms."""

import cmath
import math
import re
from typing import Any

from relay21.schema import rules
from relay21.settings import SettingsError
from relay21_host.settings_file import route
from relay21_host.settings_file.names import check_keys, number, spellings

KM_PER_UNIT = {"km": 1.0, "mi": 1.609344}
_RATIO = re.compile(r"(\d+\.?\d*) *[/:] *(\d+\.?\d*)")


def with_plain_ratios(table: dict[str, Any], where: str) -> dict[str, Any]:
    """A ratio may be written as on the rating plate: "1200/5"."""
    plain = dict(table)
    for key in ("vt_ratio", "ct_ratio"):
        parts = _RATIO.fullmatch(table[key]) if isinstance(table.get(key), str) else None
        if parts and float(parts[2]):
            plain[key] = float(parts[1]) / float(parts[2])
            if key == "ct_ratio" and float(parts[2]) in (1, 5):
                if plain.setdefault("ct_secondary_a", float(parts[2])) != float(parts[2]):
                    raise SettingsError(f"{where}.ct_secondary_a", f"contradicts ct_ratio {table[key]}: mend one")
    return plain


def _complex(name: str, value: Any) -> complex:
    if isinstance(value, dict):
        polar = check_keys(value, ("magnitude", "angle_deg"), name)
        if len(polar) == 2:
            angle_deg = number(name + ".angle_deg", polar["angle_deg"], -180)
            if not name.endswith("k0") and not 0 < angle_deg <= 90:
                raise SettingsError(name + ".angle_deg", f"must be above 0 and at most 90, not {angle_deg:g}")
            return cmath.rect(number(name + ".magnitude", polar["magnitude"]), math.radians(angle_deg))
    elif isinstance(value, list) and len(value) == 2:
        lowest = -10 if name.endswith("k0") else 0
        return complex(number(name, value[0], lowest), number(name, value[1], lowest))
    raise SettingsError(name, "must be [R, X] with decimal points, or { magnitude = 38.0, angle_deg = 85.0 }")


class _Converter:
    def __init__(self, system: dict[str, Any], unit: Any) -> None:
        if not isinstance(unit, str) or unit not in KM_PER_UNIT:
            raise SettingsError("line.unit", f'must be "km" or "mi", not {unit!r:.60}')
        self._system, self._km_per_unit = system, KM_PER_UNIT[unit]
        self._rules = rules()

    def convert(self, entries: dict[str, Any], table: str, length: Any, where: str) -> None:
        for key, (_, allowed) in self._rules[table].items():
            given = [name for name in spellings(table, key) if name in entries]
            if len(given) > 1:
                raise SettingsError(f"{where}.{given[0]}", f"and {given[1]} say the same thing: keep one")
            if given and key.endswith(("_ohm", "_uf")):
                name, value, factor = f"{where}.{given[0]}", entries.pop(given[0]), self._factor(given[0], length)
                if allowed == "ohms":
                    ohms = _complex(name, value) * factor
                    entries[key] = [ohms.real, ohms.imag]
                else:
                    entries[key] = number(name, value) * factor
        if "k0" in entries:
            if "z0_ohm" in entries or "z1_ohm" not in entries:
                raise SettingsError(where + ".k0", "stands in for z0_ohm: give z1_ohm, and one of the two")
            z0 = complex(*entries["z1_ohm"]) * (1 + 3 * _complex(where + ".k0", entries.pop("k0")))
            entries["z0_ohm"] = [z0.real, z0.imag]

    def _factor(self, spelling: str, length: Any) -> float:
        if "_secondary_" in spelling:
            vt, ct = (_needed(f"system.{key}", self._system.get(key)) for key in ("vt_ratio", "ct_ratio"))
            return vt / ct
        if "_per_" in spelling:
            lengths = _needed("line.length", length) * self._km_per_unit / KM_PER_UNIT[spelling[-2:]]
            return lengths / 1000 if "_nf_" in spelling else lengths
        return 1


def _needed(name: str, value: Any) -> float:
    if value is None:
        raise SettingsError(name, "is missing: add it")
    return number(name, value, 0.001)


def _section(given: Any, where: str, converter: _Converter) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise SettingsError("line.sections", "must be tables, each under its own [[line.sections]] heading")
    known = [name for key in route.SUMMED for name in spellings("line", key)]
    section = check_keys(given, ["name", *known, "k0"], where)
    converter.convert(section, "line", _needed(where + ".length", section.get("length")), where)
    for key in ("z1_ohm", "z0_ohm"):
        if key not in section:
            raise SettingsError(f"{where}.{key}", "is missing: add it")
    if "name" in section:
        section["name"] = str(section["name"])
    return section


def to_primary(tables: dict[str, Any]) -> None:
    """Rewrite the tables in the one form that the firmware takes."""
    tables["system"] = with_plain_ratios(tables["system"], "system")
    line = tables["line"]
    converter = _Converter(tables["system"], line.get("unit", "km"))
    sections = line.pop("sections", [])
    if not isinstance(sections, list):
        raise SettingsError("line.sections", "needs double brackets: write [[line.sections]] above each section")
    sections = [_section(given, f"line.sections[{at}]", converter) for at, given in enumerate(sections, 1)]
    if sections:
        line.setdefault("length", sum(section["length"] for section in sections))
    for table in rules().keys() & tables.keys():
        converter.convert(tables[table], table, line.get("length"), table)
    if sections:
        route.add_sections(line, sections)
    if "towers" in line:
        line["towers"] = route.towers(line["towers"], _needed("line.length", line.get("length")))
