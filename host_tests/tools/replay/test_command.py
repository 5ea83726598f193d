"""`relay21 replay` and `demo`, as a user meets them."""

import json
import shlex
import shutil

import numpy as np
import pytest
from scipy import signal

from relay21_host import cli
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.frontend import CORNER_HZ, FrontEnd, units_per_count
from relay21_host.records import Waveforms
from relay21_host.records.writer import line_channels, write_comtrade
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

LINE = EXAMPLES / "demo" / "line.toml"
SETTINGS = load_settings(LINE).settings
RATE_HZ = 3840
CONTRACT = """fault_type inception_ms trip_time_ms trip zone distance_pu distance unit method band_pu estimates
    fault_resistance_ohm warnings timing events""".split()


def network(kind="BC", distance=0.3, **more):
    return Network(SETTINGS, Shot(kind, distance * SETTINGS["line.z1_ohm"], 70, load_pu=0.4, **more))


@pytest.fixture
def record(tmp_path):
    def write(shot=None, start_s=-0.05, end_s=0.2, change=lambda values: values):
        values = (shot or network()).values(np.arange(start_s, end_s, 1 / RATE_HZ))
        write_comtrade(tmp_path / "fault.cfg", line_channels(change(values), SETTINGS), RATE_HZ, 60, overwrite=True)
        return tmp_path / "fault.cfg"

    return write


def answer(capsys, *words):
    assert cli.main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def refusal(capsys, *words):
    assert cli.main(list(map(str, words))) == 2
    out, err = capsys.readouterr()
    assert not out
    return err


def test_a_fault_gives_every_key_of_the_contract(capsys, record):
    found = answer(capsys, "replay", record(), "--settings", LINE)
    assert set(CONTRACT) <= set(found)
    assert (found["fault_type"], found["trip"], found["zone"], found["unit"]) == ("BC", True, 1, "km")
    assert found["inception_ms"] == pytest.approx(1000 * (network().inception_s + 0.05), abs=1.5)
    assert 0 < found["trip_time_ms"] - found["inception_ms"] < 12.5
    assert found["pickup_ms"] == found["trip_time_ms"]
    assert found["estimates"]["takagi"] == pytest.approx(0.3, abs=0.001)
    assert found == json.loads(json.dumps(replay(record(), LINE).summary))


def test_no_fault_is_status_0_with_nulls(capsys, record):
    found = answer(capsys, "replay", record(start_s=-0.2, end_s=0), "--settings", LINE)
    assert set(CONTRACT) <= set(found)
    assert (found["fault_type"], found["trip"], found["distance_pu"], found["events"]) == (None, False, None, [])


def test_the_demo_prints_a_short_summary(capsys):
    assert cli.main(["demo"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) < 12
    assert {"Fault", "Trip", "Distance"} <= {line.split(" ")[0] for line in lines}


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        ({"shot": network("AG", 0.001, sir=0.05)}, "would clip on ia"),
        ({"shot": network(behind=True, distance=0.1)}, "behind the relay"),
        (
            {"change": lambda values: np.r_[values[:256], np.tile(values[:256], (3, 1)) * [0, 1, 1, 1, 1, 1]]},
            "Loss of potential",
        ),
        ({"shot": network(distance=0.9), "end_s": network().inception_s + 0.012}, "too soon"),
    ],
)
def test_what_is_doubtful_is_said(capsys, record, arguments, warning):
    assert warning in " ".join(answer(capsys, "replay", record(**arguments), "--settings", LINE)["warnings"])


def test_bad_input_names_the_file_and_the_remedy(capsys, record, tmp_path):
    assert "nothing.cfg" in refusal(capsys, "replay", tmp_path / "nothing.cfg", "--settings", LINE)
    assert "nothing.toml" in refusal(capsys, "replay", record(), "--settings", tmp_path / "nothing.toml")
    said = refusal(capsys, "replay", record(start_s=network().inception_s - 0.004), "--settings", LINE)
    assert "fault.cfg" in said and "no pre-fault data" in said and "Export" in said
    said = refusal(capsys, "replay", record(change=lambda v: v[:, [0, 2, 1, 3, 5, 4]]), "--settings", LINE)
    assert 'phase_rotation = "ACB"' in said
    mistyped = shutil.copy(LINE, tmp_path / "mistyped.toml")
    mistyped.write_text(LINE.read_text() + "\n[zone1]\nreach_pu = 80\n")
    said = refusal(capsys, "replay", record(), "--settings", mistyped)
    assert "mistyped.toml" in said and "zone1.reach_pu" in said


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_command_has_an_example_that_it_accepts(name, capsys):
    with pytest.raises(SystemExit):
        cli.main([name, "--help"])
    lines = [line.strip() for line in capsys.readouterr().out.partition("example:")[2].splitlines()]
    examples = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith(f"relay21 {name}")]
    assert examples
    for words in examples:
        assert cli.build_parser(name).parse_args(words).command == name


@pytest.mark.parametrize("rate_hz", [1200, 3840, 20000])
def test_the_front_end_is_a_butterworth_filter_and_a_16_bit_adc(rate_hz):
    def wave(times_s, gain=lambda hz: 1):
        tones = (size * gain(hz) * np.exp(2j * np.pi * hz * times_s) for hz, size in ((60, 14000), (300, 900)))
        return (sum(tones)[:, None] * np.exp(-2j * np.pi / 3 * np.arange(6))).real

    values = wave(np.arange(rate_hz // 5) / rate_hz) * units_per_count(SETTINGS)
    front_end = FrontEnd(Waveforms(values, rate_hz, LINE), SETTINGS)
    butterworth = signal.butter(3, 2 * np.pi * CORNER_HZ, analog=True)
    times_s = np.random.default_rng(1).uniform(-0.1, front_end.end_s, 200)
    expected = wave(times_s, lambda hz: signal.freqs(*butterworth, [2 * np.pi * hz])[1][0])
    assert np.abs([front_end.counts(time_s) for time_s in times_s] - expected).max() < 3
