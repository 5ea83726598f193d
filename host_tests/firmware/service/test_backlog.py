"""The sample interrupt with a reader that holds conversions, as the Pico's does."""

# ruff: noqa: F811
import json
import os
from collections import deque
from pathlib import Path
from types import SimpleNamespace

import pytest

from host_tests.helpers.fake_board import TABLES, blank, faults  # noqa: F401
from relay21_host.errors import InputError


class HoldingReader:
    depth, parts = 240, None

    def __init__(self, board):
        self.board, self.frames, self.stalled = board, deque(), False
        self.stalls = 0

    def fetch(self, raw, _):
        unread = len(self.frames)
        if unread:
            raw[:] = self.frames.popleft()
        if unread == 1:
            self.board.time_s += 20e-6
        return unread

    def start(self, handler):
        def converted(_):
            self.frames.append(self.board.raw)
            if not self.stalled:
                handler(None)

        self.board.handler = converted

    def stall(self, seconds):
        self.stalled = True
        self.stalls += 1
        self.board.wait(seconds)
        self.stalled = False


@pytest.fixture
def reader(blank):
    reader = HoldingReader(blank)
    blank.adc_reader = lambda: reader
    return reader


def test_a_fault_in_a_stall_trips_as_it_ends_and_is_located(blank, reader):
    board = blank.boot()
    board.source = faults((board.time_s + 0.01, board.time_s + 0.15))
    reader.stall(0.1)
    ended_s = board.time_s
    board.run(0.4)
    assert board.rises("trip") == [pytest.approx(ended_s, abs=0.002)]
    assert board.device.events()[0]["distance_pu"] == pytest.approx(0.4, abs=0.005)
    assert not any(board.device.status()["failures"].values())


def test_a_stall_longer_than_the_reader_holds_is_an_overrun(blank, reader):
    board = blank.boot()
    board.source = faults((board.time_s + 0.01, board.time_s + 0.15))
    reader.stall(0.12)
    board.run(0.01)
    assert board.device.status()["failure"] == "overrun" and not board.rises("trip") and not reader.frames


def stall_at_each_rename(board, reader, monkeypatch):
    """A fault begins during the first."""
    rename = os.rename

    def slow_rename(*names):
        if not reader.stalls:
            board.source = faults((board.time_s + 0.01, board.time_s + 0.15))
        reader.stall(0.045)
        board.wait(0.002)
        rename(*names)

    monkeypatch.setattr(os, "rename", slow_rename)


def test_a_fault_during_a_save_trips_and_is_recorded_whole(blank, reader, monkeypatch):
    Path("settings.json").write_text(json.dumps(TABLES | {"events": {"save": "quiet"}}))
    board = blank.boot()
    stall_at_each_rename(board, reader, monkeypatch)
    board.fault()
    board.run(3.5)
    events = [event for event in board.device.events() if event["trip"]]
    assert [(event["saved"], event["frames"]) for event in events] == [(True, 540)] * 2
    assert events[1]["distance_pu"] == pytest.approx(0.4, abs=0.005)
    assert len(board.rises("trip")) == 2 and len(board.rises("healthy")) == 1 and board.levels["healthy"]
    assert board.device.status()["service_errors"] == 0


def test_a_save_stops_for_a_fault_and_a_calibration_stops_protection(blank, reader, monkeypatch):
    board = blank.boot()
    board.fault()
    board.fault()
    stall_at_each_rename(board, reader, monkeypatch)
    with pytest.raises(InputError, match="dealing with a fault"):
        board.device.command("save")
    assert board.levels["trip"] and os.listdir("events") == ["1.rec"]
    board.run(0.6)
    board.device.command("set zone1.reach_pu 0.7")
    board.device.command("erase 1")
    assert len(board.rises("healthy")) == 1 and board.levels["healthy"]
    board.device.command("calibration " + json.dumps(board.device.command("calibration")["calibration"]))
    assert not board.levels["healthy"]


def test_the_link_is_silent_for_late_samples(blank, reader):
    Path("settings.json").write_text(json.dumps(TABLES | {"link": {"enabled": True}}))
    used = []
    port = SimpleNamespace(any=lambda: used.append("any") or 0, readinto=None, write=lambda _: used.append("write"))
    blank.link_uart = lambda _: port
    board = blank.boot()
    assert {"any", "write"} == set(used)
    reader.stall(0.05)
    used.clear()
    board.wait(board.period_s)
    assert not reader.frames and len(used) <= 1


def test_the_sampler_times_itself(blank, reader):
    assert blank.boot().service.sampler.timing() == pytest.approx((20, 20), abs=1)
