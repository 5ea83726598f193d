"""The form of a [channels] table. What its names mean is settled against each record."""

from typing import Any

from relay21.settings import SettingsError
from relay21_host.records.model import ROLES
from relay21_host.records.units import UNITS, parse_unit
from relay21_host.settings_file.names import check_keys, number

OPTIONS = ("values", "current_values", "voltage_unit", "current_unit", "time_unit", "rate_hz")


def checked(given: Any, where: str) -> dict[str, Any] | None:
    if given is None:
        return None
    if not isinstance(given, dict):
        raise SettingsError(where, f"must be a table: write [{where}] on a line of its own")
    table = check_keys(given, (*ROLES, *OPTIONS), where)
    for trio in (ROLES[:3], ROLES[3:]):
        absent = [role for role in trio if role not in table]
        if 0 < len(absent) < 3:
            raise SettingsError(f"{where}.{absent[0]}", f"is missing: give all of {', '.join(trio)}, or none")
    for key, value in table.items():
        _check_entry(f"{where}.{key}", key, value)
    return table or None


def _check_entry(name: str, key: str, value: Any) -> None:
    if key in ROLES:
        terms = value if isinstance(value, list) else [value]
        if not terms or not all(type(term) in (int, str) and term for term in terms):
            raise SettingsError(name, 'must be a channel\'s "name", its number from 1, or a list of those to add')
    elif key == "rate_hz":
        number(name, value, 1)
    elif key.endswith("values"):
        if value not in ("primary", "secondary"):
            raise SettingsError(name, 'must be "primary" or "secondary"')
    else:
        kind, unit = key.removesuffix("_unit"), parse_unit(str(value))
        if unit is None or unit.kind != kind:
            raise SettingsError(name, f"must be one of {', '.join(UNITS[kind])}")
