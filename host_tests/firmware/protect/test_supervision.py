"""What blocks the zones, and what trips in their place."""

import itertools
from dataclasses import replace

import pytest

from host_tests.helpers.relay_driver import GRID, TURN, VOLTS, Z1, Rack, balanced, seen_at, state, swing, with_sir
from relay21 import bus

RADIAL = replace(GRID, sources=(Z1, 1e7j))
LOADED = replace(GRID, load_deg=35)
FAR_END_ONLY = replace(GRID, sources=(1e7j, Z1))


def off(name):
    return {name: {"enabled": False}}


@pytest.mark.parametrize("left", [(0, 1, 1), (1, 0, 0), (0, 0, 0), (1, 0.3, 1)])
def test_a_vt_failure_blocks_and_alarms_until_the_voltage_returns(left):
    rack = Rack().play(state() * [*left, 1, 1, 1], 1.0)
    assert rack.flags & (bus.TRIP | bus.ALARM) == bus.ALARM
    assert rack.events()[0].kind == "vt_failure"
    assert not rack.play(state() * [*left, 2, 2, 2], 0.2).flags & bus.TRIP
    assert not rack.play(state(), 0.3).bus[bus.FLAGS] & (bus.ALARM | bus.VT_FAILED)
    assert rack.play(state("AG"), 0.05).flags & bus.TRIP


def test_a_vt_that_fails_on_an_idle_line_still_blocks_when_load_comes():
    rack = Rack(prefault=balanced()).play(balanced() * [0, 1, 1, 1, 1, 1], 0.3)
    assert not rack.play(balanced(1, 1, 30) * [0, 1, 1, 1, 1, 1], 1.0).flags & bus.TRIP


def test_a_fault_that_the_far_end_still_feeds_is_no_vt_failure():
    rack = Rack(prefault=balanced()).play(seen_at("AG", 0.2 * Z1), 0.06)
    assert not rack.switch(state("AG", 0.2, 0, FAR_END_ONLY), 0.5).flags & bus.ALARM


@pytest.mark.parametrize("after", [(0.15, 1, 1, 0, 1, 1), (0.05, 1.1, 0.05, 0, 0, 0)])
def test_poles_that_other_protection_opens_are_no_vt_failure(after):
    rack = Rack(prefault=balanced(1, 0.05)).play(seen_at("AG", Z1), 0.06)
    assert not rack.switch(balanced(1, 0.05) * after, 0.5).flags & (bus.ALARM | bus.TRIP)


@pytest.mark.parametrize("slip_hz", [0.3, 1, 3, 5])
def test_a_power_swing_through_zone_1_does_not_trip(slip_hz):
    rack = Rack().play(swing(slip_hz), 1 / min(slip_hz, 1))
    assert rack.flags & (bus.TRIP | bus.SWING | bus.ALARM) == bus.SWING


def test_the_same_swing_trips_with_the_blocking_off():
    assert Rack(**off("power_swing")).play(swing(1), 1).flags & bus.TRIP


@pytest.mark.parametrize("at_deg", [90, 170, 260])
@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_a_fault_during_a_swing_trips_within_five_cycles(kind, at_deg):
    rack = Rack().play(swing(1), (at_deg - 15) / 360)
    assert rack.bus[bus.FLAGS] & bus.SWING_BLOCK
    assert rack.play(swing(1, (kind, 0.3, 0), at_deg), 0.1).cause & bus.ZONE1


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG"])
def test_an_external_fault_during_a_swing_does_not_trip_zone_1(kind):
    for distance, sir, way in itertools.product((0, 1), (0.3, 2), (1, -1)):
        grid = with_sir(sir, load_deg=15 * way)
        rack = Rack(prefault=state(grid=grid)).play(swing(2 * way, None, 15 * way, grid), 55 / 720)
        assert not rack.play(swing(2 * way, (kind, distance, 0), 70 * way, grid), 0.4).starts & bus.ZONE1


def test_heavy_load_inside_zone_3_is_blocked_and_a_fault_is_not():
    wide = {"zone3": {"reach_pu": 8}}
    heavy = balanced(0.95, 1.45, 28)
    assert Rack(prefault=heavy, **wide, **off("load_encroachment")).play(heavy, 0.9).cause == bus.ZONE3
    rack = Rack(prefault=heavy, **wide).play(heavy, 0.9)
    assert not rack.flags & bus.PICKUP
    assert rack.play(state("ABC", 0.5), 0.05).flags & bus.TRIP


@pytest.mark.parametrize(("kind", "distance"), [("ABC", 1e-4), ("ABC", 0.95), ("AG", 0.95), ("BC", 0.95)])
def test_switching_onto_a_fault_trips_at_once_anywhere_on_the_line(kind, distance):
    rack = Rack(prefault=balanced(0), cycles=16).play(state(kind, distance, 0, RADIAL), 0.1)
    assert rack.cause & bus.ONTO_FAULT
    assert rack.trip_ms < 35


@pytest.mark.parametrize("eighth", range(4))
def test_energising_a_healthy_line_does_not_trip_and_it_is_then_protected(eighth):
    rack = Rack(prefault=balanced(0), cycles=16 + eighth / 8).play(state(grid=LOADED), 0.3)
    assert not rack.flags & (bus.TRIP | bus.ALARM)
    assert rack.play(state("AG", 0.3, 0, LOADED), 0.05).cause == bus.HIGH_SPEED


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_closing_onto_a_fault_that_the_far_end_already_feeds_trips(kind):
    rack = Rack().play(state(kind, 0.5, 2), 0.06).switch(state(kind, 0.5, 2, FAR_END_ONLY), 0.4)
    assert not rack.bus[bus.FLAGS] & bus.TRIP
    assert rack.play(state(kind, 0.5, 2), 0.08).flags & bus.TRIP


def test_an_open_pole_does_not_trip_and_the_other_phases_stay_protected():
    one_open = balanced(1, 1, 10) * [0, 1, 1, 0, 1, 1]
    rack = Rack(prefault=balanced(1, 1, 10), earth_fault={"enabled": True, "time_dial": 0.05}).switch(one_open, 1.0)
    assert rack.flags & (bus.TRIP | bus.POLE_OPEN) == bus.POLE_OPEN
    current = VOLTS * (TURN[1] - TURN[2]) / (2.8 * Z1)
    assert rack.play(one_open + [0, -Z1 * current, Z1 * current, 0, current, -current], 0.06).cause & bus.ZONE1


def test_a_block_holds_the_trip_off():
    rack = Rack()
    rack.relay.set_input(bus.IN_BLOCK, 1)
    assert not rack.play(state("ABC", 0.1), 0.1).flags & (bus.TRIP | bus.ARMED)


def test_the_trip_lasts_its_minimum_pulse_and_seals_in_while_current_flows():
    rack = Rack().play(state("AG"), 0.03).switch(balanced(), 0.06)
    assert rack.bus[bus.FLAGS] & bus.TRIP
    assert not rack.play(balanced(), 0.04).bus[bus.FLAGS] & bus.TRIP
    assert Rack().play(state("AG"), 0.5).bus[bus.FLAGS] & bus.TRIP


def test_the_pickup_does_not_drop_after_a_high_speed_trip():
    rack = Rack().play(state("AG"), 0.03, until=bus.TRIP)
    for _ in range(100):
        assert rack.play(state("AG"), 1e-4).flags & bus.PICKUP
