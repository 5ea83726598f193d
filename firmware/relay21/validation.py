"""Holds settings to their schema. A board needs this only for a moment, so it is apart from `settings`."""

from relay21.compat import TYPE_CHECKING
from relay21.settings import CURVES, FORMAT_VERSION, SCHEMA, SettingsError, rule_of

if TYPE_CHECKING:
    from typing import Any


def check(tables: "dict[str, Any]") -> "dict[str, Any]":
    """The values by their `table.key` names. Raises SettingsError for the first that is wrong or missing."""
    given = {}
    if not isinstance(tables, dict):
        raise SettingsError("settings", "must be a set of tables")
    for table, entries in tables.items():
        if table == "version":
            if entries != FORMAT_VERSION:
                raise SettingsError("version", "is %r, but this release reads 1: upgrade relay21" % (entries,))
        elif not isinstance(entries, dict):
            raise SettingsError(table, "is not in a table: put it under its [heading]")
        else:
            for key, value in entries.items():
                name = table + "." + key
                rule = rule_of(name)
                if rule is None:
                    raise SettingsError(name, "is not a setting")
                given[name] = _checked(name, value, rule[1])
    at = SCHEMA.find(" ! ")
    while at >= 0:
        name = SCHEMA[SCHEMA.rfind("\n", 0, at) + 1 : at]
        if name not in given:
            raise SettingsError(name, "is missing: add it")
        at = SCHEMA.find(" ! ", at + 1)
    if ("parallel.state" in given) != ("parallel.z0m_ohm" in given):
        raise SettingsError("parallel.state", "and parallel.z0m_ohm go together: give both")
    return given


def _is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def _checked(name: str, value: "Any", allowed: str) -> "Any":
    if allowed == "flag":
        if not isinstance(value, bool):
            raise SettingsError(name, "must be true or false, without quotes")
    elif allowed == "list":
        if not isinstance(value, list):
            raise SettingsError(name, "must be a list")
    elif allowed == "ohms":
        if not (isinstance(value, list) and len(value) == 2 and _is_number(value[0]) and _is_number(value[1])):
            raise SettingsError(name, "must be two numbers, [R, X] in primary ohms")
        if not (0 <= value[0] <= 20000 and 0.001 <= value[1] <= 20000):
            raise SettingsError(name, "must have R from 0 and X from 0.001, both up to 20000 ohm")
        return complex(value[0], value[1])
    elif ".." in allowed:
        low, high = allowed.split("..")
        if not (_is_number(value) and float(low) <= value <= float(high)):
            raise SettingsError(name, "must be a number from %s to %s, not %r" % (low, high, value))
    else:
        choices = (CURVES if allowed == "curve" else allowed).split("|")
        if _is_number(value) and value in (50, 60):
            value = int(value)
        if str(value) not in choices:
            raise SettingsError(name, "must be one of %s, not %r" % (", ".join(choices), value))
        return int(value) if str(value).isdigit() else value
    return value
