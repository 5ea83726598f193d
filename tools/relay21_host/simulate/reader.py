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
from relay21_host.simulate.scenario import ENDS, FAULT_TYPES, End, Fault, Inverter, Scenario, Swing, pole_bits
from relay21_host.simulate.tables import END_KEYS, END_RIVALS, INVERTER_KEYS, KEYS, checked, read_tables

LONGEST_MS = 30_000
_MOST_FAULTS = 8
_SLOWEST_CYCLE_MS = 25
_SPELLINGS = {"BA": "AB", "CB": "BC", "AC": "CA", "BAG": "ABG", "CBG": "BCG", "ACG": "CAG"}
_POLE_SETS = ("A", "B", "C", "AB", "BC", "CA", "AC", "BA", "CB", "ABC", "none")
_MACHINE_KEYS = ("sir", "z1_ohm", "angle_deg", "z0_ratio", "voltage_pu")
# Per unit of an inverter plant's rating: its current loop's gain with the reactance of its filter and transformer,
# and that transformer's zero sequence.
_INVERTER_Z1_PU = 5 + 0.15j
_INVERTER_Z0_PU = 0.004 + 0.1j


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
    if shared := [key for key in INVERTER_KEYS if key in table("ends")]:
        raise table("ends").error(f"only one end can be an inverter: move {shared[0]} to [local_end] or [remote_end]")
    _end(table("ends"), settings, "local")  # so that a mistake there is reported under that name
    scenario = Scenario(
        name=name,
        settings=settings,
        remote_settings=line.remote_settings,
        ends={end: _end(_own_and_shared(tables, name, end), settings, end) for end in ENDS},
        faults=_faults(tables.get("fault", []), name, settings, duration_ms),
        load_deg=load.number("angle_deg", -90, 90, 10),
        load_mw=_optional(load, "mw", -1e5, 1e5),
        swing=_swing(load),
        frequency_hz=simulation.number("frequency_hz", 40, 70, settings.frequency_hz),
        harmonics=_harmonics(name, simulation.value("harmonics", {})),
        duration_ms=duration_ms,
        closed_loop=_flag(simulation, "closed_loop", True),
        channel_ms=simulation.number("channel_ms", 0, 1000, 10),
        seed=int(simulation.number("seed", 0, 2**32, 0)),
        warnings=tuple(line.warnings),
    )
    for end, other in (ENDS, ENDS[::-1]):
        _check_parallel_breaker(scenario, scenario.ends[end], table(f"{end}_end"))
        if scenario.ends[end].inverter:
            _check_inverter(scenario.ends[end], scenario.ends[other], table(f"{end}_end"))
            if tables.get("load"):
                raise load.error("an inverter sets the load, and does not swing. Remove this table")
    return scenario


def _check_parallel_breaker(scenario: Scenario, end: End, table: Table) -> None:
    if end.switches_parallel and scenario.settings["parallel.state"] != "in_service":
        raise table.error('a breaker on the parallel circuit needs a [parallel] table with state = "in_service"')
    if end.parallel_trip_ms is not None and not any(fault.circuit == "parallel" for fault in scenario.faults):
        raise table.error('parallel_trip_ms counts from a fault with circuit = "parallel": add one, or remove the key')


def _check_inverter(end: End, other: End, table: Table) -> None:
    if other.inverter or not (other.voltage_pu and other.closed and end.closed):
        raise table.error("an inverter follows the grid: it needs a machine at the other end, and both breakers closed")


def _only_with(table: Table, needed: str, *keys: str) -> None:
    for key in keys:
        if key in table and needed not in table:
            raise table.error(f"{key} goes with {needed}: add that, or remove {key}")


def _swing(load: Table) -> Swing | None:
    _only_with(load, "slip_hz", "swing_at_ms", "swing_deg")
    if "slip_hz" not in load:
        return None
    return Swing(
        slip_hz=load.number("slip_hz", -10, 10),
        start_ms=load.number("swing_at_ms", 0, LONGEST_MS, 100),
        peak_deg=_optional(load, "swing_deg", -180, 180),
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
    if "inverter_mva" in own:
        shared = {key: value for key, value in shared.items() if key not in (*_MACHINE_KEYS, "z0_ohm")}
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


def _inverter(table: Table, settings: Settings) -> Inverter | None:
    _only_with(table, "inverter_mva", *INVERTER_KEYS)
    if "inverter_mva" not in table:
        return None
    if machine := [key for key in _MACHINE_KEYS if key in table]:
        raise table.error(f"{machine[0]} describes a machine, and inverter_mva an inverter: remove one")
    return Inverter(
        base_ohm=settings["system.voltage_kv"] ** 2 / table.number("inverter_mva", 1, 10_000),
        output_pu=table.number("inverter_output_pu", 0, 1, 1),
        limit_pu=table.number("inverter_limit_pu", 1, 2, 1.2),
        negative_gain=table.number("inverter_negative_gain", 0, 6, 0),
    )


def _poles(table: Table, key: str, default: str) -> int:
    return pole_bits(table.choice(key, _POLE_SETS, default))


def _end(table: Table, settings: Settings, end: str) -> End:
    for key, rival in END_RIVALS.items():
        if key in table and rival in table:
            raise table.error(f"give {key} or {rival}, not both")
    if inverter := _inverter(table, settings):
        z1, z0 = _INVERTER_Z1_PU * inverter.base_ohm, _INVERTER_Z0_PU * inverter.base_ohm
    else:
        z1 = _source_z1(table, settings, end)
        z0 = z1 * table.number("z0_ratio", 0.1, 1000, 1.5)
    _only_with(table, "open_at_ms", "open_poles")
    closed = _flag(table, "closed", "close_at_ms" not in table)
    if closed and "close_at_ms" in table:
        raise table.error("close_at_ms needs a breaker that starts open: remove closed = true")
    return End(
        z1_ohm=z1,
        z0_ohm=_ohms(table, "z0_ohm") if "z0_ohm" in table else z0,
        voltage_pu=table.number("voltage_pu", 0, 1.5, 1),
        inverter=inverter,
        closed=closed,
        close_at_ms=_optional(table, "close_at_ms", 0, LONGEST_MS),
        open_at_ms=_optional(table, "open_at_ms", 0, LONGEST_MS),
        open_poles=_poles(table, "open_poles", "ABC"),
        open_ms=table.number("open_ms", 0, LONGEST_MS, 40),
        close_ms=table.number("close_ms", 0, 1000, 60),
        stuck_closed=_poles(table, "stuck_closed", "none"),
        stuck_open=_poles(table, "stuck_open", "none"),
        parallel_trip_ms=_optional(table, "parallel_trip_ms", 0, LONGEST_MS),
        parallel_close_at_ms=_optional(table, "parallel_close_at_ms", 0, LONGEST_MS),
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
    _only_with(table, "final_resistance_ohm", "change_ms")
    if "final_resistance_ohm" in table and not table.number("resistance_ohm", 0, 1e5, 0):
        raise table.error("final_resistance_ohm needs a resistance_ohm above 0 to start from")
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
        arc_ms=table.number("arc_ms", 0, LONGEST_MS, 0),
        final_resistance_ohm=_optional(table, "final_resistance_ohm", 0.01, 1e5),
        change_ms=table.number("change_ms", 1, LONGEST_MS, 1000),
    )
