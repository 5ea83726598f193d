"""The event store, on fake peripherals."""

import builtins
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from host_tests.helpers.fake_board import TABLES, blank, board, faults  # noqa: F401
from relay21.sampling import calibration
from relay21.service import reporting
from relay21_host.errors import InputError

# ruff: noqa: F811


def tripped(board):
    return [event for event in board.device.events() if event["trip"]]


def test_a_record_holds_the_exact_counts_from_four_cycles_before_to_twelve_after(board):
    given, source = [], faults((board.time_s + 0.15, board.time_s + 0.21))
    board.source = lambda time_s: given.append(source(time_s)) or given[-1]
    board.run(0.5)
    (event,) = tripped(board)
    record = board.device.record(event["id"])
    before = event["inception_sample"] - event["first_sample"]
    assert before >= 4 * 32 and len(record) - before >= 12 * 32
    assert any(np.array_equal(record, given[at : at + len(record)]) for at in range(len(given) - len(record)))


@pytest.mark.parametrize("gap_s", [0.17, 0.25, 0.6])
def test_back_to_back_faults_each_get_a_trip_a_report_and_a_record(board, gap_s):
    starts_s = (board.time_s + 0.05, board.time_s + 0.05 + gap_s)
    board.source = faults(*((at_s, at_s + 0.06) for at_s in starts_s))
    board.wait(gap_s + 0.4)  # the main loop does not get a turn until both are over
    events = tripped(board)
    assert len(board.rises("trip")) == len(events) == 2
    assert events[1]["uptime_ms"] - events[0]["uptime_ms"] == pytest.approx(1000 * gap_s, abs=2)
    for event in events:
        assert event["distance_pu"] == pytest.approx(0.4, abs=0.01)
        assert len(board.device.record(event["id"])) == 540


def test_a_third_fault_with_no_free_slot_still_trips_and_is_counted(board):
    board.source = faults(*((board.time_s + at_s, board.time_s + at_s + 0.06) for at_s in (0.05, 0.35, 0.65)))
    board.wait(1)
    assert len(board.rises("trip")) == 3 and len(tripped(board)) == 2
    assert board.device.status()["lost_records"] >= 1


def test_when_ram_is_short_the_oldest_go_and_that_is_said(board):
    board.free_bytes = 20_000
    for _ in range(4):
        board.fault()
    events = board.device.events()
    assert [(event["id"], event["frames"]) for event in events] == [(2, 0), (3, 540), (4, 540)]
    assert board.device.status()["dropped_reports"] == 1
    with pytest.raises(InputError, match="only its report"):
        board.device.record(2)


def test_a_trip_is_reported_even_if_the_locator_fails(board, monkeypatch):
    monkeypatch.setattr(reporting, "locate", lambda *_: 1 / 0)
    board.fault()
    (event,) = tripped(board)
    assert event["distance"] is None and "locator failed" in event["warnings"][0] and event["zone"] == 1
    assert board.levels["healthy"] and "test_store.py" in board.device.status()["traceback"]


def test_a_report_that_cannot_be_filed_is_counted(board, monkeypatch):
    monkeypatch.setattr("relay21.service.storage.Reports.add", lambda *_: 1 / 0)
    board.fault()
    assert board.device.status()["dropped_reports"] == 1 and len(board.rises("trip")) == 1


def test_a_record_that_cannot_be_analysed_holds_up_neither_the_console_nor_the_next_fault(board, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("relay21.relay.analyse", lambda *_: 1 / 0)
        board.fault()
        status = board.device.status()
    assert status["healthy"] and status["dropped_reports"] == 1 and "ZeroDivisionError" in status["problem"]
    board.fault()
    assert len(tripped(board)) == 1


def test_nothing_is_written_until_asked_and_then_only_with_the_healthy_contact_open(board, monkeypatch):
    board.fault()
    assert os.listdir() == ["settings.json"]
    board.device.set_clock()
    before, record = board.device.event(1), board.device.record(1)
    healthy, rename = [], os.rename
    monkeypatch.setattr(os, "rename", lambda *names: (healthy.append(board.levels["healthy"]), rename(*names)))
    assert board.device.command("save") == {"saved": [1]}
    assert healthy == [0] and board.run(0.2, lambda: board.levels["healthy"])
    board.boot()
    assert board.device.event(1) == before | {"saved": True}
    assert np.array_equal(board.device.record(1), record)
    board.fault()
    assert board.device.command("events")["ids"] == [1, 2]
    assert board.device.command("erase 1") == {"erased": [1]} and board.device.command("events")["ids"] == [2]


def test_injection_saves_real_records_first_and_never_its_own(board):
    board.fault(0.06, then_s=0.08)  # its record is still open
    with board.device.injection():
        for _ in range(2):
            shot = board.device.inject(faults((0.02, 0.09)), 0.1)
            assert shot.events[0]["injected"] and shot.trip_s
    board.device.command("save")
    assert os.listdir("events") == ["1.rec"] and not board.device.event(1)["injected"]
    assert board.run(0.2, lambda: board.levels["healthy"]) and len(board.rises("trip")) == 1


def test_a_full_flash_loses_nothing(board, monkeypatch):
    def full(*_):
        raise OSError(28)

    board.fault()
    monkeypatch.setattr(os, "rename", full)
    with pytest.raises(InputError, match="flash is full"):
        board.device.command("save")
    assert len(board.device.record(1)) == 540 and board.run(0.2, lambda: board.levels["healthy"])


@pytest.mark.parametrize(("content", "reason"), [(b"\xff{", "damaged"), (b'{"version": 2}\n', "another release")])
def test_a_saved_event_that_cannot_be_read_is_named_and_can_be_erased(blank, content, reason):
    Path("events").mkdir()
    Path("events/7.rec").write_bytes(content)
    assert blank.boot().levels["healthy"]
    with pytest.raises(InputError, match=f"7.* {reason}"):
        blank.device.events()
    assert blank.device.command("erase 7") == {"erased": [7]}


def test_a_power_cut_at_any_step_of_a_save_loses_no_older_event_and_no_setting(board, monkeypatch, tmp_path_factory):
    """The flash is copied at each step, with writes unbuffered, and each copy is booted."""
    board.fault()
    board.device.command("save")
    first = board.device.record(1)
    board.run(0.2)
    board.fault()
    second, cuts = board.device.record(2), []

    def cut():
        with monkeypatch.context() as plain:
            plain.setattr(builtins, "open", real_open)
            cuts.append(shutil.copytree(".", tmp_path_factory.mktemp("cut"), dirs_exist_ok=True))

    class Stream:
        def __init__(self, path):
            self._stream = real_open(path, "wb", buffering=0)
            cut()

        def write(self, data):
            self._stream.write(data[: len(data) // 2])
            cut()
            self._stream.write(data[len(data) // 2 :])

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self._stream.close()
            cut()

    real_open, rename = open, os.rename
    trim = calibration.neutral() | {"gain": [1.01] * 6}
    with monkeypatch.context() as patch:
        patch.setattr(builtins, "open", lambda path, mode="r": Stream(path) if "w" in mode else real_open(path, mode))
        patch.setattr(os, "rename", lambda *names: (rename(*names), cut()))
        for command in ("save", "set zone1.reach_pu 0.7", "calibration " + json.dumps(trim)):
            board.device.command(command)

    outcomes = []
    for folder in cuts:
        monkeypatch.chdir(folder)
        assert board.boot().levels["healthy"]
        ids = board.device.command("events")["ids"]
        assert np.array_equal(board.device.record(1), first)
        assert ids == [1] or np.array_equal(board.device.record(2), second)
        settings = board.device.settings()
        assert settings["line.length"] == TABLES["line"]["length"]
        gain = board.device.command("calibration")["calibration"]["gain"][0]
        outcomes.append((len(ids), settings["zone1.reach_pu"], gain))
    assert len(cuts) >= 20
    assert list(dict.fromkeys(outcomes)) == [(1, 0.8, 1), (2, 0.8, 1), (2, 0.7, 1), (2, 0.7, 1.01)]
