"""Records too large to hold, and the cost of length."""

import time
import tracemalloc

import numpy as np
import pytest

from host_tests.helpers.record_files import (
    NAMES,
    RATE_HZ,
    answer,
    cev_text,
    cff_bytes,
    comtrade,
    csv_rows,
    fault,
    faults,
    line,
    load,
    steady,
)
from relay21_host.pair import pair
from relay21_host.records import long_record, read_record, samples
from relay21_host.records.inspection import inspect


def saved(folder, form, values):
    times = np.arange(len(values)) / RATE_HZ
    if form in ("BINARY", "ASCII"):
        return comtrade(folder, values, kind=form)
    content = {
        "cff": lambda: cff_bytes("FLOAT32", values=values),
        "csv": lambda: "title\n" + ",".join(["time", *NAMES]) + "\n" + csv_rows(np.column_stack([times, values])),
        "cev": lambda: cev_text(values),
    }[form]()
    (folder / f"long.{form}").write_bytes(content if form == "cff" else content.encode("utf-16"))
    return folder / f"long.{form}"


@pytest.fixture
def small_memory(monkeypatch):
    """Seconds stand for minutes, and kilobytes for hundreds of megabytes."""
    for module in ("samples", "dat"):
        monkeypatch.setattr(f"relay21_host.records.{module}.BLOCK_BYTES", 50_000)
    monkeypatch.setattr(samples, "HELD_BYTES", 100_000)
    monkeypatch.setattr(long_record, "LONG_SAMPLES", 5000)
    monkeypatch.setattr(long_record, "_AFTER_S", 0.3)
    monkeypatch.setattr(long_record, "_BEFORE_S", 0.2)


def with_faults(seconds, *faults):
    times = np.arange(seconds * RATE_HZ) / RATE_HZ
    values = steady(times)
    for inception_s, distance_pu in faults:
        during = (times >= inception_s) & (times < inception_s + 0.1)
        values[during] = fault(times[during], distance_pu, inception_s)
    return values


@pytest.mark.parametrize("form", ["BINARY", "ASCII", "cff", "csv"])
def test_each_disturbed_stretch_is_replayed(tmp_path, small_memory, form):
    values = with_faults(12, (3.0, 0.95), (9.5, 0.4))
    path = saved(tmp_path, form, values)
    found = answer(path)
    assert faults(found) == [("AG", True)] * 2
    assert [event["inception_ms"] for event in found["events"]] == pytest.approx([3000, 9500], abs=1)
    assert found["trip"] and found["distance_pu"] == pytest.approx(0.4, abs=0.002)
    assert "replayed only from 2.8 to 3.5 s, 9.2 to " in " ".join(found["warnings"])
    assert np.abs(load(path).values - values).max() < 10
    shown = inspect(read_record(path), None, {}, "channels")
    assert shown["duration_s"] == pytest.approx(12, abs=1e-3) and shown["problem"] is None
    assert shown["channels"][3]["peak"] == pytest.approx(np.abs(values[:, 3]).max(), rel=1e-4)


def test_a_stretch_too_long_to_hold_is_cut_with_no_event_lost_or_doubled(tmp_path, small_memory, monkeypatch):
    monkeypatch.setattr(long_record, "MOST_SAMPLES", 2000)
    starts_s = [1 + 0.46 * n for n in range(6)]
    found = answer(saved(tmp_path, "BINARY", with_faults(5, *[(start_s, 0.4) for start_s in starts_s])))
    times_ms = [event["inception_ms"] for event in found["events"] if event["kind"] == "fault"]
    assert times_ms == pytest.approx(1000 * np.array(starts_s), abs=1)


def test_two_linked_relays_play_only_the_stretch_with_the_fault(tmp_path, small_memory):
    local, remote = (comtrade(tmp_path, with_faults(4, (3.0, 0.5)), stem=stem) for stem in ("local", "remote"))
    found = pair(local, remote, line())["local"]
    assert found["trip"] and found["inception_ms"] == pytest.approx(3000, abs=1)
    assert "replayed only from 2.8 to 3.5 s" in " ".join(found["warnings"])


def cost(action):
    """Seconds and bytes."""
    started = time.process_time()
    action()
    seconds = time.process_time() - started
    tracemalloc.start()
    try:
        action()
        return seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_wide_record_is_not_held(tmp_path, small_memory):
    values = np.hstack([with_faults(5, (4.0, 0.4)), np.zeros((5 * RATE_HZ, 294))])
    path = comtrade(tmp_path, values, names=[*NAMES, *["spare"] * 294], units=[*"VVVAAA", *[""] * 294], kind="FLOAT32")
    assert path.with_suffix(".dat").stat().st_size > 9e6
    assert cost(lambda: load(path))[1] < 4e6


@pytest.mark.slow
@pytest.mark.parametrize("form", ["BINARY", "ASCII", "csv", "cev"])
def test_time_and_memory_grow_no_faster_than_the_length(tmp_path, form):
    costs = []
    for seconds in (1, 10):
        path = saved(tmp_path, form, with_faults(seconds, (seconds - 0.5, 0.4)))
        costs.append(cost(lambda path=path: load(path)))
    assert costs[1][0] < 20 * costs[0][0] + 0.05 and costs[1][1] < 11 * costs[0][1]
