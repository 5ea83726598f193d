"""Turning a plan's test tables into checks: one for each combination of the values that a table lists."""

import cmath
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from relay21.settings import Settings
from relay21_host.bench.checks import Check, Cycle, Overreach, Reach, Single
from relay21_host.bench.network import Network, source_ohm
from relay21_host.bench.reclosure import Reclosure
from relay21_host.bench.shot import FAULTS, VT_FAILURES, Reclose, Shot
from relay21_host.bench.table import Table
from relay21_host.characteristic import Characteristic, earth_tilt_deg

_COMMON = ("name", "faults", "sir", "load_pu", "load_deg")
_PLACED = (*_COMMON, "inception_deg", "at_pu", "impedance_ohm", "resistance_ohm")
_SEARCHED = (*_COMMON, "zone", "reach_ohm", "tolerance_percent", "step_percent", "duration_ms")
KEYS = {
    "shot": (*_PLACED, "zone", "time_ms", "tolerance_pu"),
    "reach": (*_SEARCHED, "inception_deg", "angles_deg", "resistive_reach_ohm", "tilt_deg"),
    "timing": (*_PLACED, "zone", "time_ms"),
    "no_trip": (*_PLACED, "duration_ms"),
    "overreach": (*_SEARCHED, "limit_percent"),
    "reclose": (*_PLACED, "time_ms", "dead_ms", "poles", "fault_is"),
}
_ZONES = ("1", "2", "3", "4")
_LONGEST_MS = 12000
_BREAKER_MS = 40  # a fault outlasts its latest allowed trip by this much, so that a late trip is still measured


def expand(kind: str, table: Table, system: Settings) -> Iterator[Check]:
    if kind == "reach":
        return _searches(table, system, FAULTS, 1)
    if kind == "overreach":
        return _overreaches(table, system)
    if kind == "reclose":
        return _cycles(table, system)
    return _singles(kind, table, system)


def _combinations(table: Table, faults: tuple[str, ...], **more: list[Any]) -> Iterator[tuple[str, Shot, list[Any]]]:
    """A name, a shot with no place or duration yet, and the values taken from `more`."""
    lists: dict[str, list[Any]] = {
        "{}": table.choices("faults", faults),
        "SIR {:g}": table.numbers("sir", 0.05, 100, 1),
        "inception {:g}°": table.numbers("inception_deg", -360, 360, 0),
        "through {:g} ohm": table.numbers("resistance_ohm", 0, 5000, 0),
    }
    load_pu, load_deg = table.number("load_pu", 0, 5, 0), table.number("load_deg", -180, 180, 0)
    for fault, sir, inception_deg, resistance_ohm, *rest in itertools.product(*lists.values(), *more.values()):
        conditions = zip(lists.items(), (fault, sir, inception_deg, resistance_ohm), strict=True)
        words = [form.format(value) for (form, values), value in conditions if len(values) > 1 or form == "{}"]
        shot = Shot(fault, 0j, 0, False, resistance_ohm, sir, inception_deg, load_pu, load_deg)
        yield ", ".join(words), shot, rest


def _places(table: Table, system: Settings) -> list[tuple[str, float | None, complex]]:
    if "at_pu" in table and "impedance_ohm" in table:
        raise table.error("at_pu and impedance_ohm both place the fault: keep one")
    if "impedance_ohm" in table:
        r, x = table.pair("impedance_ohm", 0, 20000, "[R, X] in primary ohms")
        return [(f" at {r:g} + j{x:g} ohm", None, complex(r, x))]
    if "at_pu" not in table and set(table.choices("faults", FAULTS + VT_FAILURES)) <= set(VT_FAILURES):
        return [("", None, 0j)]
    return [(f" at {at:g} pu", at, abs(at) * system["line.z1_ohm"]) for at in table.numbers("at_pu", -20, 20)]


def _limits(table: Table, key: str) -> tuple[float, float]:
    earliest, latest = table.pair(key, 0, _LONGEST_MS, "[earliest, latest]")
    if earliest >= latest:
        raise table.error(f"{key} must be [earliest, latest], with the smaller first")
    return earliest, latest


def _singles(kind: str, table: Table, system: Settings) -> Iterator[Single]:
    zone = int(table.choice("zone", _ZONES)) if "zone" in table else None
    tolerance_pu = table.number("tolerance_pu", 0.0001, 1) if "tolerance_pu" in table else None
    if tolerance_pu and "at_pu" not in table:
        raise table.error("tolerance_pu is a tolerance on at_pu: add at_pu")
    time_ms = None
    if kind == "no_trip":
        duration_ms = table.number("duration_ms", 5, _LONGEST_MS)
    else:
        time_ms = _limits(table, "time_ms")
        duration_ms = time_ms[1] + _BREAKER_MS
    faults = FAULTS + VT_FAILURES if kind == "no_trip" else FAULTS
    for name, shot, [(place, at_pu, ohm)] in _combinations(table, faults, places=_places(table, system)):
        shot = replace(shot, impedance_ohm=ohm, duration_ms=duration_ms, behind=(at_pu or 0) < 0)
        name = name.replace(shot.fault, shot.fault + place, 1)
        fault_type = shot.fault if kind == "shot" else None
        yield Single(kind, table.text("name"), name, shot, zone, time_ms, fault_type, at_pu, tolerance_pu)


def _cycles(table: Table, system: Settings) -> Iterator[Cycle]:
    time_ms, dead_ms = _limits(table, "time_ms"), _limits(table, "dead_ms")
    single = table.choice("poles", ("single", "three")) == "single"
    lasting = table.choices("fault_is", ("transient", "permanent"), "transient")
    combinations = _combinations(
        table, FAULTS[:3] if single else FAULTS, places=_places(table, system), lasting=lasting
    )
    for name, shot, [(place, at_pu, ohm), fault_is] in combinations:
        if (at_pu or 0) < 0:
            raise table.error("a fault behind the relay is not reclosed: give an at_pu above 0")
        poles, permanent = shot.fault[0] if single else "ABC", fault_is == "permanent"
        breaker = Reclose(poles, dead_ms[1] + _BREAKER_MS, permanent)
        shot = replace(shot, impedance_ohm=ohm, duration_ms=time_ms[1] + _BREAKER_MS, reclose=breaker)
        network = Reclosure(system, shot)
        cleared_ms, closing_ms = (
            1000 * (at_s - network.inception_s) for at_s in (network.cleared_s, network.closing_s)
        )
        name = name.replace(shot.fault, f"{fault_is} {shot.fault}{place}", 1)
        yield Cycle(table.text("name"), name, shot, poles, permanent, time_ms, dead_ms, cleared_ms, closing_ms)


def _searches(table: Table, system: Settings, faults: tuple[str, ...], step_percent: float) -> Iterator[Reach]:
    zone = int(table.choice("zone", _ZONES))
    line_deg = math.degrees(cmath.phase(system["line.z1_ohm"]))
    reach_ohm = cmath.rect(table.number("reach_ohm", 0.001, 20000), math.radians(line_deg))
    resistive_ohm = table.number("resistive_reach_ohm", 0.001, 20000) if "resistive_reach_ohm" in table else None
    tolerance = table.number("tolerance_percent", 0.1, 50, 5) / 100
    step = table.number("step_percent", 0.05, 100, step_percent) / 100
    duration_ms = (
        table.number("duration_ms", 5, _LONGEST_MS, 100) if zone == 1 else table.number("duration_ms", 5, _LONGEST_MS)
    )
    if "angles_deg" in table and table.number("load_pu", 0, 5, 0):
        raise table.error("load moves a zone's edge off the line angle: remove load_pu or angles_deg")
    angles = table.numbers("angles_deg", 10, 140, line_deg) if "angles_deg" in table else [line_deg]
    for name, shot, [angle_deg] in _combinations(table, faults, angles=angles):
        tilt_deg = table.number("tilt_deg", 0, 20, 3) + (earth_tilt_deg(system) if len(shot.phases) == 1 else 0)
        shot = replace(shot, duration_ms=duration_ms, behind=zone == 4)
        shape, source = Characteristic(reach_ohm, resistive_ohm, tilt_deg), source_ohm(system, shot)
        fresh, faded = (shape.boundary_ohm(angle_deg, share * source) for share in (1, _lasting_share(shot, system)))
        shot = replace(shot, impedance_ohm=cmath.rect((fresh + faded) / 2, math.radians(angle_deg)))
        if "inception_deg" not in table:  # with no offset, a table of states gives the same waveform
            shot = replace(shot, inception_deg=Network(system, shot).loop_deg)
        name = name.replace(shot.fault, f"{shot.fault} at {angle_deg:.0f}°", 1)
        yield Reach(table.text("name"), name, shot, zone, tolerance, step, abs(fresh - faded) / (fresh + faded))


def _lasting_share(shot: Shot, system: Settings) -> complex:
    """How much of the source impedance still stretches a mho once the memory has faded to the present V1."""
    if len(shot.phases) == 1:
        return complex(1 - 1 / (2 + system["line.z0_ohm"] / system["line.z1_ohm"]))
    return 0.5 if shot.fault in ("AB", "BC", "CA") else 0


def _overreaches(table: Table, system: Settings) -> Iterator[Overreach]:
    limit = table.number("limit_percent", 0, 50, 5) / 100
    # Only a fault with one loop has an instant that gives no offset at all.
    for steady in _searches(table, system, FAULTS[:6], 0.5):
        shot = replace(steady.shot, inception_deg=steady.shot.inception_deg - 90)
        # Wider by whole steps, so that both searches try the same points.
        wider = math.ceil((1 + steady.tolerance) * limit / steady.step) * steady.step
        offset = replace(steady, shot=shot, tolerance=min(steady.tolerance + wider, 0.95))
        yield Overreach(steady.test, steady.name, steady, offset, limit)
