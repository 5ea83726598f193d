"""`[[reclose]]`: the shipped single-pole plan, and the faults of a relay that it must find."""

import json
from pathlib import Path

import numpy as np
import pytest

from host_tests.helpers.bench_plans import SETTINGS, make_plan
from host_tests.helpers.fake_board import blank  # noqa: F401
from relay21.settings import Settings
from relay21_host import cli
from relay21_host.bench.drivers.board import InjectionDriver
from relay21_host.bench.drivers.host import HostDriver
from relay21_host.bench.plan import load_plan
from relay21_host.bench.runner import Run
from relay21_host.bench.sequence import Sequence
from relay21_host.errors import InputError
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

SHIPPED = EXAMPLES / "plans" / "single-pole.toml"
CYCLE = """
[[reclose]]
name = "Cycle"
faults = "BG"
fault_is = "permanent"
at_pu = 0.5
load_pu = 0.5
poles = "single"
time_ms = [0, 30]
dead_ms = [150, 200]
"""
QUICK = {"single_pole": {"enabled": True, "dead_ms": 150}}


def settings(tables):
    return Settings(SETTINGS.tables() | tables)


@pytest.mark.slow
def test_the_shipped_plan_passes():
    plan = load_plan(SHIPPED)
    run = Run(plan, HostDriver(plan, load_settings(plan.settings_path).settings))
    assert [result.failures for result in run] == [[]] * 11


@pytest.mark.parametrize(
    ("tables", "failures"),
    [
        (QUICK, []),
        ({"reclose": {"enabled": True, "dead_ms": 150}}, ["wrong poles", "it did not reclose"]),
        ({"single_pole": {"enabled": True, "dead_ms": 100}}, ["wrong dead time"]),
        ({"single_pole": {"enabled": True, "dead_ms": 800}}, ["it did not reclose"]),
    ],
)
def test_a_wrong_setting_fails_by_name(tmp_path, tables, failures):
    plan = make_plan(tmp_path, CYCLE)
    [result] = Run(plan, HostDriver(plan, settings(tables)))
    assert result.failures == failures


def test_a_board_passes_by_injection_and_no_contact_moves(blank, tmp_path):  # noqa: F811
    Path("settings.json").write_text(json.dumps(settings(QUICK).tables()))
    blank.source = lambda _: [0] * 6
    device, plan = blank.boot().device, make_plan(tmp_path, CYCLE)
    with device.injection():
        [result] = Run(plan, InjectionDriver(plan, device))
    assert result.failures == [] and result.measured.endswith("then ABC")
    assert [event["selected_poles"] for event in device.events() if event["trip"]][0] == "B"
    assert not any(blank.rises(name) for name in ("trip", "trip_b", "close"))


def test_the_states_for_a_test_set_are_those_of_the_waveform(tmp_path):
    sequence = Sequence(make_plan(tmp_path, CYCLE, top="rest_ms = 100"))
    values, start_s = sequence.values(4000), 0
    for name, seconds, phasors in sequence.states():
        start_s += seconds
        if name in ("B open", "ABC open", "healthy"):  # a fault's own waveform also has an offset
            row = round((start_s - 0.005) * 4000)
            assert values[row] == pytest.approx((phasors * np.exp(100j * np.pi * row / 4000)).real, abs=1), name
    assert "B open, reclosed onto the fault, ABC open, healthy" in ", ".join(name for name, _, _ in sequence.states())


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ('"BG"', '"BC"', "one of AG, BG, CG"),
        ("[150, 200]", "[200, 150]", "smaller first"),
        ("at_pu = 0.5", "at_pu = -1", "above 0"),
    ],
)
def test_a_cycle_that_makes_no_sense_is_refused(tmp_path, old, new, remedy):
    with pytest.raises(InputError, match=remedy):
        make_plan(tmp_path, CYCLE.replace(old, new))


def test_the_test_set_driver_says_why_it_cannot_judge_a_reclose(tmp_path, capsys):
    pytest.importorskip("plotly")
    assert cli.main(["bench", str(SHIPPED), "--driver", "test-set", "--report", str(tmp_path / "out.html")]) == 2
    assert "read the contacts on the test set" in capsys.readouterr().err
