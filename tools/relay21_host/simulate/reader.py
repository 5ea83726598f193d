"""Reads a scenario: a settings file with a few more tables."""

import cmath
import math
from os import PathLike
from pathlib import Path
from typing import Any

from relay21.relay import Relay
from relay21.settings import Settings, SettingsError
from relay21_host.bench.table import Table
from relay21_host.errors import InputError
from relay21_host.settings_file import settings_from_tables
from relay21_host.simulate.instruments import VT_KINDS
from relay21_host.simulate.line import is_passive
from relay21_host.simulate.scenario import ENDS, FAULT_TYPES, End, Fault, Scenario
from relay21_host.simulate.tables import END_KEYS, END_RIVALS, KEYS, checked, read_tables

LONGEST_MS = 30_000
_MOST_FAULTS = 8
_SLOWEST_CYCLE_MS = 25
_SPELLINGS = {"BA": "AB", "CB": "BC", "AC": "CA", "BAG": "ABG", "CBG": "BCG", "ACG": "CAG"}


def load_scenario(path: str | PathLike[str]) -> Scenario:
    return parse_scenario(read_tables(path), str(path))


def parse_scenario(tables: dict[str, Any], name: str = "scenario") -> Scenario:
    """`tables` is the file's content. Raises InputError, which begins with `name`, for anything wrong in it."""
    tables = checked(tables, name)
    line = settings_from_tables(
        {key: value for key, value in tables.items() if key not in (*KEYS, "sweep")}, Path(name)
    )
    settings = line.settings
    try:
        Relay(settings, slots=1), Relay(line.remote_settings, slots=1)
    except SettingsError as problem:
        raise InputError(f"{name}: {problem}.") from None
    if line.remote_settings["system.phase_rotation"] != settings["system.phase_rotation"]:
        raise InputError(f"{name}: both simulated ends have the same phase labels. Remove remote.phase_rotation.")
    if not is_passive(settings):
        raise InputError(
            f"{name}: no real line has these values, and its simulation would grow without limit. The mutual values "
            "in [parallel] must be below the line's z0_ohm and c0_uf, and central_phase is for overhead lines only."
        )

    def table(key: str) -> Table:
        return Table(f"{name}: [{key}]", tables.get(key, {}), KEYS[key])

    simulation, load = table("simulation"), table("load")
    if "mw" in load and "angle_deg" in load:
        raise load.error("give mw or angle_deg, not both")
    duration_ms = simulation.number("duration_ms", 20, LONGEST_MS, 500)
    _end(table("ends"), settings, "local")  # so that a mistake there is reported under that name
    return Scenario(
        name=name,
        settings=settings,
        remote_settings=line.remote_settings,
        ends={end: _end(_own_and_shared(tables, name, end), settings, end) for end in ENDS},
        faults=_faults(tables.get("fault", []), name, settings, duration_ms),
        load_deg=load.number("angle_deg", -90, 90, 10),
        load_mw=_optional(load, "mw", -1e5, 1e5),
        frequency_hz=simulation.number("frequency_hz", 40, 70, settings.frequency_hz),
        harmonics=_harmonics(name, simulation.value("harmonics", {})),
        duration_ms=duration_ms,
        closed_loop=_flag(simulation, "closed_loop", True),
        channel_ms=simulation.number("channel_ms", 0, 1000, 10),
        seed=int(simulation.number("seed", 0, 2**32, 0)),
        warnings=tuple(line.warnings),
    )


def _optional(table: Table, key: str, low: float, high: float) -> float | None:
    return table.number(key, low, high) if key in table else None


def _flag(table: Table, key: str, default: bool) -> bool:
    value = table.value(key, default)
    if not isinstance(value, bool):
        raise table.error(f"{key} must be true or false, without quotes")
    return value


def _harmonics(name: str, entries: Any) -> dict[int, float]:
    table = Table(f"{name}: [simulation] harmonics", entries, [str(order) for order in range(2, 26)])
    return {int(order): table.number(order, 0, 0.3) for order in entries}


def _own_and_shared(tables: dict[str, Any], name: str, end: str) -> Table:
    where, own = f"{name}: [{end}_end]", tables.get(f"{end}_end", {})
    shared = {key: value for key, value in tables.get("ends", {}).items() if END_RIVALS.get(key) not in own}
    return Table(where, shared | own, END_KEYS)


def _ohms(table: Table, key: str) -> complex:
    ohms = complex(*table.pair(key, 0, 1e6, "[R, X] in primary ohms"))
    if ohms.imag < 1e-3:
        raise table.error(f"{key} must have a reactance of at least 0.001 ohm")
    return ohms


def _source_z1(table: Table, settings: Settings, end: str) -> complex:
    line, told = settings["line.z1_ohm"], settings[f"sources.{end}_z1_ohm"]
    if "z1_ohm" in table:
        z1 = _ohms(table, "z1_ohm")
    else:
        z1 = told if told and "sir" not in table else line * table.number("sir", 0.01, 1000, 1)
    return cmath.rect(abs(z1), math.radians(table.number("angle_deg", 5, 90))) if "angle_deg" in table else z1


def _end(table: Table, settings: Settings, end: str) -> End:
    for key, rival in END_RIVALS.items():
        if key in table and rival in table:
            raise table.error(f"give {key} or {rival}, not both")
    z1 = _source_z1(table, settings, end)
    closed = _flag(table, "closed", "close_at_ms" not in table)
    if closed and "close_at_ms" in table:
        raise table.error("close_at_ms needs a breaker that starts open: remove closed = true")
    return End(
        z1_ohm=z1,
        z0_ohm=_ohms(table, "z0_ohm") if "z0_ohm" in table else z1 * table.number("z0_ratio", 0.1, 1000, 1.5),
        voltage_pu=table.number("voltage_pu", 0, 1.5, 1),
        closed=closed,
        close_at_ms=_optional(table, "close_at_ms", 0, LONGEST_MS),
        open_ms=table.number("open_ms", 0, LONGEST_MS, 40),
        close_ms=table.number("close_ms", 0, 1000, 60),
        ct_limit_pu=_optional(table, "ct_limit_pu", 1, 1000),
        remanence=table.number("remanence", -0.9, 0.9, 0),
        vt=table.choice("vt", VT_KINDS, "ideal"),
        vt_side=table.choice("vt_side", ("line", "bus"), "line"),
        noise_pu=table.number("noise_pu", 0, 0.1, 0),
        record_hz=_optional(table, "record_hz", 800, 20_000),
        clock_ms=table.number("clock_ms", -1e8, 1e8, 0),
    )


def _faults(entries: Any, name: str, settings: Settings, duration_ms: float) -> tuple[Fault, ...]:
    entries = entries if isinstance(entries, list) else [entries]
    if len(entries) > _MOST_FAULTS:
        raise InputError(f"{name}: there are {len(entries)} faults. A scenario takes up to {_MOST_FAULTS}.")
    faults: list[Fault] = []
    latest_ms = 0.0
    for number, entry in enumerate(entries, 1):
        table = Table(f"{name}: [fault]" + (f" number {number}" if len(entries) > 1 else ""), entry, KEYS["fault"])
        fault = _fault(table, faults[-1] if faults else None)
        if fault.circuit == "parallel" and (settings["parallel.state"] is None or not 0 <= fault.position_pu <= 1):
            raise table.error("a fault on the parallel circuit needs a [parallel] table, and position_pu from 0 to 1")
        latest_ms = (
            latest_ms * fault.follows + fault.time_ms + (0 if fault.inception_deg is None else _SLOWEST_CYCLE_MS)
        )
        if latest_ms >= duration_ms:
            raise table.error(f"it would begin as the run ends, at {duration_ms:g} ms: raise [simulation] duration_ms")
        faults.append(fault)
    return tuple(faults)


def _fault(table: Table, earlier: Fault | None) -> Fault:
    """A later fault has the place and the time of the one before it, unless it says otherwise."""
    kind = table.choice("type", (*FAULT_TYPES, *_SPELLINGS))
    if "after_ms" in table and (earlier is None or "time_ms" in table):
        raise table.error("after_ms counts from the fault before: it needs one, and cannot go with time_ms")
    follows = earlier is not None and "time_ms" not in table
    place = None if "position_pu" in table else earlier
    return Fault(
        type=_SPELLINGS.get(kind, kind),
        position_pu=place.position_pu if place else table.number("position_pu", -5, 6),
        circuit=table.choice("circuit", ("line", "parallel"), place.circuit if place else "line"),
        resistance_ohm=table.number("resistance_ohm", 0, 1e5, 0),
        time_ms=table.number("after_ms", 0, LONGEST_MS, 0) if follows else table.number("time_ms", 0, LONGEST_MS, 100),
        follows=follows,
        inception_deg=_optional(table, "inception_deg", -360, 360),
        duration_ms=_optional(table, "duration_ms", 0, LONGEST_MS),
        permanent=_flag(table, "permanent", False),
    )
