"""Zone 1 behind saturating CTs and CVTs, in the transient simulator. Faults are 5 % beyond the reach."""

import random

import pytest

from exact_network import TYPES
from relay21.settings import Settings
from relay21_host.replay.playback import play
from relay21_host.replay.session import Session
from scenarios import needs_dpsim

pytestmark = needs_dpsim


def zone_1_trips(seed, position_pu, **local_end):
    from relay21_host.simulate import parse_scenario, simulate

    chance = random.Random(seed)
    km = chance.uniform(20, 150)
    line = {"length": km, "z1_ohm": [0.035 * km, 0.4 * km], "z0_ohm": [0.25 * km, 1.2 * km]}
    tables = {
        "system": {"frequency_hz": chance.choice([50, 60]), "voltage_kv": 230, "vt_ratio": 2000}
        | {"ct_ratio": 1200 if km < 60 else 600, "ct_secondary_a": 1},
        "line": line | {"c1_uf": 0.009 * km, "c0_uf": 0.006 * km},
    }
    fault = {"type": chance.choice(TYPES), "position_pu": position_pu, "time_ms": 50}
    scenario = tables | {
        "fault": fault | {"inception_deg": chance.choice([0, chance.uniform(0, 360)])},
        "local_end": local_end | {"noise_pu": 0.001},
        "load": {"angle_deg": chance.uniform(-15, 15)},
        "simulation": {"duration_ms": 190, "closed_loop": False, "seed": seed},
    }
    events = play(Session(tables), simulate(parse_scenario(scenario)).local, Settings(tables)).events
    return any(event["zone"] == 1 for event in events)


@pytest.mark.parametrize("vt", ["passive", "active"])
@pytest.mark.parametrize("sir", [1, 2, 3, 10, 30])
def test_a_cvt_transient_does_not_overreach(sir, vt):
    assert not zone_1_trips(sir, 0.84, sir=sir, vt=vt)


@pytest.mark.parametrize(("limit_pu", "remanence"), [(4, 0), (8, 0.6), (15, -0.6)])
def test_ct_saturation_does_not_overreach(limit_pu, remanence):
    assert not zone_1_trips(limit_pu, 0.84, sir=0.3, ct_limit_pu=limit_pu, remanence=remanence)


@pytest.mark.parametrize("local_end", [{"sir": 30, "vt": "active"}, {"sir": 0.3, "ct_limit_pu": 8}])
def test_a_fault_well_inside_still_trips(local_end):
    assert zone_1_trips(1, 0.4, **local_end)
