"""Every setting, with its default and the values that it may take. docs/settings.md says what each one means."""

from relay21.compat import TYPE_CHECKING
from relay21.errors import SettingsError

if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = 1

# A default is a value, or one of these.
REQUIRED = "required"
ABSENT = None
# What is allowed is a tuple of the lowest and the highest number, a list of choices, or one of these.
FLAG = "flag"
OHMS = "ohms"  # [R, X]
LIST = "list"
ERRORS = "errors"  # [percent, degrees] for each phase
_PERCENT = (0, 100)

CURVES = [
    "iec_standard", "iec_very", "iec_extreme", "iec_long", "ieee_moderate", "ieee_very", "ieee_extreme", "definite",
]  # fmt: skip


def _zone(enabled: bool, reach_pu: float, longest_pu: float, delay_ms: float) -> "dict[str, tuple[Any, Any]]":
    return {
        "reach_pu": (reach_pu, (0.05, longest_pu)),
        "delay_ms": (delay_ms, (0, 10000)),
        "enabled": (enabled, FLAG),
        "shape": ("mho", ["mho", "polygon"]),
        "resistance_ohm": (ABSENT, (0.01, 2000)),
        "earth_resistance_ohm": (ABSENT, (0.01, 2000)),
        "tilt_deg": (3, (0, 20)),
    }


def rules() -> "dict[str, dict[str, tuple[Any, Any]]]":
    """Table, key, and (default, allowed). It is made when it is wanted, so that it takes no room on a board."""
    return {
        "system": {
            "frequency_hz": (REQUIRED, [50, 60]),
            "voltage_kv": (REQUIRED, (0.05, 1500)),
            "vt_ratio": (REQUIRED, (0.01, 50000)),
            "ct_ratio": (REQUIRED, (0.01, 50000)),
            "ct_secondary_a": (REQUIRED, (0.1, 10)),
            "phase_rotation": ("ABC", ["ABC", "ACB"]),
        },
        "line": {
            "length": (REQUIRED, (0.01, 1500)),
            "unit": ("km", ["km", "mi"]),
            "z1_ohm": (REQUIRED, OHMS),
            "z0_ohm": (REQUIRED, OHMS),
            "c1_uf": (ABSENT, (0, 500)),
            "c0_uf": (ABSENT, (0, 500)),
            "central_phase": (ABSENT, ["A", "B", "C"]),
            "sections": (ABSENT, LIST),
            "towers": (ABSENT, LIST),
        },
        "sources": {"local_z1_ohm": (ABSENT, OHMS), "remote_z1_ohm": (ABSENT, OHMS)},
        "parallel": {
            "state": (ABSENT, ["in_service", "earthed"]),
            "z0m_ohm": (ABSENT, OHMS),
            "c0m_uf": (ABSENT, (0, 500)),
            "z1_ohm": (ABSENT, OHMS),
            "z0_ohm": (ABSENT, OHMS),
        },
        "tolerances": {
            "x1_pct": (4, _PERCENT),
            "x0_pct": (20, _PERCENT),
            "resistance_pct": (30, _PERCENT),
            "capacitance_pct": (20, _PERCENT),
            "uneven_pct": (7.5, _PERCENT),
            "ct_pct": (2, _PERCENT),
            "vt_pct": (1, _PERCENT),
            "ct_match_pct": (ABSENT, _PERCENT),
            "vt_match_pct": (ABSENT, _PERCENT),
        },
        "mismatch": {"ct": (ABSENT, ERRORS), "vt": (ABSENT, ERRORS)},
        "filter": {"offset_removal": ("taylor", ["taylor", "mimic"])},
        "frequency": {"tracking": (True, FLAG)},
        "detector": {"pickup_pu": (0.1, (0.01, 5))},
        "zone1": _zone(enabled=True, reach_pu=0.8, longest_pu=5, delay_ms=0),
        "zone2": _zone(enabled=True, reach_pu=1.2, longest_pu=8, delay_ms=300),
        "zone3": _zone(enabled=True, reach_pu=2, longest_pu=8, delay_ms=800),
        "zone4": _zone(enabled=False, reach_pu=0.25, longest_pu=8, delay_ms=1000),
        "distance": {"min_current_pu": (0.1, (0.05, 5))},
        "high_speed": {"enabled": (True, FLAG)},
        "cvt_security": {"enabled": (True, FLAG)},
        "loss_of_potential": {"enabled": (True, FLAG)},
        "power_swing": {"enabled": (True, FLAG)},
        "load_encroachment": {"enabled": (True, FLAG), "max_load_pu": (1.5, (0.1, 5)), "angle_deg": (30, (5, 50))},
        "switch_onto_fault": {
            "enabled": (True, FLAG),
            "pickup_pu": (1.5, (0.1, 20)),
            "dead_ms": (200, (50, 10000)),
            "window_ms": (200, (50, 2000)),
        },
        "open_pole": {"enabled": (True, FLAG)},
        "overcurrent": {
            "enabled": (False, FLAG),
            "pickup_pu": (1.5, (0.1, 20)),
            "curve": ("iec_standard", CURVES),
            "time_dial": (0.3, (0.02, 15)),
        },
        "earth_fault": {
            "enabled": (False, FLAG),
            "pickup_pu": (0.2, (0.05, 20)),
            "curve": ("iec_standard", CURVES),
            "time_dial": (0.3, (0.02, 15)),
            "directional": (True, FLAG),
        },
        "trip": {"min_pulse_ms": (100, (20, 1000))},
        "reclose": {"enabled": (False, FLAG), "dead_ms": (500, (100, 60000)), "reclaim_ms": (10000, (200, 180000))},
        "single_pole": {"enabled": (False, FLAG), "dead_ms": (800, (100, 5000)), "discordance_ms": (300, (50, 5000))},
        "events": {"save": ("on_request", ["on_request", "line_open", "quiet"])},
        "link": {
            "enabled": (False, FLAG),
            "end": ("A", ["A", "B"]),
            "baud": (115200, (38400, 1000000)),
            "timeout_ms": (500, (50, 10000)),
            "permissive": (True, FLAG),
            "resistance_compensation": (True, FLAG),
        },
    }


def check(tables: "dict[str, Any]") -> "tuple[dict[str, Any], list[str]]":
    """Every setting's value by its `table.key` name, and the names that were given.

    Raises SettingsError for the first that is wrong or missing.
    """
    if not isinstance(tables, dict):
        raise SettingsError("settings", "must be a set of tables")
    schema = rules()
    values = {table + "." + key: rule[0] for table in schema for key, rule in schema[table].items()}
    given = []
    for table, entries in tables.items():
        if table == "version":
            if entries != FORMAT_VERSION:
                raise SettingsError("version", "is %r, but this release reads 1: upgrade relay21" % (entries,))
            continue
        if not isinstance(entries, dict):
            raise SettingsError(table, "is not in a table: put it under its [heading]")
        for key, value in entries.items():
            name = table + "." + key
            if name not in values:
                raise SettingsError(name, "is not a setting")
            values[name] = _checked(name, value, schema[table][key][1])
            given.append(name)
    for name, value in values.items():
        if value == REQUIRED:
            raise SettingsError(name, "is missing: add it")
    if ("parallel.state" in given) != ("parallel.z0m_ohm" in given):
        raise SettingsError("parallel.state", "and parallel.z0m_ohm go together: give both")
    return values, given


def _is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def _is_pair(value: "Any") -> bool:
    return isinstance(value, list) and len(value) == 2 and _is_number(value[0]) and _is_number(value[1])


def _checked(name: str, value: "Any", allowed: "Any") -> "Any":
    if allowed == FLAG:
        if not isinstance(value, bool):
            raise SettingsError(name, "must be true or false, without quotes")
    elif allowed == LIST:
        if not isinstance(value, list):
            raise SettingsError(name, "must be a list")
    elif allowed == ERRORS:
        phases: Any = value if isinstance(value, list) and len(value) == 3 else [None]
        for pair in phases:
            if not (_is_pair(pair) and abs(pair[0]) <= 20 and abs(pair[1]) <= 20):
                raise SettingsError(name, "must be three pairs, [percent, degrees], each from -20 to 20")
    elif allowed == OHMS:
        if not _is_pair(value):
            raise SettingsError(name, "must be two numbers, [R, X] in primary ohms")
        if not (0 <= value[0] <= 20000 and 0.001 <= value[1] <= 20000):
            raise SettingsError(name, "must have R from 0 and X from 0.001, both up to 20000 ohm")
        return complex(value[0], value[1])
    elif isinstance(allowed, tuple):
        lowest, highest = allowed
        if not (_is_number(value) and lowest <= value <= highest):
            raise SettingsError(name, "must be a number from %s to %s, not %r" % (lowest, highest, value))
    else:
        for choice in allowed:
            if value in (choice, str(choice)):  # 50, 50.0 and "50" are one choice
                return choice
        raise SettingsError(name, "must be one of %s, not %r" % (", ".join(map(str, allowed)), value))
    return value
