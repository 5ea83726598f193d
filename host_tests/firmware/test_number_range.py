"""No intermediate leaves its word, for any 16-bit input and the widest settings."""

import random

import numpy as np
import pytest

from host_tests.helpers.exact_network import TYPES
from host_tests.helpers.relay_driver import TURN, Rack, settings
from host_tests.helpers.words32 import SMALL_INT_BITS, VIPER_BITS, check
from relay21 import relay
from relay21.fault import takagi, window
from relay21.relay import Relay
from relay21.sampling import recorder, ring
from relay21.settings import Settings, SettingsError

ON = {"enabled": True}
WIDEST = {"shape": "polygon", "tilt_deg": 20, "earth_resistance_ohm": 2000, "resistance_ohm": 0.01}
EVERYTHING = {"link": ON, "reclose": ON, "zone4": ON}
EVERYTHING |= dict.fromkeys(("overcurrent", "earth_fault"), ON | {"curve": "iec_extreme", "pickup_pu": 0.1})
FAR = {"zone1": {"reach_pu": 5}, "zone2": WIDEST | {"reach_pu": 8}, "zone3": {"reach_pu": 8}}
EXTREMES = {
    "usual": {},
    "longest": FAR
    | {
        "zone1": {},
        "zone2": WIDEST | {"resistance_ohm": 1},
        "line": {"z1_ohm": [100, 790], "z0_ohm": [3000, 9500], "c1_uf": 20, "c0_uf": 15},
    },
    "shortest": {"line": {"z1_ohm": [0.09, 0.1], "z0_ohm": [0.1, 0.1]}, "zone1": {"reach_pu": 0.05}},
    "keenest": FAR | {"detector": {"pickup_pu": 0.01}, "filter": {"offset_removal": "mimic"}, "zone1": WIDEST},
}


@pytest.fixture
def checked(monkeypatch):
    kernels = {relay.step, ring.push, ring.pop, recorder.copy}
    for removal in ("taylor", "mimic"):
        schedule = Relay(settings(**EVERYTHING, filter={"offset_removal": removal})).schedule
        kernels |= {kernel for kernel, _ in schedule.stages()}
    for kernel in kernels | {window._take_survey, window._add_phasors}:
        check(monkeypatch, kernel, VIPER_BITS)
    chooser = window.WindowChooser
    for function in (takagi.Takagi.distance, takagi.multiply, takagi.divide_q16, chooser._find_runs, chooser._average):
        check(monkeypatch, function, SMALL_INT_BITS)


def hostile(chance):
    """One to three cycles. Full-scale square waves give the largest phasors, and steps the largest offsets."""
    k = np.arange(chance.randint(32, 96))[:, None]
    phases = [
        np.array([chance.random() * 7 for _ in range(6)]),
        np.angle(np.r_[TURN, TURN * chance.choice([1, -1, 1j])]),
        np.array([0, 0, 0, 1, 1, 1]) * chance.random() * 7,
        np.pi * np.array([chance.randint(0, 1) for _ in range(6)]) + chance.random() * 7,
    ]
    wave = np.cos(2 * np.pi * k / 32 * chance.choice([1, 1, 1, 0, 1.1, 3, 16]) + chance.choice(phases))
    wave = chance.choice([wave, np.sign(wave), np.sign(wave), np.sign(wave) * np.exp(-k / chance.uniform(3, 60))])
    return wave * [chance.choice([32768, 32768, 32768, 32768, 3000, 0]) for _ in range(6)]


@pytest.mark.parametrize("name", EXTREMES)
def test_no_input_overflows_a_kernel(checked, name):
    chance = random.Random(name)
    rack = Rack(settings(**EVERYTHING | EXTREMES[name]), cycles=0)
    for _ in range(6):
        rack.relay.reset()
        quiet = chance.choice(
            [hostile(chance)[:32], 14000 * np.cos(np.arange(32)[:, None] * np.pi / 16 - np.arange(6))]
        )
        for row in np.concatenate([*[quiet] * 5, *(hostile(chance) for _ in range(5))]):
            rack.step(row)
    assert rack.events()


def test_the_check_itself_finds_an_overflow(monkeypatch):
    check(monkeypatch, takagi.multiply, SMALL_INT_BITS)
    with pytest.raises(OverflowError):
        takagi.multiply(2**29, 2**29)


@pytest.mark.parametrize("kind", TYPES[:6])
def test_eq_13_matches_its_floating_point_form_on_any_phasors(checked, kind):
    line, noise, loop = settings(), np.random.default_rng(TYPES.index(kind)), TYPES.index(kind)
    z1, z0 = (line[f"line.{key}"] / line.ohms_per_count_ratio for key in ("z1_ohm", "z0_ohm"))
    pick = np.array([1.0 * (phase == kind[0]) - (phase == kind[1]) for phase in "ABC"])
    compared = 0
    for _ in range(200):
        fault, before = (noise.integers(-(2**23), 2**23, 12) >> noise.integers(0, 6) for _ in range(2))
        now, change = (parts[::2] + 1j * parts[1::2] for parts in (fault, fault - before))
        drop = pick @ now[3:] * z1 + pick.sum() * now[3:].sum() * (z0 - z1) / 3
        polarising = np.conj(pick @ (change[3:] - change[3:].mean()))
        expected = (pick @ now[:3] * polarising).imag / (drop * polarising).imag
        found = takagi.Takagi(line).distance(fault.tolist(), before.tolist(), loop, 625_000)
        if abs(np.sin(np.angle(drop * polarising))) > 0.2 and abs(expected) < 10:
            assert found / 65536 == pytest.approx(expected, rel=5e-4, abs=1e-4)
            compared += 1
    assert compared > 100


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"line": {"z1_ohm": [100, 5000], "z0_ohm": [100, 9000]}}, "line.z1_ohm"),
        ({"line": {"z1_ohm": [0, 0.001], "z0_ohm": [0, 0.003]}}, "line.z1_ohm"),
        ({"line": {"z0_ohm": [0, 900]}}, "line.z0_ohm"),
        ({"zone2": {"reach_pu": 80}}, "zone2.reach_pu"),
        ({"zone2": {"delay_ms": float("nan")}}, "zone2.delay_ms"),
        ({"zone5": {"enabled": True}}, "zone5.enabled"),
        ({"line": {"z1_ohm": [0.1, 1], "z0_ohm": [1, 3]}, "zone1": WIDEST}, "zone1.earth_resistance_ohm"),
    ],
)
def test_a_setting_that_would_overflow_is_refused_by_name(changes, name):
    with pytest.raises(SettingsError) as refusal:
        Relay(settings(**changes))
    assert refusal.value.name == name


def test_settings_survive_a_round_trip_and_a_later_format_is_refused():
    tables = settings(**EVERYTHING).tables()
    assert Settings(tables).tables() == tables
    with pytest.raises(SettingsError, match="upgrade"):
        Settings(tables | {"version": 2})
