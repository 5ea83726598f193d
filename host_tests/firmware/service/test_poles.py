"""The contact and the input of each pole, on fake peripherals."""

import json
from pathlib import Path

import pytest

from host_tests.helpers.fake_board import PINS, RELEASED_PINS, TABLES, blank  # noqa: F401
from relay21 import bus
from relay21_host.device import text
from relay21_host.errors import InputError

# ruff: noqa: F811

SINGLE_POLE = TABLES | {"single_pole": {"enabled": True}}


def boot(board, settings, pins=PINS):
    Path("settings.json").write_text(json.dumps(settings))
    board.PINS = pins
    return board.boot()


def test_in_three_pole_mode_every_poles_contact_follows_trip(blank):
    boot(blank, TABLES).fault()
    edges = [[(at_s, on) for at_s, pin, on in blank.edges if pin == "trip" + pole] for pole in ("", "_a", "_b", "_c")]
    assert len(edges[0]) == 2 and edges == [edges[0]] * 4


def test_a_board_without_the_poles_pins_still_trips_three_poles(blank):
    boot(blank, TABLES, RELEASED_PINS).fault()
    assert blank.rises("trip") and blank.levels["healthy"] and "trip_a" not in blank.levels


def test_a_board_without_them_refuses_single_pole_tripping(blank):
    status = boot(blank, SINGLE_POLE, RELEASED_PINS).device.status()
    assert status["failure"] == "bad_settings" and not blank.levels["healthy"]
    assert "add trip_a, trip_b and trip_c to PINS in board.py" in status["problem"]


def test_a_board_with_only_some_poles_is_refused(blank):
    status = boot(blank, TABLES, RELEASED_PINS | {"trip_a": "trip_a"}).device.status()
    assert status["failure"] == "bad_settings" and "only some poles" in status["problem"]


def test_a_pole_that_opens_by_itself_trips_all_three(blank):
    board = boot(blank, SINGLE_POLE)
    board.levels |= {"breaker_a": 1, "breaker_b": 1, "breaker_c": 1}
    board.run(0.05)
    board.levels["breaker_b"] = 0
    assert board.run(3, lambda: board.levels["trip"])
    board.run(0.3)
    assert all(board.rises(f"trip_{pole}") for pole in "abc")
    assert "pole_discordance" in [event["element"] for event in board.device.events()]


def test_status_and_events_name_the_poles(blank):
    board = boot(blank, SINGLE_POLE)
    board.levels |= {"breaker_a": 1, "breaker_c": 1}
    assert "inputs on (closed): A, C" in text.status(board.device.status())
    board.fault(then_s=-0.02)
    assert {"trip", "trip_a", "trip_b", "trip_c"} <= set(board.device.status()["flags"])
    board.run(0.4)
    assert "three poles" in text.event(board.device.event(1))


def test_injection_sets_the_poles_inputs(blank):
    board = boot(blank, SINGLE_POLE)
    with board.device.injection():
        for poles, bits in (("AC", 5), ("ABC", 7), ("none", 0)):
            board.device.command("inject poles " + poles)
            assert board.service.relay.bus[bus.IN_POLES] == bits
        with pytest.raises(InputError, match="poles ABC"):
            board.device.command("inject poles D")
