"""Each failure blocks tripping, opens the healthy contact and is counted by name. On fake peripherals."""

import json
from pathlib import Path

import pytest

from host_tests.helpers.fake_board import TABLES, Restart, blank, board, faults  # noqa: F401
from relay21 import bus
from relay21.measure import dft
from relay21_host.errors import InputError

# ruff: noqa: F811


def counted(board):
    return {name: count for name, count in board.device.status()["failures"].items() if count}


def test_a_fault_trips_for_the_minimum_pulse_and_latches_the_led(board):
    began_s = board.time_s + 0.01
    board.fault(0.03)
    (on_s, _, _), (off_s, _, _) = (edge for edge in board.edges if edge[1] == "trip")
    assert 0 < on_s - began_s < 0.03
    assert 0.1 <= off_s - on_s < 0.13
    assert board.rises("pickup") and board.levels["healthy"] and board.levels["trip_led"]
    assert counted(board) == {}
    board.device.command("clear")
    assert not board.levels["trip_led"]


def test_the_trip_is_sealed_in_while_the_fault_lasts(board):
    board.fault(0.5, then_s=-0.01)
    assert board.levels["trip"] and len(board.rises("trip")) == 1


@pytest.mark.parametrize(
    ("failure", "name"),
    [("silent", "adc_silent"), ("frozen", "adc_stuck"), (MemoryError("in the interrupt"), "interrupt_error")],
)
def test_a_failure_before_a_fault_blocks_it(board, failure, name):
    board.adc_failure = failure
    board.fault()
    status = board.device.status()
    assert not board.rises("trip") and not board.levels["healthy"]
    assert (status["mode"], status["failure"], counted(board)) == ("failed", name, {name: 1})


@pytest.mark.parametrize("failure", ["silent", "frozen", ValueError()])
def test_a_failure_during_a_trip_opens_the_contact(board, failure):
    board.fault(1, then_s=-0.95)
    assert board.levels["trip"]
    board.adc_failure = failure
    board.run(0.04)
    assert not board.levels["trip"] and not board.levels["pickup"] and not board.levels["healthy"]


@pytest.mark.parametrize("failure", ["silent", "frozen"])
@pytest.mark.parametrize("seconds", [0.001, 0.004, 0.013, 0.05])
def test_a_gap_in_the_samples_never_trips_and_protection_comes_back(board, failure, seconds):
    board.adc_failure = failure
    board.run(0)
    board.wait(seconds)
    board.adc_failure = None
    board.run(0.02)
    assert not board.levels["healthy"] and sum(counted(board).values()) == 1
    assert board.run(0.5, lambda: board.levels["healthy"])
    assert not board.rises("trip") and not board.rises("pickup")
    board.run(0.05)
    board.fault()
    assert board.rises("trip")


def test_interrupts_held_off_are_an_overrun(board):
    board.source = faults((board.time_s, board.time_s + 0.1))
    board.wait(0.002, interrupts=False)
    board.run(0.15)
    assert counted(board) == {"overrun": 1}
    assert not board.rises("trip") and not board.levels["healthy"]


def test_a_conversion_read_twice_after_a_flash_write_is_not_a_stuck_adc(board):
    board.device.command("pause")
    board.wait(0.045, interrupts=False)
    board.time_s += 50e-6
    board.handler(None)
    assert counted(board) == {}


def test_the_watchdog_is_fed_only_while_samples_come_and_the_events_survive_it(board):
    board.fault()
    board.run(5.5)
    board.adc_failure = "silent"
    with pytest.raises(Restart, match="watchdog"):
        board.run(5.1)
    board.adc_failure, board.fired = None, True
    status = board.boot().device.status()
    assert status["healthy"] and counted(board) == {"watchdog": 1} and "adc_silent" in status["problem"]
    assert board.device.events()[0]["trip"]


def test_a_board_with_no_adc_stays_up_to_say_so_and_can_be_tested_by_injection(blank):
    blank.adc_failure = "silent"
    blank.boot().run(6)
    assert blank.device.status()["failure"] == "adc_silent"
    with blank.device.injection():
        shot = blank.device.inject(faults((0.05, 0.12)), 0.15)
    assert 0.05 < shot.trip_s < 0.08 and not blank.rises("trip")


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("settings.json", None, "no settings"),
        ("settings.json", '{"system": {"freq', "damaged"),
        ("settings.json", "[]", "no settings"),
        ("settings.json", json.dumps(TABLES | {"zone1": {"reach_pu": 80}}), "zone1.reach_pu"),
        ("settings.json", json.dumps(TABLES | {"version": 2}), "upgrade"),
        ("calibration.json", '{"version": 1}', "six numbers"),
    ],
)
def test_bad_settings_block_and_are_explained(blank, name, content, reason):
    Path(name).write_text(content) if content else Path(name).unlink()
    blank.boot().fault()
    status = blank.device.status()
    assert counted(blank) == {"bad_settings": 1} and reason in status["problem"]
    assert not blank.rises("trip") and not blank.rises("healthy")


def test_a_wrong_kernel_fails_the_self_test(blank, monkeypatch):
    right = dft.update

    def wrong(own, words):
        words[bus.CHANGE + 4] += words[bus.CHANGE + 4] >> 5
        right(own, words)

    monkeypatch.setattr(dft, "update", wrong)
    blank.boot().fault()
    assert counted(blank) == {"self_test": 1} and "channel 5" in blank.device.status()["problem"]
    assert not blank.rises("trip") and not blank.rises("healthy")


@pytest.mark.parametrize(
    "changes",
    [
        {"system": {"frequency_hz": 50, "phase_rotation": "ACB"}},
        {"zone1": {"enabled": False}},
        {"zone1": {"delay_ms": 200}},
        {"zone1": {"reach_pu": 0.05}},
        {"zone1": {"shape": "polygon"}},
        {"line": {"z1_ohm": [0.05, 0.4], "z0_ohm": [0.2, 1.2]}},
        {"line": {"z1_ohm": [30, 400], "z0_ohm": [200, 1200]}},
        {"line": {"z1_ohm": [20, 10], "z0_ohm": [50, 40]}},
        {"detector": {"pickup_pu": 5}, "distance": {"min_current_pu": 5}},
        {"detector": {"pickup_pu": 0.01}, "overcurrent": {"enabled": True, "pickup_pu": 0.1, "curve": "definite"}},
        {"load_encroachment": {"max_load_pu": 5, "angle_deg": 50}},
        {"filter": {"offset_removal": "mimic"}, "high_speed": {"enabled": False}},
    ],
    ids=str,
)
def test_the_self_test_passes_with_any_sound_settings(blank, changes):
    tables = {name: TABLES.get(name, {}) | changes.get(name, {}) for name in TABLES | changes}
    Path("settings.json").write_text(json.dumps(tables))
    status = blank.boot().device.status()
    assert status["problem"] is None and status["healthy"] and not blank.rises("trip")


def test_ctrl_c_during_a_trip_opens_every_contact_and_saves_the_record(blank):
    def source(time_s):
        if blank.levels["trip"] and time_s > 0.38:
            blank.sent[:] = b"\x03"
        return faults((0.3, 9))(time_s)

    blank.source = source
    with pytest.raises(KeyboardInterrupt):
        blank.module.Service(blank).run()
    blank.wait(0.1)
    assert blank.rises("trip") and not any(blank.levels[name] for name in ("trip", "pickup", "close", "healthy"))
    assert json.loads(Path("events/1.rec").read_bytes().split(b"\n")[0])["fault_type"] == "ABC"


def test_reset_opens_the_contacts_and_keeps_a_record_that_is_still_being_filled(board):
    board.fault(0.06, then_s=0.08)
    assert not board.levels["trip"] and not board.service.reports.held
    with pytest.raises(Restart, match="reset"):
        board.device.command("reset")
    assert not board.levels["healthy"]
    assert board.boot().device.events()[0]["trip"]


@pytest.mark.parametrize("command", ["reset", "inject start", "set zone1.reach_pu 0.5"])
def test_no_command_but_pause_cuts_a_trip_short(board, command):
    board.fault(1, then_s=-0.95)
    with pytest.raises(InputError, match="dealing with a fault"):
        board.device.command(command)
    assert board.levels["trip"]


@pytest.mark.parametrize("command", ["pause", "inject start"])
def test_a_forgotten_test_mode_ends_by_itself(board, command):
    board.device.command(command)
    board.fault()
    assert not board.rises("trip") and not board.levels["healthy"]
    board.service.command_ms -= 59_000
    assert not board.run(0.5, lambda: board.levels["healthy"])
    assert board.run(0.5, lambda: board.levels["healthy"])


@pytest.mark.parametrize("before_s", [0.005, 0.02, 0.1, 0.25])
def test_every_counter_and_timer_wraps_during_a_fault(blank, before_s):
    """ticks_ms, ticks_us, the frame counter, the ring's indices and the sample number, all at once."""
    wrap_s = 2**30 / 1000
    blank.time_s = wrap_s - before_s - 0.4
    blank.service = blank.module.Service(blank)
    blank.service.start()
    relay, samples = blank.service.relay, round((before_s + 0.4) * 1920)
    relay.bus[bus.COUNT] = 2**30 - samples + 64
    relay.reset()
    blank.service.sampler.own[1] = 2**16 - samples
    blank.source = faults((wrap_s - before_s, wrap_s - before_s + 0.06))
    blank.run(0.8)
    status, event = blank.device.status(), blank.device.events()[0]
    assert status["sample_number"] < 1000 and status["frames_read"] < 1000 and 800 <= status["uptime_ms"] < 830
    assert counted(blank) == {} and len(blank.rises("trip")) == 1 and not blank.levels["trip"]
    assert event["inception_sample"] > 2**30 - 1000 and event["uptime_ms"] == pytest.approx(400, abs=8)
    assert event["trip_ms"] == pytest.approx(1000 * (blank.rises("trip")[0] - wrap_s + before_s), abs=1.5)
    assert event["distance_pu"] == pytest.approx(0.4, abs=0.01)
