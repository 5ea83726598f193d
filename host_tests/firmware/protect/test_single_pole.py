"""Single-pole tripping and reclosing, against phasors of the line with a pole open."""

import numpy as np
import pytest

from host_tests.helpers.exact_network import TYPES
from host_tests.helpers.relay_driver import TURN, VOLTS, Z0, Z1, Rack, balanced, seen_at, state
from relay21 import bus

CONTACTS = {"A": bus.TRIP_A, "B": bus.TRIP_B, "C": bus.TRIP_C}
ALL_CONTACTS = bus.TRIP_A | bus.TRIP_B | bus.TRIP_C
ON = {"single_pole": {"enabled": True, "dead_ms": 400}, "reclose": {"reclaim_ms": 400}}


def pole_open(phase="A", left=0.05, loaded=True):
    """Line-side VTs see what the healthy phases couple into the open one."""
    phasors = state().copy() if loaded else balanced()
    phasors["ABC".index(phase)] *= left
    phasors[3 + "ABC".index(phase)] = 0
    return phasors


def after_the_trip(inputs=False, loaded=True, **changes):
    rack = Rack(prefault=None if loaded else balanced(), cycles=0, **ON | changes)
    rack.relay.set_input(bus.IN_POLES, 7 * inputs)
    rack.play(state() if loaded else balanced(), 0.13).play(state("AG") if loaded else seen_at("AG", Z1 / 2), 0.05)
    rack.relay.set_input(bus.IN_POLES, 6 * inputs)
    return rack


@pytest.mark.parametrize("high_speed", [True, False])
@pytest.mark.parametrize("kind", TYPES)
def test_one_phase_to_earth_opens_its_own_pole_and_any_other_fault_all_three(kind, high_speed):
    expected = kind[0] if kind[1] == "G" else "ABC"
    for distance, ohms in ((0.02, 0), (0.3, 8), (0.7, 1)):
        rack = Rack(high_speed={"enabled": high_speed}, **ON).play(state(kind, distance, ohms), 0.09)
        assert rack.flags & (bus.TRIP | ALL_CONTACTS) == bus.TRIP + sum(CONTACTS[pole] for pole in expected)
        assert rack.events()[0].selected_poles == expected


def test_in_three_pole_mode_every_contact_closes_and_the_selection_is_still_given():
    rack = Rack().play(state("BG"), 0.06)
    assert rack.flags & ALL_CONTACTS == ALL_CONTACTS
    assert rack.events()[0].selected_poles == "B"


def test_a_delayed_trip_is_three_pole():
    rack = Rack(**ON).play(state("AG", 0.95), 0.4)
    assert (rack.cause, rack.flags & ALL_CONTACTS) == (bus.ZONE2, ALL_CONTACTS)


@pytest.mark.parametrize("loaded", [True, False])
@pytest.mark.parametrize("inputs", [True, False])
def test_the_pole_recloses_after_its_dead_time_and_the_relay_is_then_ready_again(inputs, loaded):
    healthy = state() if loaded else balanced()
    rack = after_the_trip(inputs, loaded).switch(pole_open(loaded=loaded), 1, until=bus.CLOSE)
    assert 0.4 < rack.time_s - rack.start_s < 0.44
    assert rack.flags & (bus.TRIP_B | bus.TRIP_C | bus.ALARM | bus.SWING | bus.POLE_OPEN) == bus.POLE_OPEN
    rack.switch(pole_open(loaded=loaded), 0.05).relay.set_input(bus.IN_POLES, 7 * inputs)
    assert not rack.switch(healthy, 0.8).flags & (bus.TRIP | bus.LOCKOUT | bus.ALARM)
    assert rack.play(state("CG") if loaded else seen_at("CG", Z1 / 2), 0.05).flags & ALL_CONTACTS == bus.TRIP_C


@pytest.mark.parametrize("hz", [0, 35, 45])
def test_an_open_pole_that_rings_or_keeps_its_charge_disturbs_nothing(hz):
    def ringing(time_s):
        return pole_open(left=0) + [VOLTS * np.exp(2j * np.pi * (hz - 50) * time_s - time_s), 0, 0, 0, 0, 0]

    rack = after_the_trip().switch(ringing, 1, until=bus.CLOSE)
    assert rack.flags & (bus.CLOSE | bus.TRIP_B | bus.TRIP_C | bus.ALARM | bus.SWING) == bus.CLOSE
    assert rack.relay.period_ns == pytest.approx(625_000, rel=1e-3)


def test_a_reclose_onto_the_fault_opens_all_three_poles_and_locks_out():
    rack = after_the_trip().switch(pole_open(), 1, until=bus.CLOSE).switch(pole_open(), 0.05).play(state("AG"), 0.06)
    assert rack.trip_ms < 35
    assert rack.flags & ALL_CONTACTS == ALL_CONTACTS
    assert rack.switch(balanced(0), 1).flags & (bus.CLOSE | bus.LOCKOUT) == bus.LOCKOUT
    faults = [(event.fault_type, event.forward, event.selected_poles) for event in rack.events() if event.fault_type]
    assert faults == [("AG", True, "A"), ("AG", True, "ABC")]


def second_fault(distance):
    """B to earth, fed through a source equal to the line, while A is open and the line is unloaded."""
    own, mutual = (2 * Z1 + Z0) / 3, (Z0 - Z1) / 3
    current = VOLTS * TURN[1] / ((1 + distance) * own)
    return np.array([0, distance * own * current, VOLTS * TURN[2] - mutual * current, 0, current, 0])


@pytest.mark.parametrize(("distance", "trips"), [(0.1, True), (0.75, True), (0.85, False)])
def test_a_second_fault_in_the_dead_time_keeps_its_reach_opens_all_three_and_locks_out(distance, trips):
    rack = after_the_trip(loaded=False).switch(pole_open(loaded=False), 0.2).play(second_fault(distance), 0.1)
    assert rack.flags & (ALL_CONTACTS | bus.LOCKOUT) == (ALL_CONTACTS | bus.LOCKOUT) * trips


def test_a_fault_that_spreads_before_the_pole_opens_takes_the_other_two():
    rack = Rack(**ON).play(state("AG"), 0.03)
    assert rack.flags & ALL_CONTACTS == bus.TRIP_A
    assert rack.play(state("ABG"), 0.035).flags & ALL_CONTACTS == ALL_CONTACTS


@pytest.mark.parametrize("inputs", [True, False])
def test_a_pole_that_fails_to_close_is_discordant(inputs):
    rack = after_the_trip(inputs).switch(pole_open(), 1, until=bus.CLOSE).switch(pole_open(), 0.6)
    assert (rack.cause, rack.flags & ALL_CONTACTS) == (bus.DISCORDANCE, ALL_CONTACTS)
    assert rack.trip_ms == pytest.approx(400, abs=15)  # the close pulse, and then the setting


def test_a_pole_that_opens_by_itself_is_discordant_only_by_its_input():
    for inputs in (True, False):
        rack = Rack(cycles=0, **ON)
        rack.relay.set_input(bus.IN_POLES, 7 * inputs)
        rack.play(state(), 0.13).relay.set_input(bus.IN_POLES, 5 * inputs)
        assert rack.switch(pole_open("B"), 0.4).cause == bus.DISCORDANCE * inputs


def test_a_vt_that_fails_in_the_dead_time_blocks_the_zones():
    rack = after_the_trip().switch(pole_open(), 0.15).switch(pole_open() * [1, 0, 1, 1, 1, 1], 0.2)
    assert rack.flags & (bus.TRIP | bus.ALARM) == bus.ALARM


def test_a_swing_in_the_dead_time_is_blocked():
    def swinging(time_s):  # through sources that equal the line
        far = VOLTS * TURN * np.exp(-1j * np.radians(15 + 540 * time_s))
        currents = (VOLTS * TURN - far) * [0, 1, 1]
        series = (np.eye(3) * Z1 + (Z0 - Z1) / 3)[1:, 1:]
        currents[1:] = np.linalg.solve(3 * series, currents[1:])
        return np.r_[0, VOLTS * TURN[1:] - series @ currents[1:], currents]

    rack = after_the_trip(single_pole={"enabled": True, "dead_ms": 800}).switch(swinging, 0.6)
    assert rack.flags & (bus.SWING | bus.TRIP_B | bus.TRIP_C) == bus.SWING
