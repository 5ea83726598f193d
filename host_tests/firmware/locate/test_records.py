"""Two ends' records as files, through `relay21 replay`."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from host_tests.helpers.exact_network import Grid
from host_tests.helpers.locator_waveforms import faults
from host_tests.helpers.scenarios import needs_dpsim, run
from relay21.settings import Settings
from relay21_host.cli import main
from relay21_host.records import line_channels, write_comtrade
from relay21_host.settings_file import write_settings

GRID = Grid(sources=(2 + 25j, 2 + 30j), load_deg=15)
INCEPTION = datetime(2026, 3, 14, 9, 30)
REMOTE_RATIOS = {"vt_ratio": 4000, "ct_ratio": 400, "ct_secondary_a": 5}
LOCAL, REMOTE = faults(GRID, "BG", 0.4213, 8)


@pytest.fixture
def replay(tmp_path, capsys):
    """The ends differ in rate, ratios, start and length, and the remote clock is three hours ahead."""

    def play(*options, remote=REMOTE, order=(0, 1, 2, 3, 4, 5), signs=1):
        tables = GRID.settings(towers=[[str(n + 1), n * 0.4] for n in range(301)]).tables()
        write_settings(tmp_path / "line.toml", tables | {"remote": REMOTE_RATIOS}, "A test line")
        far = Settings(tables | {"system": tables["system"] | REMOTE_RATIOS})
        for name, wave, settings, rate_hz, before_s, after_s, ahead in (
            ("local", LOCAL, GRID.settings(), 4000, 0.1, 0.12, timedelta()),
            ("remote", remote, far, 2400, 0.2137, 0.1, timedelta(hours=3, milliseconds=7)),
        ):
            values = np.array([wave.at(seconds) for seconds in np.arange(-before_s, after_s, 1 / rate_hz)])
            values = values[:, order] * signs if name == "remote" else values
            start = INCEPTION + ahead - timedelta(seconds=before_s)
            write_comtrade(tmp_path / name, line_channels(values, settings, secondary=True), rate_hz, 50, start=start)
        files = [str(tmp_path / name) for name in ("local.cfg", "line.toml", "remote.cfg")]
        assert not main(["replay", files[0], "--settings", files[1], "--remote", files[2], "--json", *options])
        return json.loads(capsys.readouterr().out)

    return play


def test_unlike_recorders_give_the_towers_the_clock_offset_and_the_line(replay):
    answer = replay()
    assert (answer["method"], answer["towers"], answer["warnings"]) == ("joint", ["127", "128"], [])
    assert abs(answer["distance_pu"] - 0.4213) < answer["band_pu"] < 0.002
    assert answer["clock_offset_ms"] == pytest.approx(3 * 3_600_000 + 7, abs=0.01)
    assert answer["fault_resistance_ohm"] == pytest.approx(8, rel=0.005)
    assert answer["measured_z1_ohm"][1] == pytest.approx(GRID.settings()["line.z1_ohm"].imag, rel=0.005)


@needs_dpsim
def test_a_double_circuit_whose_far_end_trips_first():
    local = run("izykowski", simulation={"duration_ms": 300}).summary["relays"]["local"]
    assert (local["ends"], local["distance_pu"]) == (2, pytest.approx(0.9, abs=1e-3))
    assert local["estimates"]["combined"] == pytest.approx(0.9, abs=3e-3)


def test_a_method_can_be_forced(replay):
    answer = replay("--method", "elmitwally")
    assert (answer["method"], answer["distance_pu"]) == ("elmitwally", answer["estimates"]["elmitwally"])


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"signs": [1, 1, 1, -1, -1, -1]}, "a ct is reversed"),
        ({"signs": [1, 1, 1, 1, -1, 1]}, "a ct is reversed at one end, in phase b"),
        ({"order": (0, 2, 1, 3, 5, 4)}, "phases are swapped"),
        ({"order": (1, 2, 0, 4, 5, 3)}, "phases are swapped"),
        ({"order": (0, 1, 2, 4, 3, 5)}, "phases are swapped"),
        ({"remote": faults(GRID, "CA", 0.7, 2)[1]}, "different faults"),
        ({"remote": faults(GRID, "BG", 0.9, 2)[1]}, "different faults"),
    ],
)
def test_a_wrong_remote_record_is_named_and_one_end_is_used(replay, trouble, words):
    answer = replay(**trouble)
    assert words in " ".join(answer["warnings"]).lower()
    assert (answer["ends"], answer["distance_pu"]) == (1, pytest.approx(0.4213, abs=1e-3))
