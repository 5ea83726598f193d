"""A program written against release 231864f keeps working. That release made interface.json: never edit it."""

import json
import shutil
from pathlib import Path

import pytest

from host_tests.helpers import interface
from host_tests.helpers.fake_board import blank, board  # noqa: F401
from relay21_host.errors import InputError
from relay21_host.records import load_waveforms, read_record
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

# ruff: noqa: F811

RELEASED = json.loads((Path(__file__).parent / "231864f" / "interface.json").read_bytes())


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES / "demo", tmp_path / "demo"))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag_is_still_taken_and_no_new_one_is_required(command):
    released, now = RELEASED["flags"][command], interface.flags(command)
    for name, (values, required, choices) in released.items():
        assert now[name][0] == values or (values is None and now[name][0] in ("?", "*", "+")), name
        assert required or not now[name][1], name
        assert now[name][2] is None or set(choices) <= set(now[name][2]), name
    assert not [name for name, (_, required, _) in now.items() if required and name not in released]


@pytest.mark.parametrize("command", interface.JSON_COMMANDS)
def test_every_json_key_keeps_its_place_and_type(command, demo):
    now = interface.shape(interface.printed_json(interface.JSON_COMMANDS[command]))
    assert not interface.lost(RELEASED["json"][command], now)


@pytest.mark.slow
def test_the_simulators_json_and_python_names(demo):
    pytest.importorskip("dpsimpy")
    from relay21_host.simulate import load_scenario, simulate, write_run

    run = simulate(load_scenario("demo"))
    write_run(run, "run")
    assert run.local.values.shape[1] == 6 and run.remote.rate_hz > 0 and run.truth["fault_type"] == "AG"
    printed = interface.printed_json("simulate demo --out again --json")
    assert not interface.lost(RELEASED["json"]["simulate"], interface.shape(printed))
    assert set(printed) - set(run.summary) == {"folder"}


def test_every_console_command_gives_its_keys(board):
    now = interface.console_shapes(board)
    for (line, released), (sent, reply) in zip(RELEASED["console"], now, strict=False):
        assert line == sent and not interface.lost(released, reply), line
    assert len(now) >= len(RELEASED["console"])


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_public_function_takes_the_same_arguments_in_the_same_order(name):
    released, now = RELEASED["python"][name], interface.parameters(*name.split(":"))
    assert [parameter for parameter, _ in now[: len(released)]] == [parameter for parameter, _ in released]
    required = {parameter for parameter, has_default in released if not has_default}
    assert all(has_default or parameter in required for parameter, has_default in now)


def test_the_attributes_that_the_manual_showed(demo):
    line, record = load_settings("line.toml"), read_record("local.cfg")
    assert line.settings["line.z1_ohm"] == line.remote_settings["line.z1_ohm"] == 4.189 + 55.7872j
    assert not line.warnings and line.channels is line.remote_channels is None
    assert record.channels[0].name and len(record.values(record.channels[0])) == len(record.times_s)
    waveforms = load_waveforms("local.cfg", line.settings, line.channels)
    assert waveforms.values.shape[1] == 6 and waveforms.rate_hz > 0 and not waveforms.warnings
    result = replay("local.cfg", "line.toml", remote="remote.cfg", trace=True)
    assert result.summary["distance"] == pytest.approx(50, abs=0.2)
    assert len(result.trace.time_s) == len(result.trace.phasors) == len(result.trace.loop_impedances)
    with pytest.raises(InputError):
        replay("absent.cfg", "line.toml")


def test_a_key_that_goes_or_changes_its_type_is_noticed():
    released = interface.shape({"events": [{"zone": 1, "trip": True, "band": None}]})
    assert interface.lost(released, interface.shape({"events": [{"zone": "1", "band": 0.1}]})) == [
        ".events[].zone",
        ".events[].trip",
    ]
