"""Zone 1 behind saturating CTs and CVTs, in the transient simulator. A fault at 0.84 is 5 % beyond it."""

import random

import pytest

from host_tests.helpers.exact_network import TYPES
from host_tests.helpers.scenarios import needs_dpsim
from relay21.settings import Settings
from relay21_host.replay.playback import play
from relay21_host.stream.session import Session

pytestmark = needs_dpsim


def zone_1_trips(seed, position_pu, km=None, fault=None, **local_end):
    from relay21_host.simulate import parse_scenario, simulate

    chance = random.Random(seed)
    km = km or chance.uniform(20, 150)
    line = {"length": km, "z1_ohm": [0.035 * km, 0.4 * km], "z0_ohm": [0.25 * km, 1.2 * km]}
    tables = {
        "system": {"frequency_hz": chance.choice([50, 60]), "voltage_kv": 230, "vt_ratio": 2000}
        | {"ct_ratio": 1200 if km < 60 else 600, "ct_secondary_a": 1},
        "line": line | {"c1_uf": 0.009 * km, "c0_uf": 0.006 * km},
    }
    drawn = {"type": chance.choice(TYPES), "inception_deg": chance.choice([0, chance.uniform(0, 360)])}
    scenario = tables | {
        "fault": drawn | {"position_pu": position_pu, "time_ms": 50} | (fault or {}),
        "local_end": local_end | {"noise_pu": 0.001},
        "load": {"angle_deg": chance.uniform(-15, 15)},
        "simulation": {"duration_ms": 190, "closed_loop": False, "seed": seed},
    }
    events = play(Session(tables), simulate(parse_scenario(scenario)).local, Settings(tables)).events
    cycles_per_ms = tables["system"]["frequency_hz"] / 1000
    return [(e["trip_time_ms"] - e["inception_ms"]) * cycles_per_ms for e in events if e["zone"] == 1]


@pytest.mark.parametrize("vt", ["passive", "active"])
@pytest.mark.parametrize("sir", [1, 2, 3, 10, 30])
def test_a_cvt_transient_does_not_overreach(sir, vt):
    assert not zone_1_trips(sir, 0.84, sir=sir, vt=vt)


@pytest.mark.parametrize(("limit_pu", "remanence"), [(4, 0), (8, 0.6), (15, -0.6)])
def test_ct_saturation_does_not_overreach(limit_pu, remanence):
    assert not zone_1_trips(limit_pu, 0.84, sir=0.3, ct_limit_pu=limit_pu, remanence=remanence)


@pytest.mark.parametrize("kind", ["BC", "CG"])
def test_a_long_line_that_rings_with_a_weak_source_does_not_overreach(kind):
    assert not zone_1_trips(0, 0.84, 375, {"type": kind, "inception_deg": 103}, sir=3)


@pytest.mark.parametrize(("kind", "km"), [("BC", 35), ("CAG", 70)])
def test_a_fault_at_the_voltage_peak_is_as_fast_as_any(kind, km):
    (cycles,) = zone_1_trips(0, 0.56, km, {"type": kind, "inception_deg": 80 if km < 50 else 104}, sir=1)
    assert cycles < 0.6


@pytest.mark.parametrize("local_end", [{"sir": 30, "vt": "active"}, {"sir": 0.3, "ct_limit_pu": 8}])
def test_a_fault_well_inside_still_trips(local_end):
    assert zone_1_trips(1, 0.4, **local_end)
