"""What helps with a new board: known answers, measurements in `status`, a kept traceback, and an ADC that recovers."""

import json
from pathlib import Path

import pytest

from host_tests.helpers.fake_board import TABLES, Restart, blank, board, faults  # noqa: F401
from relay21.relay import Relay
from relay21.service import configuration, selftest
from relay21.settings import Settings
from relay21_host.builder.known_answers import answer_files
from relay21_host.device import text

# ruff: noqa: F811

ON = {"enabled": True}
EVERYTHING = TABLES | dict.fromkeys(("zone4", "overcurrent", "earth_fault", "reclose", "single_pole", "link"), ON)
EVERYTHING |= {"zone2": {"shape": "polygon"}}


def deploy(settings):
    text = json.dumps(settings).encode()
    for name, content in (answer_files(text) | {"settings.json": text}).items():
        Path(name).write_bytes(content)


def test_the_self_test_is_full_until_a_setting_changes_on_the_board(blank):
    deploy(TABLES)
    assert "passed by every kernel" in text.status(blank.boot().device.status())
    blank.fault()
    assert blank.rises("trip")
    blank.device.command("set zone1.reach_pu 0.7")
    status = blank.boot().device.status()
    assert status["healthy"] and "`relay21 deploy` renews" in text.status(status)


@pytest.mark.slow
def test_one_wrong_bit_from_any_kernel_fails_the_self_test(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deploy(EVERYTHING)
    assert selftest.run(Relay(Settings(EVERYTHING), configuration.RECORD_SLOTS), "settings.json")
    kernels = {kernel for kernel, _ in Relay(Settings(EVERYTHING)).schedule.stages()}
    assert len(kernels) > 30
    for kernel in kernels:

        def wrong(own, words, kernel=kernel):
            kernel(own, words)
            words[-1] ^= 1 << 20  # a word that no kernel reads, so that only the checksum can tell

        with monkeypatch.context() as patch:
            patch.setattr(f"{kernel.__module__}.{kernel.__name__}", wrong)
            with pytest.raises(RuntimeError, match="not those of the PC"):
                selftest.run(Relay(Settings(EVERYTHING), configuration.RECORD_SLOTS), "settings.json")


@pytest.mark.parametrize("at", [4, 9, 1600, -1])
def test_damaged_answers_block_tripping(blank, at):
    deploy(TABLES)
    answers = bytearray(Path(selftest.ANSWERS).read_bytes())
    answers[at] ^= 1
    Path(selftest.ANSWERS).write_bytes(answers)
    blank.boot().fault()
    assert blank.device.status()["failure"] == "self_test" and not blank.rises("trip")


def test_status_gives_the_sample_time_and_the_heap(board):
    def slow_read(*_):
        board.time_s += 150e-6
        return 0

    service = board.service
    service.sampler.breaker = slow_read
    service.sampler.connect(service.sampler.adc, service.relay, service.link)
    board.run(0.02)
    said = text.status(board.device.status())
    assert "Sample    worst 150 us and mean " in said and "Heap      150.0 kB free" in said


def test_the_traceback_of_a_failed_interrupt_outlives_the_watchdog_and_a_power_cut(board):
    board.adc_failure = ZeroDivisionError("in the interrupt")
    with pytest.raises(Restart, match="watchdog"):
        board.run(6)
    board.adc_failure = None
    for _ in range(2):
        status = board.boot().device.status()
        assert status["healthy"] and status["traceback"].startswith("From before the last restart")
        assert "in _transfer" in status["traceback"] and "ZeroDivisionError" in status["traceback"]


def test_the_main_loops_traceback_outlives_a_reset(board, monkeypatch):
    monkeypatch.setattr(board.module.reporting, "locate", lambda *_: [][0])
    board.fault()
    with pytest.raises(Restart, match="reset"):
        board.device.command("reset")
    assert "IndexError" in board.boot().device.status()["traceback"]


def test_a_debug_deploy_starts_no_watchdog(blank):
    Path("debug.txt").touch()
    blank.boot().fault()
    assert blank.rises("trip") and blank.fed_s is None
    assert "there is no watchdog" in text.status(blank.device.status())


@pytest.mark.parametrize("at_boot", [True, False])
def test_an_adc_that_is_switched_on_late_or_browns_out_is_reset(blank, at_boot):
    blank.adc_failure = "silent" if at_boot else None
    blank.boot()
    blank.adc_failure, blank.adc_needs_reset = None, True
    assert blank.run(0.05, lambda: not blank.levels["healthy"])
    assert blank.run(1, lambda: blank.levels["healthy"])
    resets = len(blank.rises("adc_reset"))
    blank.fault(then_s=0.6)
    assert blank.rises("trip") and len(blank.rises("adc_reset")) == resets


def test_a_stuck_adc_is_reset_again_and_again(board):
    board.adc_failure = "frozen"
    board.run(1.7)
    assert len(board.rises("adc_reset")) == 1 + 3


def test_an_adc_that_falls_silent_during_a_location_opens_the_contacts(board, monkeypatch):
    def slow_locator(*_):
        board.source = faults((board.time_s, board.time_s + 9))
        board.wait(0.2)
        seen.append(board.levels["trip"])
        board.adc_failure = "silent"
        board.wait(0.045)
        seen.append(board.levels["trip"])
        return {}

    seen = []
    monkeypatch.setattr(board.module.reporting, "locate", slow_locator)
    board.fault()
    assert seen[:2] == [1, 0] and board.device.status()["failure"] == "adc_silent" and not board.tick


def after_a_fault(board, save, more=(), opens=False):
    deploy(TABLES | {"events": {"save": save}} | dict(more))
    board.boot().fault(then_s=0)
    if opens:
        board.source = lambda _: [0] * 6
    board.run(1.6)
    return Path("events/1.rec").exists()


@pytest.mark.parametrize(
    ("save", "opens", "saved"),
    [("on_request", True, False), ("line_open", False, False), ("line_open", True, True), ("quiet", False, True)],
)
def test_events_are_saved_unasked_as_the_setting_says(blank, save, opens, saved):
    assert after_a_fault(blank, save, opens=opens) == saved
    assert blank.levels["healthy"] and len(blank.rises("healthy")) == 1 + saved
    assert len(blank.boot().device.events()) >= 1 if saved else not blank.boot().device.events()


def test_saving_waits_for_the_recloser(blank):
    assert not after_a_fault(blank, "line_open", {"reclose": {"enabled": True, "dead_ms": 1800}}, opens=True)
    assert blank.run(0.4, lambda: blank.levels["close"])


def test_a_full_flash_stops_protection_only_once(blank):
    Path("writing.tmp").mkdir()
    assert not after_a_fault(blank, "quiet")
    blank.run(1.5)
    assert len(blank.rises("healthy")) == 2 and "could not write" in blank.device.status()["problem"]
