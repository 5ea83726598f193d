"""The files for a test set, and the matching of events to shots. A relay on the host stands in for the board."""

import csv
import math
from pathlib import Path
from types import SimpleNamespace

import comtrade
import numpy as np
import pytest

from host_tests.helpers.bench_plans import COMMISSIONING, REACH, SETTINGS, SHOT, make_plan
from relay21 import bus
from relay21_host.bench.drivers.host import HostDriver
from relay21_host.bench.drivers.playback import PlaybackDriver
from relay21_host.bench.export import export
from relay21_host.bench.plan import load_plan
from relay21_host.bench.runner import Run
from relay21_host.bench.sequence import Sequence
from relay21_host.errors import InputError
from relay21_host.frontend import CHANNELS, FrontEnd
from relay21_host.records import Waveforms
from relay21_host.stream.session import Session

MORE = """
[[timing]]
name = "=Zone 2, late"
faults = "CG"
at_pu = 1.0
zone = 2
time_ms = [300, 340]
[[no_trip]]
name = "VT"
faults = "VT-ABC"
load_pu = 0.5
duration_ms = 100
"""
RATIOS = np.repeat([3636.36, 1000], 3)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr("relay21_host.bench.drivers.playback._POLL_S", 0)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shots")
    sequence = Sequence(make_plan(folder, SHOT + REACH + MORE, top="rest_ms = 400"))
    export(sequence, folder)
    record = comtrade.load(str(folder / "sequence.cfg"))
    with (folder / "states.csv").open(encoding="utf-8-sig", newline="") as file:
        states = list(csv.DictReader(file))
    values = np.array(record.analog).T
    return SimpleNamespace(sequence=sequence, folder=folder, record=record, values=values, states=states)


def stepped(states):
    """What a state sequencer gives, at 4000 samples a second."""
    ends_s = np.cumsum([float(state["duration_ms"]) / 1000 for state in states])
    t_s = np.arange(round(ends_s[-1] * 4000)) / 4000
    rms, deg = (np.array([[float(s[name + end]) for name in CHANNELS] for s in states]) for end in ("_rms", "_deg"))
    rows = np.searchsorted(ends_s, t_s, side="right")
    return math.sqrt(2) * rms[rows] * np.cos(100 * np.pi * t_s[:, None] + np.radians(deg[rows]))


def events_of(secondary):
    """The line is dead until the test set starts."""
    front_end = FrontEnd(Waveforms(secondary * RATIOS, 4000, Path("played")), SETTINGS)
    session, times_s = Session(SETTINGS.tables()), [-0.5]
    while times_s[-1] < front_end.end_s:
        counts = front_end.counts(times_s[-1]) if times_s[-1] >= 0 else [0] * 6
        times_s.append(times_s[-1] + session.feed(counts)[bus.PERIOD_NS] * 1e-9)
    events = [event | session.locate(event["measurement"], None, None) for event in session.finish()]
    for event in events:
        began_s = times_s[event["inception_sample"]]
        event["uptime_ms"] = round(1000 * began_s) + 5000
        event["trip_ms"] = event["trip"] and 1000 * (times_s[event["trip_sample"]] - began_s)
    return events


@pytest.fixture(scope="module")
def events(exported):
    return events_of(exported.values)


class Board:
    """Half a second passes at each status. `spoil` is added to those after the first two events."""

    port = SimpleNamespace(name="COM3")

    def __init__(self, events, spoil=None, drop=None):
        self._events = [event | {"id": number} for number, event in enumerate(events, 1)]
        self._now_ms, self._spoil, self._drop = 0, spoil or {}, drop

    def settings(self):
        return SETTINGS

    def _past(self):
        return [event for event in self._events if event["uptime_ms"] + 600 < self._now_ms]

    def status(self):
        self._now_ms += 500
        status = {"healthy": True, "mode": "protecting", "failures": {"overrun": 0}, "service_errors": 0}
        status |= {"uptime_ms": self._now_ms, "last_event": len(self._past()), "lost_records": 0}
        return status | (self._spoil if status["last_event"] > 2 else {})

    def events(self, after):
        return [event for event in self._past()[after:] if event["id"] != self._drop]


def results(exported, board):
    driver = PlaybackDriver(exported.sequence, board)
    driver.collect(20, lambda _: None)
    return list(Run(exported.sequence.plan, driver))


def test_the_record_is_secondary_and_agrees_with_the_states(exported):
    assert [(each.uu, each.pors) for each in exported.record.cfg.analog_channels] == [("V", "S")] * 3 + [("A", "S")] * 3
    assert abs(exported.values[:80, 0]).max() == pytest.approx(110 * math.sqrt(2 / 3), rel=1e-3)
    fault = next(state for state in exported.states if state["name"].startswith("Mid-line"))
    assert float(fault["ib_rms"]) == pytest.approx(400e3 / abs(2.8 * (3.3 + 37.8j)) / 1000, rel=1e-3)
    # A reach shot has no offset, so from its first sample on the two files hold one waveform.
    entry = next(entry for entry in exported.sequence.entries if entry.name.startswith("Reach"))
    rows = slice(round(entry.inception_s * 4000) + 2, round((entry.inception_s + 0.095) * 4000))
    assert abs(stepped(exported.states)[rows] - exported.values[rows]).max() < 0.02
    assert "'=Zone 2, late: CG at 1 pu" in [state["name"] for state in exported.states]


@pytest.mark.parametrize("clock", [1, 1.0002])
def test_playback_gives_the_host_drivers_results(exported, events, clock):
    plan = exported.sequence.plan
    played = results(exported, Board([event | {"uptime_ms": event["uptime_ms"] * clock} for event in events]))
    for ours, direct in zip(played, Run(plan, HostDriver(plan, SETTINGS)), strict=True):
        assert not ours.failures and ours.brackets == direct.brackets
        if direct.outcome:
            assert ours.outcome.trip_ms == pytest.approx(direct.outcome.trip_ms, abs=1.5)


def test_the_table_of_states_passes_too(exported):
    assert [result.failures for result in results(exported, Board(events_of(stepped(exported.states))))] == [[]] * 4


def test_a_false_start_is_ignored_and_a_stray_trip_is_not(exported, events):
    trips = [event for event in events if event["trip"]]
    stray = trips[1] | {"uptime_ms": trips[-1]["uptime_ms"] - 700}
    found = sorted([trips[0] | {"uptime_ms": 1000}, stray, *events], key=lambda event: event["uptime_ms"])
    assert [result.failures for result in results(exported, Board(found))] == [[], [], [], ["it tripped"]]


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ({"spoil": {"failures": {"overrun": 1}}}, r"failed during the sequence \(overrun\)"),
        ({"spoil": {"uptime_ms": 100}}, r"failed during the sequence \(restart\)"),
        ({"spoil": {"mode": "injecting"}}, r"failed during the sequence \(injecting\)"),
        ({"spoil": {"lost_records": 1}}, "Raise rest_ms"),
        ({"drop": 3}, "Raise rest_ms"),
    ],
)
def test_nothing_passes_when_a_trip_could_have_been_missed(exported, events, trouble, message):
    with pytest.raises(InputError, match=message):
        results(exported, Board(events, **trouble))


def test_a_sequence_that_is_cut_short_is_no_result(exported, events):
    with pytest.raises(InputError, match="not the two that open and close"):
        results(exported, Board(events[:-1]))


def test_export_refuses_to_overwrite_to_overload_and_to_run_for_long(exported, tmp_path):
    with pytest.raises(InputError, match="sequence.cfg: this file exists"):
        export(exported.sequence, exported.folder)
    with pytest.raises(InputError, match="Mid-line: BC at 0.01 pu: the shot is beyond the range of input ib"):
        export(Sequence(make_plan(tmp_path, SHOT.replace("0.4", "0.01") + "sir = 0.05")), tmp_path / "shots")
    assert not (tmp_path / "shots").exists()
    with pytest.raises(InputError, match="over 600 s.*--only"):
        Sequence(load_plan(COMMISSIONING.with_name("type-test.toml")))
