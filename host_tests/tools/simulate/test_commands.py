"""`relay21 simulate` and `relay21 sweep` as users run them, and the scenarios that are refused."""

import csv
import json
import subprocess
import sys

import comtrade
import pytest

from host_tests.helpers.scenarios import SCENARIOS, example, needs_dpsim
from relay21_host.cli import main
from relay21_host.errors import InputError
from relay21_host.simulate import load_scenario, parse_scenario
from relay21_host.simulate.sweep import DEFAULT_AXES, read_axes
from relay21_host.simulate.tables import changed, example_names

SHORT = ["--set", "simulation.duration_ms=200"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    return subprocess.run([sys.executable, "-m", "relay21_host", *words], capture_output=True, text=True, check=True)


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@needs_dpsim
def test_the_files_replay_and_nothing_else_is_left(tmp_path, capsys):
    ends = ["--set", "remote.ct_ratio=600", "--set", "remote_end.record_hz=2400", "--set", "remote_end.clock_ms=7"]
    done = command("simulate", "speed", "--json", "--set", "fault.position_pu=0.3", *ends)
    assert done.stderr == "" and [path.name for path in tmp_path.iterdir()] == ["speed"]
    truth = json.loads((tmp_path / "speed/truth.json").read_text())
    assert truth == json.loads(done.stdout)["truth"] and truth["distance"] == 24

    assert main("replay speed/local.cfg --settings speed/line.toml --remote speed/remote.cfg --json".split()) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["fault_type"], found["zone"], found["ends"]) == ("AG", 1, 2)
    assert found["distance_pu"] == pytest.approx(0.3, abs=0.003)
    assert found["inception_ms"] == pytest.approx(truth["inception_ms"], abs=1.5)
    assert found["clock_offset_ms"] == pytest.approx(7, abs=0.7)

    record = comtrade.load("speed/local.cfg")
    trip = list(record.status[record.status_channel_ids.index("TRIP")])
    assert 1000 * record.time[trip.index(1)] == pytest.approx(found["trip_time_ms"], abs=0.7)


@needs_dpsim
def test_an_earlier_run_is_never_replaced_unasked(tmp_path, capsys):
    (tmp_path / "speed").mkdir()
    (tmp_path / "speed/line.toml").write_text("mine")
    assert main(["simulate", "speed", *SHORT]) == 0
    printed = capsys.readouterr().out
    assert "in speed-2" in printed and "pole A interrupts" in printed
    assert main(["simulate", "speed", "--out", "speed"]) == 2
    assert "exists" in capsys.readouterr().err and (tmp_path / "speed/line.toml").read_text() == "mine"
    assert main(["simulate", "speed", "--out", "speed", "--overwrite"]) == 2
    assert (tmp_path / "speed/line.toml").read_text() == "mine"
    again = ["--out", "speed-2", "--overwrite", "--set", "fault.type=BC", "--set", "fault.position_pu=0.2", *SHORT]
    assert main(["simulate", "speed-2/line.toml", *again]) == 2  # the scenario itself
    assert main(["simulate", "speed", *again]) == 0
    assert json.loads((tmp_path / "speed-2/truth.json").read_text())["fault_type"] == "BC"


@needs_dpsim
def test_each_poles_trip_opening_and_closing_are_printed_and_recorded(tmp_path, capsys):
    assert main(["simulate", "single-pole", "--set", "simulation.duration_ms=700"]) == 0
    pole = json.loads((tmp_path / "single-pole/result.json").read_text())["poles"]["local"]["A"]
    (trip,), (opened,), (closed,) = pole["trip_ms"], pole["open_ms"], pole["close_ms"]
    printed = capsys.readouterr().out
    assert f"pole A tripped at {trip:.1f} ms, opened at {opened:.1f} ms, closed at {closed:.1f} ms" in printed
    assert "pole B stayed closed" in printed and "trip of pole A by" in printed

    record = comtrade.load("single-pole/local.cfg")
    status = dict(zip(record.status_channel_ids, map(list, record.status), strict=True))
    assert list(status)[:7] == [*(f"POLE {phase} CLOSED" for phase in "ABC"), "PICKUP", "TRIP", "CLOSE", "LOCKOUT"]
    first_open = status["POLE A CLOSED"].index(0)
    rows = (status["TRIP A"].index(1), first_open, status["POLE A CLOSED"].index(1, first_open))
    assert [row / 20 for row in rows] == pytest.approx([trip, opened, closed], abs=0.06)
    assert not any(status["TRIP B"]) and all(status["POLE C CLOSED"])


@needs_dpsim
def test_a_sweep_gives_the_same_rows_on_several_cores(tmp_path):
    name = "<b>line.toml" if sys.platform != "win32" else "line.toml"
    (tmp_path / name).write_text((SCENARIOS / "reclose.toml").read_text())
    words = ["sweep", name, *SHORT, "--vary", "fault.position_pu=0.2:0.9:2", "--vary", "local_end.sir=0.5,5"]
    assert command(*words, "--out", "two", "--jobs", "2").stderr == ""
    assert main([*words, "--out", "one", "--jobs", "1"]) == 0
    rows = table(tmp_path / "two/sweep.csv")
    assert rows == table(tmp_path / "one/sweep.csv") and not (tmp_path / "logs").exists()
    assert [(row["position_pu"], row["sir"], row["zone"]) for row in rows] == [
        *(("0.2", "0.5", "1"), ("0.2", "5.0", "1")),
        *(("0.9", "0.5", ""), ("0.9", "5.0", "")),
    ]
    assert all(abs(float(row["one_ended_error_pct"])) < 2 for row in rows)
    page = (tmp_path / "two/sweep.html").read_text(encoding="utf-8")
    assert "SIR 0.5" in page and "SIR 5" in page and "<b>line" not in page and "<script src" not in page


@needs_dpsim
def test_a_load_that_cannot_flow_spoils_one_row_only(tmp_path):
    assert main(["sweep", "reclose", *SHORT, "--vary", "load.mw=5000,100", "--jobs", "1"]) == 0
    impossible, possible = table(tmp_path / "reclose-sweep/sweep.csv")
    assert "can send only" in impossible["problem"] and possible["zone"] == "1"


def test_axes_come_from_the_file_and_the_options():
    tables = {"sweep": {"fault": {"type": ["AG"], "position_pu": {"from": 0, "to": 1, "count": 3}}, "load.mw": [1]}}
    assert read_axes(tables, "x", ["fault.type=BC, ABC", "ends.z1_ohm=[1,15],[2,30]"], fixed=["load.mw"]) == {
        "fault.type": ["BC", "ABC"],
        "fault.position_pu": [0, 0.5, 1],
        "ends.z1_ohm": [[1, 15], [2, 30]],
    }
    assert read_axes({}, "x") == DEFAULT_AXES


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("fault.position_pu=0:1:0.1", "count must be"),
        ("fault.position_pu=", "give a list"),
        ("position_pu=0.5", "Name a table and a key"),
        ("fault.postion_pu=0.5", "Did you mean position_pu"),
        ("fault.resistance_ohm=1,-1", "resistance_ohm = -1"),
        ("fault.resistance_ohm=0:9:20000", "limit is 20000"),
        ("simulation.closed_loop=false", "relays in the loop"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_runs(option, message, tmp_path, capsys):
    assert main(["sweep", "speed", "--vary", option]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"faults": {"type": "AG"}}, "Did you mean fault"),
        ({"fault": {"type": "AX"}}, "type must be one of AG"),
        ({"fault": {"position_pu": 40}}, "position_pu must be a number from -5 to 6"),
        ({"fault": {"resistance_ohm": float("nan")}}, "resistance_ohm must be a number"),
        ({"fault": {"permanent": "yes"}}, "true or false"),
        ({"fault": {"time_ms": 900}}, "raise .simulation. duration_ms"),
        ({"fault": {"after_ms": 5}}, "the fault before"),
        ({"fault": {"circuit": "parallel"}}, "needs a .parallel. table"),
        ({"fault": [{"type": "AG"}]}, "position_pu is missing"),
        ({"simulation": {"duration_ms": 1e9}}, "from 20 to 30000"),
        ({"simulation": {"harmonics": {"1": 0.1}}}, "harmonics"),
        ({"ends": {"sir": 1, "z1_ohm": [1, 9]}}, r"\[ends\]: give sir or z1_ohm"),
        ({"local_end": {"z1_ohm": [1, 0]}}, "reactance"),
        ({"load": {"mw": 1, "angle_deg": 1}}, "not both"),
        ({"zone1": {"reach_pu": 99}}, "zone1.reach_pu"),
        ({"parallel": {"state": "in_service", "z0m_ohm": [30, 50]}}, "no real line"),
        ({"load": {"swing_deg": 90}}, "swing_deg goes with slip_hz"),
        ({"fault": {"final_resistance_ohm": 5}}, "resistance_ohm above 0"),
        ({"fault": {"change_ms": 5}}, "goes with final_resistance_ohm"),
        ({"local_end": {"stuck_closed": True}}, "stuck_closed must be one of A, B, C"),
        ({"local_end": {"open_poles": "A"}}, "goes with open_at_ms"),
        ({"ends": {"parallel_trip_ms": 50}}, "needs a .parallel. table"),
        (
            {"ends": {"parallel_trip_ms": 50}, "parallel": {"state": "in_service", "z0m_ohm": [10, 50]}},
            "counts from a fault",
        ),
        ({"ends": {"inverter_mva": 100}}, "only one end"),
        ({"local_end": {"inverter_output_pu": 1}}, "goes with inverter_mva"),
        ({"local_end": {"inverter_mva": 100, "sir": 1}}, "sir describes a machine"),
        ({"local_end": {"inverter_mva": 100}, "remote_end": {"closed": False}}, "follows the grid"),
        ({"local_end": {"inverter_mva": 100}, "load": {"mw": 50}}, "an inverter sets the load"),
    ],
)
def test_a_bad_scenario_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=f"^mine.toml: .*{message}"):
        parse_scenario(example("speed", **changes), "mine.toml")


def test_a_scenario_survives_windows_and_capitals(tmp_path):
    text = (SCENARIOS / "lockout.toml").read_text().replace("[fault]", "[Fault]").replace('type = "BC"', 'Type = "cb"')
    (tmp_path / "mine.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert load_scenario("mine.toml").faults == load_scenario("lockout").faults


def test_one_ends_value_beats_the_shared_one_unless_both_are_set():
    tables = example("speed", ends={"z1_ohm": [1, 10]}, remote_end={"sir": 3})
    scenario = parse_scenario(tables)
    assert scenario.ends["local"].z1_ohm == 1 + 10j and scenario.sir("remote") == pytest.approx(3)
    both = parse_scenario(changed(tables, "x", {"ends.sir": 7}))
    assert (both.sir("local"), both.sir("remote")) == pytest.approx((7, 7))


@pytest.mark.parametrize("name", example_names())
def test_the_examples_load_without_a_warning(name):
    assert load_scenario(name).warnings == ()


def test_without_the_engine_the_remedy_is_given(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "dpsimpy", None)
    assert main(["simulate", "reclose"]) == 2
    assert ("macOS" if sys.platform == "darwin" else ".[simulate]") in capsys.readouterr().err
