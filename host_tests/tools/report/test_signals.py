"""COMTRADE that relay21 writes, read back by the `comtrade` library."""

import json

import comtrade as library
import numpy as np
import pytest

from host_tests.helpers.record_files import HOSTILE, LINE_TOML, TIMES, Z1, comtrade, fault, relay21
from relay21_host.records import Analog, read_record, write_comtrade


def read(path):
    record = library.Comtrade(use_double_precision=True, use_numpy_arrays=True)
    record.load(str(path))
    return record, dict(
        zip(record.analog_channel_ids + record.status_channel_ids, [*record.analog, *record.status], strict=True)
    )


@pytest.fixture
def replay(tmp_path, capsys):
    (tmp_path / "line.toml").write_text(LINE_TOML)
    return lambda record, *more: relay21(capsys, "replay", record, "--settings", tmp_path / "line.toml", *more)


@pytest.mark.parametrize("rate_hz", [1600, 1568], ids=["50 Hz", "49 Hz, so uneven stamps"])
def test_the_signals_are_the_relays(tmp_path, replay, rate_hz):
    source = comtrade(tmp_path, rates=["1", f"{rate_hz},256"])
    answer = json.loads(replay(source, "--json", "--comtrade", tmp_path / "signals")[1])
    record, signals = read(tmp_path / "signals.cfg")
    assert signals["IA RMS"][-1] == pytest.approx(fault(TIMES[-32:])[:, 3].std(), rel=0.003)
    assert signals["R AG"][-1] + 1j * signals["X AG"][-1] == pytest.approx(0.4 * Z1, abs=0.1)
    km = 40 * 1600 / rate_hz  # the same reactance at a lower frequency is a longer stretch of line
    assert signals["DISTANCE"][-1] == pytest.approx(km, abs=0.2) and np.isnan(signals["DISTANCE"][0])
    assert 1000 * record.time[np.argmax(signals["TRIP"])] == pytest.approx(answer["trip_time_ms"], abs=0.7)
    assert signals["PICKUP"][-1] and signals["ZONE1 START"][-1] and not signals["PICKUP"][:100].any()
    again = json.loads(replay(tmp_path / "signals.cfg", "--json")[1])
    assert again["distance_pu"] == pytest.approx(km / 100, abs=0.002)


def test_signals_replace_only_earlier_signals(tmp_path, replay):
    source, other = comtrade(tmp_path), comtrade(tmp_path, stem="other")
    (tmp_path / "lone.dat").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in (source, tmp_path / "fault", other, tmp_path / "lone"):
        assert replay(source, "--comtrade", name)[0] == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert [replay(source, "--comtrade", tmp_path / "out.cfg")[0] for _ in range(2)] == [0, 0]
    assert replay(tmp_path / "out.cfg", "--comtrade", tmp_path / "out")[0] == 2


@pytest.mark.parametrize("binary", [True, False])
def test_names_stay_one_field_and_values_survive(tmp_path, binary):
    names, values = [*HOSTILE, "a,b\r\n7,c"], np.array([1.5, -2, np.nan, 0.25])
    status = {f"flag {at}": np.arange(4) == at % 4 for at in range(18)}
    analog = [Analog(name, "V", values) for name in names]
    path = write_comtrade(tmp_path / "out", analog, 1000, 50, status, station=names[2], binary=binary)
    record, signals = read(path)
    assert record.analog_channel_ids == [*HOSTILE, "a;b  7;c"] == [one.name for one in read_record(path).channels]
    assert signals["=1+1"] == pytest.approx(values, abs=1e-4, nan_ok=True)
    assert all(list(signals[name]) == list(states) for name, states in status.items())
