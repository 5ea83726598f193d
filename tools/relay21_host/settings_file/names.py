"""Which tables and keys a settings file may hold: the firmware's, and their other spellings."""

import math
from collections.abc import Collection
from typing import Any

from relay21.schema import SettingsError, rules
from relay21_host.wording import did_you_mean

REMOTE_KEYS = ("vt_ratio", "ct_ratio", "ct_secondary_a", "phase_rotation", "channels")
_MILES = dict.fromkeys(("mile", "miles"), "mi")


def spellings(table: str, key: str) -> list[str]:
    """Every way to give one setting, the firmware's own first."""
    stem, _, unit = key.rpartition("_")
    found = [key]
    if unit == "ohm":
        found.append(stem + "_secondary_ohm")
    if table in ("line", "parallel") and unit in ("ohm", "uf"):
        units = [unit] if unit == "ohm" else ["uf", "nf"]
        found += [f"{stem}_{each}_per_{length}" for each in units for length in ("km", "mi")]
    return found


def check_keys(entries: dict[str, Any], known: Collection[str], where: str) -> dict[str, Any]:
    """The entries under their lower-case names."""
    folded: dict[str, Any] = {}
    for given, value in entries.items():
        key = given.strip().lower()
        if key not in known:
            raise SettingsError(f"{where}.{given}".lstrip("."), "is not a setting." + _advice(key, known, where))
        if key in folded:
            raise SettingsError(f"{where}.{key}".lstrip("."), "is given twice: keep one")
        folded[key] = value
    return folded


def _advice(key: str, known: Collection[str], where: str) -> str:
    homes = [table for table, keys in rules().items() if key in keys and table != where]
    if homes:
        return f" It belongs under [{homes[0]}]."
    longer = [name for name in known if name.startswith(key + "_")]
    return did_you_mean(longer[0] if longer else key, known) or f" Choose from {', '.join(known)}."


def number(name: str, value: Any, lowest: float = 0.0) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e12 or math.isnan(value):
        raise SettingsError(name, f"must be a number, without quotes or a unit, not {value!r:.60}")
    if value < lowest:
        raise SettingsError(name, f"must be at least {lowest:g}, not {value:g}")
    return value


def checked(given: dict[str, Any], required: Collection[str] = ("system", "line")) -> dict[str, Any]:
    """A copy with every name known, and words in the case that the firmware takes."""
    schema = rules()
    known = {table: [name for key in keys for name in spellings(table, key)] for table, keys in schema.items()}
    choices = {key: allowed for keys in schema.values() for key, (_, allowed) in keys.items() if type(allowed) is list}
    upper_case = {key for key, allowed in choices.items() if str(allowed).isupper()}
    known["line"].append("k0")
    known["remote"] = list(REMOTE_KEYS)
    tables = check_keys(given, [*known, "channels", "version"], "")
    for table in known.keys() & tables.keys():
        if not isinstance(tables[table], dict):
            raise SettingsError(table, f"must be a table: write [{table}] once, on a line of its own")
        entries = tables[table] = check_keys(tables[table], known[table], table)
        for key, value in entries.items():
            if isinstance(value, str):
                word = value.strip().upper() if key in upper_case else value.strip().lower()
                entries[key] = _MILES.get(word, word)
    for table in required:
        if table not in tables:
            raise SettingsError(f"[{table}]", "is missing: add it. `relay21 init` writes a file to start from")
    return tables
