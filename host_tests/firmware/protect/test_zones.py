"""The distance zones: reach, shape, direction, timers and speed."""

import cmath
import math
import random

import numpy as np
import pytest

from host_tests.helpers.exact_network import TYPES, polar
from host_tests.helpers.relay_driver import GRID, Z1, Rack, balanced, behind, seen_at, settings, state, with_sir
from relay21 import bus, meter

ZONE1 = bus.ZONE1 | bus.HIGH_SPEED
POLYGON = {"shape": "polygon", "resistance_ohm": 30, "earth_resistance_ohm": 60}


def shot(phasors, seconds=0.1, prefault=None, cycles=6, **changes):
    return Rack(prefault=balanced() if prefault is None else prefault, cycles=cycles, **changes).play(phasors, seconds)


@pytest.mark.parametrize("shape", ["mho", "polygon"])
@pytest.mark.parametrize("hz", [45, 50, 55, 65])
@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_static_reach_is_within_one_percent_from_45_to_65_hz(kind, hz, shape):
    grid = with_sir(1, off_nominal=hz / 50, load_deg=0)
    for distance, trips in ((0.792, True), (0.808, False)):
        rack = Rack(settings(zone1={"shape": shape}), hz, state(grid=grid), cycles=6 if hz == 50 else 24)
        assert bool(rack.play(state(kind, distance, 0, grid), 0.15).flags & bus.TRIP) == trips


@pytest.mark.parametrize("kind", TYPES)
def test_zone_1_trips_in_under_three_quarters_of_a_cycle_at_any_inception_angle(kind):
    for eighth in range(4):
        rack = Rack(cycles=6 + eighth / 8).play(state(kind, 0.56), 0.03)
        assert rack.cause == bus.HIGH_SPEED
        assert rack.trip_ms <= 15


@pytest.mark.parametrize("kind", TYPES)
def test_the_full_cycle_zone_alone_trips_in_a_cycle_and_a_half(kind):
    rack = Rack(high_speed={"enabled": False}).play(state(kind, 0.56), 0.04)
    assert rack.cause == bus.ZONE1
    assert rack.trip_ms <= 30


@pytest.mark.parametrize(("reach", "cause", "delay_ms"), [(1.0, bus.ZONE2, 300), (1.7, bus.ZONE3, 800)])
def test_the_delayed_zones_keep_their_times(reach, cause, delay_ms):
    rack = shot(seen_at("CG", reach * Z1), 0.9)
    assert rack.cause == cause
    assert delay_ms < rack.trip_ms < delay_ms + 35


def test_nothing_starts_beyond_zone_3():
    assert not shot(seen_at("AB", 2.05 * Z1), 0.2).flags & bus.PICKUP


def test_a_cleared_fault_resets_the_timer():
    rack = Rack(prefault=balanced())
    for _ in range(3):
        assert not rack.play(seen_at("AG", Z1), 0.25).flags & bus.TRIP
        rack.switch(balanced(), 0.15)


@pytest.mark.parametrize("off_deg", [-60, -30, 20])
def test_the_steady_three_phase_mho_is_the_textbook_circle(off_deg):
    edge = 0.8 * Z1 * polar(math.cos(math.radians(off_deg)), off_deg)
    for share, inside in ((0.98, True), (1.02, False)):
        rack = shot(seen_at("ABC", share * edge), 0.4, load_encroachment={"enabled": False})
        assert bool(rack.bus[bus.STARTS] & bus.ZONE1) == inside


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_memory_gives_a_fault_at_the_relay_its_direction(kind):
    assert Rack(high_speed={"enabled": False}).play(state(kind, 1e-4), 0.05).cause == bus.ZONE1
    assert not Rack().play(behind(kind), 1.0).flags & (bus.PICKUP | bus.ALARM)


def test_the_reverse_zone_sees_only_faults_behind():
    zone4 = {"enabled": True, "delay_ms": 100}
    rack = Rack(zone4=zone4).play(behind("BG", 1), 0.2)
    assert rack.cause == bus.ZONE4
    assert 100 < rack.trip_ms < 135
    assert not Rack(zone4=zone4).play(state("BG", 0.01), 0.2).starts & bus.ZONE4


def test_the_polygon_reaches_its_set_resistance():
    for ohms, trips in ((28, True), (32, False)):
        assert bool(shot(seen_at("BC", 0.4 * Z1 + ohms), zone1=POLYGON, high_speed={"enabled": False}).cause) == trips


@pytest.mark.parametrize("load_deg", [-35, 35])
@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_load_does_not_tilt_the_reactance_line(kind, load_deg):
    grid = with_sir(0.5, load_deg=load_deg)
    for distance, ohms, trips in ((0.84, 5, False), (0.84, 15, False), (0.84, 30, False), (0.7, 10, True)):
        rack = shot(state(kind, distance, ohms, grid), prefault=state(grid=grid), zone1=POLYGON)
        assert bool(rack.flags & bus.TRIP) == trips


@pytest.mark.parametrize("seed", range(40))
def test_odd_harmonics_and_noise_do_not_overreach_by_five_percent(seed):
    chance, noise = random.Random(seed), np.random.default_rng(seed)
    grid = with_sir(chance.choice([0.3, 0.3, 1, 5, 30]), load_deg=chance.uniform(-20, 20))
    fault, order, phase = state(chance.choice(TYPES), 0.84, 0, grid), chance.choice([3, 3, 5, 7]), chance.random() * 7
    rack = Rack(cycles=0)

    def distort(counts, angle):
        now = sizes[rack.time_s >= inception_s]
        return counts + 0.2 * abs(now) * np.cos(order * (angle + np.angle(now)) + phase) + noise.normal(0, 8, 6)

    sizes = [phasors / rack.per_count for phasors in (state(grid=grid), fault)]
    rack.distort, inception_s = distort, 0.16 + 0.02 * chance.random()
    assert not rack.play(state(grid=grid), inception_s).flags & bus.TRIP
    assert not rack.play(fault, 0.15).flags & bus.TRIP


def test_one_wild_sample_does_not_trip():
    rack, chance = Rack(), random.Random(1)
    for _ in range(20):
        wild = [np.array([chance.choice([-32768, 32767]) for _ in range(6)])]
        rack.distort = lambda counts, _, wild=wild: wild.pop() if wild else counts
        assert not rack.play(state(), 0.1 + 0.02 * chance.random()).flags & bus.TRIP


def test_the_six_loops_measure_the_line_to_a_solid_fault():
    for loop, kind in enumerate(TYPES[:6]):
        found = meter.loop_impedances(Rack().play(state(kind, 0.45), 0.1).relay)[loop]
        assert cmath.isclose(found, 0.45 * Z1, rel_tol=0.003)


def test_a_zone_that_is_switched_off_stays_off():
    rack = Rack(settings(GRID, zone1={"enabled": False})).play(state("AG", 0.2), 0.2)
    assert rack.starts == bus.ZONE2 | bus.ZONE3
    assert not rack.flags & bus.TRIP
