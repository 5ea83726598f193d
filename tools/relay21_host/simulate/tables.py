"""A scenario as TOML tables: finding the file, the names that it may hold, and changing its values."""

import copy
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from relay21.schema import rules
from relay21.settings import SettingsError
from relay21_host.errors import InputError
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file.names import check_keys
from relay21_host.text import read_toml
from relay21_host.wording import printable, quoted

Tables = dict[str, Any]

INVERTER_KEYS = ("inverter_mva", "inverter_output_pu", "inverter_limit_pu", "inverter_negative_gain")
END_KEYS = (
    *("sir", "z1_ohm", "z0_ohm", "angle_deg", "z0_ratio", "voltage_pu", "closed", "close_at_ms", "open_ms", "close_ms"),
    *("ct_limit_pu", "remanence", "vt", "vt_side", "noise_pu", "record_hz", "clock_ms"),
    *("open_at_ms", "open_poles", "stuck_closed", "stuck_open", "parallel_trip_ms", "parallel_close_at_ms"),
    *INVERTER_KEYS,
)
KEYS = {
    "simulation": ("duration_ms", "frequency_hz", "harmonics", "closed_loop", "channel_ms", "seed"),
    "load": ("angle_deg", "mw", "slip_hz", "swing_at_ms", "swing_deg"),
    "fault": (
        *("type", "position_pu", "circuit", "resistance_ohm"),
        *("time_ms", "after_ms", "inception_deg", "duration_ms", "permanent"),
        *("arc_ms", "final_resistance_ohm", "change_ms"),
    ),
    **dict.fromkeys(("ends", "local_end", "remote_end"), END_KEYS),
}
# Keys that say the same thing in two ways
END_RIVALS = {"sir": "z1_ohm", "z1_ohm": "sir", "z0_ohm": "z0_ratio", "z0_ratio": "z0_ohm"}
_RIVALS = END_RIVALS | {"mw": "angle_deg", "angle_deg": "mw"}


def example_names() -> list[str]:
    return sorted(path.stem for path in (EXAMPLES / "scenarios").glob("*.toml"))


def read_tables(path: str | PathLike[str]) -> Tables:
    """The name of a bundled example will do, unless a file has that name."""
    if str(path) in example_names() and not Path(path).is_file():
        return read_toml(EXAMPLES / "scenarios" / f"{path}.toml")
    return checked(read_toml(Path(path)), str(path))


def checked(given: Tables, name: str) -> Tables:
    """A copy, with the names of the tables, and of the simulator's own keys, known and in lower case."""

    def keys(entries: Any, table: str) -> Any:
        if isinstance(entries, list) and table == "fault":
            return [keys(entry, table) for entry in entries]
        if not isinstance(entries, dict):
            raise SettingsError(table, f"must be a table: write [{table}] on a line of its own.")
        return check_keys(entries, KEYS[table], table)

    try:
        tables = check_keys(given, [*KEYS, "sweep", *rules(), "remote", "channels", "version"], "")
        return {table: keys(entries, table) if table in KEYS else entries for table, entries in tables.items()}
    except SettingsError as problem:
        raise InputError(f"{name}: {printable(str(problem))}") from None


def typed(word: str) -> Any:
    """A value from the command line: TOML, or else plain text."""
    try:
        return tomllib.loads(f"value = {word}")["value"]
    except (ValueError, RecursionError):
        return word.strip()


def changed(tables: Tables, name: str, values: dict[str, Any]) -> Tables:
    """A copy with each `table.key` set. Of several faults, the first is changed."""
    tables = copy.deepcopy(tables)
    for dotted, value in values.items():
        table, _, key = dotted.strip().lower().partition(".")
        entries = tables.setdefault(table, {})
        entries = entries[0] if isinstance(entries, list) and entries else entries
        if not key or table == "sweep" or not isinstance(entries, dict):
            raise InputError(
                f"{name}: cannot change {quoted(dotted)}. Name a table and a key, as in fault.position_pu."
            )
        for given in [given for given in entries if given.lower() == key]:
            del entries[given]
        if table in KEYS:
            entries.pop(_RIVALS.get(key), None)
        if table == "ends":  # a value for both ends must not be hidden by one end's own
            for end in ("local_end", "remote_end"):
                tables[end] = {k: v for k, v in tables.get(end, {}).items() if k not in (key, _RIVALS.get(key))}
        entries[key] = value
    return tables
