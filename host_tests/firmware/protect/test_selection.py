"""Six loops and phase selection, against exact solutions of the network."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from host_tests.helpers.exact_network import TYPES
from host_tests.helpers.relay_driver import GRID, Z0, Z1, Rack, balanced, settings, state, with_sir
from relay21 import bus

SLOW = {"high_speed": {"enabled": False}}


@pytest.mark.parametrize("kind", TYPES[:6])
def test_each_loop_gives_the_textbook_distance_and_only_the_faulted_one_is_believed(kind):
    words, loop = Rack().play(state(kind, 0.45), 0.1).bus, TYPES.index(kind)
    assert words[bus.LOOP_DISTANCE + loop] / 4096 == pytest.approx(0.45, abs=0.003)
    assert words[bus.LOOP_FAULT_VOLTAGE + loop] < bus.NOMINAL_VOLTAGE / 200
    inside = [other for other in range(6) if words[bus.LOOP_DISTANCE + other] < 4096]
    assert [other for other in inside if (words[bus.ZONE_LOOPS] & words[bus.LOOPS_AHEAD]) >> other & 1] == [loop]


@pytest.mark.parametrize("elsewhere", [0, 1], ids=["behind", "beyond"])
@pytest.mark.parametrize(("other", "own"), list(itertools.permutations("ABC", 2)))
def test_a_fault_on_the_line_during_an_external_one_opens_its_own_pole(other, own, elsewhere):
    external = (other + "G", elsewhere, 1)
    rack = Rack().play(state(*external), 0.05)
    assert not rack.flags & bus.TRIP
    assert rack.play(GRID.solve([external, (own + "G", 0.5, 1)])[0], 0.07).trip_ms < 30
    assert rack.bus[bus.SELECTED_POLES] == 1 << "ABC".index(own)


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
@pytest.mark.parametrize("shape", ["mho", "polygon"])
def test_the_leading_phase_does_not_overreach_with_two_phases_to_earth(shape, rotation):
    chance = random.Random(shape + rotation)
    for _ in range(8):
        grid = with_sir(chance.choice([0.2, 1, 5]), load_deg=chance.uniform(-10, 10), rotation=rotation)
        fault = state(chance.choice(["ABG", "BCG", "CAG"]), 0.9, chance.uniform(2, 20), grid)
        rack = Rack(settings(grid, zone1={"shape": shape}), prefault=state(grid=grid))
        assert not rack.play(fault, 0.12).flags & bus.TRIP


@pytest.mark.parametrize("phase", range(3))
def test_an_inverter_that_feeds_only_load_and_zero_sequence_trips_the_faulted_pole(phase):
    load = balanced(1, 0.9)
    fault = load + np.r_[0, 0, 0, [-0.6j * load[3 + phase]] * 3]
    fault[phase] = 0.4 * (Z1 * fault[3 + phase] + (Z0 - Z1) * fault[3:].mean())
    rack = Rack(prefault=load).play(fault, 0.08)
    assert rack.trip_ms < 30
    event = rack.events()[0]
    assert (event.fault_type, event.forward, event.selected_poles) == ("ABC"[phase] + "G", True, "ABC"[phase])


@pytest.mark.parametrize("sir", [5, 30])
def test_a_weak_source_costs_no_time_when_the_voltage_has_no_transient(sir):
    grid = with_sir(sir, load_deg=0)
    for kind in ("AG", "BC"):
        assert Rack(prefault=state(grid=grid), **SLOW).play(state(kind, 0.6, 0, grid), 0.05).trip_ms < 25


def test_a_growing_load_with_some_unbalance_starts_no_record_and_a_growing_earth_fault_does():
    def load(time_s):
        return balanced(1, 0.2 + time_s) * [1, 1, 1, 1.05, 1, 0.97]

    assert not Rack(prefault=load(0)).switch(load, 1).events()
    leak = state("AG", 0.4, 100) - state()
    (event,) = Rack().switch(lambda time_s: state() + leak * time_s / 2, 1).events()
    assert (event.fault_type, event.forward) == ("AG", True)


def test_a_swing_that_turns_back_at_160_degrees_does_not_trip():
    level, opposed = (state(grid=replace(GRID, load_deg=deg)) for deg in (0, 180))

    def swing(time_s):
        angle = np.radians(15 + 145 * np.sin(np.pi * time_s / 1.6) ** 2)
        return (level + opposed + (level - opposed) * np.exp(-1j * angle)) / 2

    assert Rack().switch(swing, 1.6).flags & (bus.TRIP | bus.SWING) == bus.SWING


def test_a_fault_on_the_bus_does_not_trip_when_a_saturating_ct_turns_its_current():
    behind = state("ABG", 0, 0)
    rack = Rack().play(behind, 0.04)
    assert not rack.switch(behind * [1, 1, 1, 0.5j - 0.2, 1, 1], 0.03).flags & bus.TRIP
