"""Overcurrent, directional earth fault and auto-reclose."""

import pytest

from host_tests.helpers.relay_driver import Rack, balanced, behind, state
from relay21 import bus

NO_ZONES = {f"zone{number}": {"enabled": False} for number in (1, 2, 3)}
# IEC 60255-151 and IEEE C37.112
CURVES = {
    "iec_standard": lambda m: 0.14 / (m**0.02 - 1),
    "iec_very": lambda m: 13.5 / (m - 1),
    "iec_extreme": lambda m: 80 / (m**2 - 1),
    "iec_long": lambda m: 120 / (m - 1),
    "ieee_moderate": lambda m: 0.0515 / (m**0.02 - 1) + 0.114,
    "ieee_very": lambda m: 19.61 / (m**2 - 1) + 0.491,
    "ieee_extreme": lambda m: 28.2 / (m**2 - 1) + 0.1217,
    "definite": lambda m: 1,
}


@pytest.mark.parametrize("multiple", [2.3, 19])
@pytest.mark.parametrize("curve", CURVES)
def test_the_curves_keep_their_times_to_two_percent_after_the_pickup(curve, multiple):
    dial = max(0.02, round(0.6 / CURVES[curve](multiple), 3))
    element = {"enabled": True, "curve": curve, "pickup_pu": 0.5, "time_dial": dial}
    rack = Rack(prefault=balanced(), overcurrent=element, **NO_ZONES)
    expected_ms = 1000 * dial * CURVES[curve](multiple)
    rack.switch(balanced(0.8, 0.5 * multiple, 80), 3, until=bus.TRIP)
    assert rack.cause == bus.OVERCURRENT
    assert 0.98 * expected_ms < rack.trip_ms < 1.02 * expected_ms + 25


def test_overcurrent_does_not_start_under_its_pickup():
    assert not Rack(overcurrent={"enabled": True}).switch(balanced(1, 1.47), 0.3).starts


def test_overcurrent_backs_up_a_failed_vt():
    rack = Rack(overcurrent={"enabled": True, "time_dial": 0.05}).play(state() * [0, 0, 0, 1, 1, 1], 0.2)
    assert rack.play(state("ABC") * [0, 0, 0, 1, 1, 1], 0.6).cause == bus.OVERCURRENT


@pytest.mark.parametrize(("directional", "phasors", "cause"), [
    (True, state("BG", 0.5, 200), bus.EARTH_FAULT),
    (True, behind("BG", 30), 0),
    (False, behind("BG", 30), bus.EARTH_FAULT),
])  # fmt: skip
def test_the_earth_fault_element_finds_what_the_zones_cannot_and_knows_its_direction(directional, phasors, cause):
    rack = Rack(earth_fault={"enabled": True, "time_dial": 0.05, "directional": directional})
    assert rack.play(phasors, 0.6).cause == cause


def tripped_and_open(distance=0.5, **reclose):
    rack = Rack(reclose={"enabled": True, "dead_ms": 300, "reclaim_ms": 400} | reclose)
    return rack.play(state("AG", distance), 0.5, until=bus.TRIP).play(state("AG", distance), 0.04)


def test_a_reclose_follows_the_dead_time_and_is_ready_again_after_the_reclaim_time():
    rack = tripped_and_open()
    for _ in range(2):
        rack.switch(balanced(0), 1, until=bus.CLOSE)
        assert 0.3 < rack.time_s - rack.start_s < 0.34
        assert not rack.play(state(), 0.6).flags & (bus.TRIP | bus.LOCKOUT)
        rack.play(state("AG"), 0.05)


def test_a_second_trip_locks_out():
    rack = tripped_and_open().switch(balanced(0), 1, until=bus.CLOSE).play(state("AG"), 0.07)
    assert rack.trip_ms < 35
    assert rack.switch(balanced(0), 1).flags & (bus.CLOSE | bus.LOCKOUT) == bus.LOCKOUT


def test_a_delayed_trip_or_a_stuck_breaker_locks_out():
    for rack in (tripped_and_open(0.95), tripped_and_open().play(state("AG"), 0.4)):
        assert rack.switch(balanced(0), 0.6).flags & (bus.CLOSE | bus.LOCKOUT) == bus.LOCKOUT


def test_reclosing_is_off_by_default():
    assert not Rack().play(state("AG"), 0.06).switch(balanced(0), 0.8).flags & bus.CLOSE
