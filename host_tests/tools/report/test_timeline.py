"""What the report says of the recorded relay, of each shot, and of the far end's time."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from host_tests.helpers.record_files import comtrade, line, load, steady
from host_tests.helpers.reports import (
    body,
    charts,
    curve,
    demo_result,
    page_of,
    reclosure_result,
    rows,
    with_remote_clock_wrong,
)
from relay21_host.records.model import StatusChannel, Waveforms
from relay21_host.replay import replay, replay_waveforms
from relay21_host.report import recorded
from relay21_host.report.timeline import End, Timeline

pytest.importorskip("plotly", reason='the report extra is not installed: pip install ".[report]"')

TRIPS = ("TRIP", "Trip phase B", "TPA1", "3PT", "Any Trip", "TRIP_L1", "Gen. Trip", "Schutz AUS", "保护一_A相跳闸")
BREAKERS = ("POLE A CLOSED", "52A", "52AA1", "52-6_A On", "CB Open", "BKR1 CLOSED", "CB1 pos", "开关_A相分位", "РПО")
NEITHER = ("RX TRIP", "Transfer trip", "Trip circuit fail", "TRIP_REBF", "TRPRM", "AR CLOSE BKR1", "52 CLOSE", "IN152")


def named(*names, currents=("IA", "IB", "IC")):
    status = tuple(StatusChannel(name, False, (0.1,)) for name in names)
    return Waveforms(steady(), 1600, Path("x"), names=("VA", "VB", "VC", *currents), status=status)


def milliseconds(cell):
    return float(cell.split()[0])


def test_trips_and_breakers_are_told_by_name():
    record = named(*NEITHER, *TRIPS, *BREAKERS)
    assert tuple(one.name for one in recorded.trip_channels(record)) == TRIPS
    assert tuple(one.name for one in recorded.breaker_channels(record)) == BREAKERS


def test_another_circuits_trip_is_not_ours():
    record = named("North 1 TRIP", "North 2 TRIP", currents=[f"North 2 I{phase}" for phase in "abc"])
    assert [one.name for one in recorded.trip_channels(record)] == ["North 2 TRIP"]


def test_the_heading_the_status_channels_and_both_shots(tmp_path):
    page = body(page_of(reclosure_result(tmp_path, 0.5), tmp_path))
    heading = page[: page.index("<h1>")]
    assert all(f"<b>{text}</b>" in heading for text in ("North", "DFR", "2026-03-14 09:30:00.075"))

    first, second = rows(page, "shots")
    assert re.fullmatch(r"reclosure onto AG fault at (639|640)\.\d ms, after (499|500) ms dead", second[1])
    assert first[3].endswith("TRIP") and first[4].endswith("52A")
    assert [milliseconds(cell) for cell in first[3:]] == pytest.approx([20, 55, 70, 40], abs=1)
    assert [milliseconds(cell) for cell in second[3:6]] == pytest.approx([20, 60, 70], abs=1)

    sequence = [(row[0], row[2], row[4]) for row in rows(page, "sequence")]
    assert ("125.0", "09:30:00.125", "On: IN1. Off: 52A") in sequence
    assert ("660.0", "09:30:00.660", "Recorded relay trips (TRIP)") in sequence

    found = charts(page)
    status = found["Status channels"]
    assert status["layout"]["yaxis"]["ticktext"] == ["TRIP", "52A", "IN1"] and "3 of 4 changed" in page
    assert status["data"][0]["x"] == [90, 170, None, 660, 740, None]
    assert status["layout"]["xaxis"]["range"] == found["Waveforms"]["layout"]["xaxis"]["range"]
    assert curve(found["Impedance, event 2"], "AG")[1][-1] == pytest.approx(0.6 * 40, abs=0.5)


def test_a_reclosure_that_holds_is_named(tmp_path):
    page = page_of(reclosure_result(tmp_path, 0.5, onto_fault=False), tmp_path)
    assert re.match("reclosure at (639|640)", rows(page, "shots")[1][1])


@pytest.mark.slow
def test_a_shot_after_a_long_dead_time_is_drawn(tmp_path):
    timeline = Timeline(reclosure_result(tmp_path, 8))
    parts = timeline.ends[0].samples(timeline.spans)
    assert [part.first_ms for part in parts] == pytest.approx([0, 7940], abs=2)
    assert all(np.abs(part.values[:, 3]).max() > 2000 for part in parts) and len(timeline.trace.time_s) < 3000


def test_a_shot_after_a_slow_segment_is_replayed_and_drawn(tmp_path):
    whole = reclosure_result(tmp_path, 1.0).waveforms
    first, again = round(0.3 * whole.rate_hz), round(1.0 * whole.rate_hz)
    slow = range(first - 1 + round(whole.rate_hz / 50), again, round(whole.rate_hz / 50))
    kept = [*range(first), *slow, *range(slow[-1] + 1, len(whole.values))]
    rates = ["3", f"{whole.rate_hz},{first}", f"50,{first + len(slow)}", f"{whole.rate_hz},{len(kept)}"]
    stamps = np.round(1e6 * np.array(kept) / whole.rate_hz)
    result = replay(comtrade(tmp_path, whole.values[kept], rates=rates, stamps=stamps), line(), trace=True)
    faults = [event for event in result.summary["events"] if event["trip"]]
    assert [event["inception_ms"] for event in faults] == pytest.approx([70, 1140], abs=2)
    assert [event["estimates"]["takagi"] for event in faults] == pytest.approx([0.4, 0.6], abs=0.01)

    timeline = Timeline(result)
    assert [shot.responses[0].clearing_ms for shot in timeline.faults] == pytest.approx([140, 1210], abs=2)
    parts = timeline.ends[0].samples(timeline.spans)
    assert len(parts) == 2 and all(np.abs(part.values[:, 3]).max() > 2000 for part in parts)
    assert timeline.dead_ms(timeline.faults[1]) == pytest.approx(1000, abs=3)


@pytest.mark.parametrize("time_s, words", [(0.1, "where relay21 finds no new fault"), (1.3, "outside the waveforms")])
def test_a_recorded_trip_with_no_fault_is_pointed_out(tmp_path, time_s, words):
    record = replace(load(comtrade(tmp_path, steady())), status=(StatusChannel("TRIP", False, (time_s,)),))
    page = page_of(replay_waveforms(record, line().settings, trace=True), tmp_path)
    assert f"show a trip at {1000 * time_s:.1f} ms, {words}" in page and rows(page, "shots")[0][3] == "0.0 ms TRIP"


def test_both_ends_see_the_fault_begin_together_whatever_their_clocks(tmp_path):
    result = with_remote_clock_wrong(demo_result(), hours=3, dropped=37)
    page = body(page_of(result, tmp_path))
    assert "aligned by the measured clock offset" in page and "+3 h and " in page
    onsets = []
    for record, axis in ((result.waveforms, "y2"), (result.remote_waveforms, "y4")):
        ms, currents = zip(*(curve(charts(page)["Waveforms"], name, axis) for name in record.names[3:]), strict=True)
        residual = np.abs(sum(currents))
        onsets.append(ms[0][np.argmax(residual > 0.02 * residual.max())])
    assert onsets[1] == pytest.approx(onsets[0], abs=1)

    measured = Timeline(result).ends[1]
    result.summary["clock_offset_ms"] = None
    rough = Timeline(result).ends[1]
    assert rough.shift_ms == pytest.approx(measured.shift_ms, abs=1.5) and "inception only" in rough.aligned_by


def test_a_fault_in_another_stretch_of_the_record_is_listed(tmp_path):
    result = replay(comtrade(tmp_path), line(), trace=True)
    (event,) = result.summary["events"]
    later = {"inception_ms": 90_070.0, "trip_time_ms": 90_080.0, "window_ms": [90_075.0, 90_120.0]}
    result.summary["events"].append(event | later)
    page = page_of(result, tmp_path)
    assert rows(page, "shots")[1][1:3] == [
        "AG fault ahead at 90070.0 ms, outside the waveforms shown",
        "10.0 ms High speed",
    ]
    assert "Impedance, event 2" not in page


def test_closing_onto_a_dead_line_is_not_the_breaker_opening():
    record = replace(named(), status=(StatusChannel("52A", False, (0.05, 0.12)),))
    record.values[:80] = 0
    assert End("Local", record).openings == [(120, "52A")]
