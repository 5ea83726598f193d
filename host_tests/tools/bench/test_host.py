"""`relay21 bench` on the host driver, and its two reports."""

import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from host_tests.helpers.bench_plans import COMMISSIONING, LINE, REACH, SETTINGS, SHOT, SYSTEM, make_plan, write_plan
from relay21_host import cli, frontend
from relay21_host.bench import report
from relay21_host.bench.drivers import direct
from relay21_host.bench.drivers.host import HostDriver
from relay21_host.bench.plan import load_plan
from relay21_host.bench.runner import Run
from relay21_host.errors import InputError

pytest.importorskip("plotly")


@pytest.fixture
def bench(tmp_path, capsys):
    def run(plan, *more):
        status = cli.main(["bench", str(plan), "--report", str(tmp_path / "out.html"), *map(str, more)])
        return status, "".join(capsys.readouterr())

    return run


def suite(folder):
    return ElementTree.parse(folder / "out.xml").find("testsuite")


def body(folder):
    return (folder / "out.html").read_text(encoding="utf-8").split("\n<body>\n")[-1]


def traces(folder):
    charts = [json.loads(text) for text in re.findall(r'draw\("chart-\d+", (.*?)\)</script>', body(folder))]
    return {trace["name"]: trace for chart in charts for trace in chart["data"]}


def radii(trace):
    return [abs(complex(x, y)) for x, y in zip(trace["x"], trace["y"], strict=True) if x is not None]


def test_the_commissioning_plan_passes(bench, tmp_path):
    status, printed = bench(COMMISSIONING)
    assert status == 0 and "PASS: 16 of 16" in printed, printed
    assert suite(tmp_path).attrib.items() >= {"tests": "16", "failures": "0", "errors": "0"}.items()
    assert "no conformance to any standard" in body(tmp_path)
    assert len(re.findall(r"(?m)^pass .*\n +expected ", printed)) == 16
    times = re.findall(r"([\d.]+) ms.*\n +expected .* in (\d+) to (\d+) ms.*; margin (\S+) ms", printed)
    assert times and f"<td>{times[0][3]} ms" in body(tmp_path)
    for took, earliest, latest, margin in np.array(times, float):
        assert margin == pytest.approx(min(took - earliest if earliest else 1e9, latest - took), abs=0.11)
    assert "(-5.0 to +0.0 %)\n      expected 30.36 ohm ± 5 %; margin +0.0 to +5.0 %" in printed


@pytest.mark.parametrize(("reach_pu", "word"), [(0.72, "short"), (0.88, "long")])
def test_it_fails_with_zone_1_ten_percent_off_and_draws_the_measured_reach(bench, tmp_path, reach_pu, word):
    (tmp_path / "off.toml").write_text(LINE.replace("reach_pu = 0.8", f"reach_pu = {reach_pu}"))
    status, printed = bench(COMMISSIONING, "--settings", tmp_path / "off.toml", "--only", "zone 1 reach")
    assert status == 1 and "FAIL: 2 of 2" in printed and printed.count("± 5 %; margin -") == 2
    assert [each.get("message").split(":")[0] for each in suite(tmp_path).iter("failure")] == [
        f"the reach is too {word}"
    ] * 2
    drawn = traces(tmp_path)
    assert max(radii(drawn["zone 1 as set"])) == pytest.approx(reach_pu * 37.944, abs=0.01)
    assert np.mean(radii(drawn["measured, failed"])) == pytest.approx(reach_pu * 37.944, abs=0.8)


def test_the_corners_of_the_type_test_plan_pass_and_draw_its_diagrams(tmp_path):
    plan = load_plan(COMMISSIONING.with_name("type-test.toml"))
    corners = r"ABC at 0\.[07]2 pu, SIR (0.3|30), inception 0°|BC at 85°, SIR 10"
    plan = replace(plan, checks=[check for check in plan.checks if re.fullmatch(corners, check.name)])
    run = Run(plan, HostDriver(plan, SETTINGS))
    assert [result.failures for result in run] == [[]] * 5
    report.write_html(tmp_path / "out.html", run)
    drawn = traces(tmp_path)
    assert drawn["SIR 30"]["x"] == pytest.approx([2, 72]) and drawn["BC"]["x"] == [10]
    assert drawn["SIR 30"]["y"] == [result.outcome.trip_ms for result in run.results if "SIR 30" in result.check.name]


@pytest.mark.parametrize(
    ("right", "wrong", "failure"),
    [
        ("ct_ratio = 1000", "ct_ratio = 1200", "the reach is too long"),
        ("z0_ohm = [33, 123.2]", "z0_ohm = [25, 95]", "the reach is too short"),
        ("reach_pu = 0.8", "reach_pu = 0.8\ndelay_ms = 20", "too late"),
    ],
)
def test_other_wrong_settings_are_found(bench, tmp_path, right, wrong, failure):
    status, printed = bench(write_plan(tmp_path, SHOT + REACH, line=LINE.replace(right, wrong)))
    assert status == 1 and failure in printed


def test_polygons_and_a_reverse_zone_on_a_60_hz_acb_system(bench, tmp_path):
    system = SYSTEM.replace("= 50", '= 60\nphase_rotation = "ACB"')
    zones = '[zone1]\nshape = "polygon"\nresistance_ohm = 25\n[zone4]\nenabled = true\ndelay_ms = 50\n'
    polygon = REACH.replace('"AG"', '"BC"') + "resistive_reach_ohm = 25\nangles_deg = [20, 40, 60, 110]\n"
    reverse = REACH.replace("zone = 1", "zone = 4").replace("30.36", "9.49") + "duration_ms = 120\n"
    status, printed = bench(write_plan(tmp_path, SHOT + polygon + reverse, system=system, line=system + zones))
    assert status == 0, printed
    assert len(radii(traces(tmp_path)["measured edge"])) == 4


def test_a_module_with_no_filter_before_it_passes_too(tmp_path, monkeypatch):
    class Unfiltered(frontend.FrontEnd):
        def __init__(self, waveforms, settings):
            super().__init__(waveforms, settings)
            self.raw = np.rint(waveforms.values / frontend.units_per_count(settings)).astype(int)

        def counts(self, time_s):
            return self.raw[round((time_s if time_s > 0 else time_s % 0.02) * 12800)].tolist()

    monkeypatch.setattr(direct, "FrontEnd", Unfiltered)
    plan = load_plan(COMMISSIONING)
    assert [result.failures for result in Run(plan, HostDriver(plan, SETTINGS))] == [[]] * 16


def test_a_shot_beyond_the_inputs_proves_nothing(tmp_path):
    plan = make_plan(tmp_path, SHOT.replace("0.4", "0.01") + "sir = 0.05")
    [result] = Run(plan, HostDriver(plan, SETTINGS))
    assert result.failures == ["the shot is beyond the range of input ib, ic: raise its sir, or move the fault out"]


def test_users_text_stays_text(bench, tmp_path):
    name = "</script><img src=x onerror=alert(1)> {{7*7}} %{x} ]]> & Ж"
    tests = REACH.replace("Reach", name + "\\u001b") + SHOT.replace("Mid-line", name).replace("[0, 20]", "[0, 1]")
    assert bench(write_plan(tmp_path, tests, top=f'title = "{name}"'))[0] == 1

    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(body(tmp_path))
    assert "img" not in tags and texts.count(name) == 2
    assert "<" not in traces(tmp_path)["measured: ● trip, ○ no trip"]["text"][0]
    assert {suite(tmp_path).get("name"), *(case.get("classname") for case in suite(tmp_path))} == {name}


@pytest.mark.parametrize(("stop", "status"), [(InputError("the board went away"), 2), (KeyboardInterrupt(), 130)])
def test_a_run_that_is_stopped_keeps_its_results_and_does_not_pass(bench, tmp_path, monkeypatch, stop, status):
    fire = HostDriver.fire

    def fire_or_stop(driver, shot):
        if shot.fault == "AG":
            raise stop
        return fire(driver, shot)

    monkeypatch.setattr(HostDriver, "fire", fire_or_stop)
    assert bench(write_plan(tmp_path, SHOT + REACH))[0] == status
    assert "STOPPED: 1 of 2 checks ran" in body(tmp_path)
    assert [case.find("error") is not None for case in suite(tmp_path)] == [False, True]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--port", "COM3"], "the host driver uses no port"),
        (["--driver", "inject", "--settings", "line.toml"], "tested with the settings that it holds"),
        (["--settings", "absent.toml"], "absent.toml: there is no such file"),
        (["--report", "plan.toml"], "this file exists, and was left as it is"),
        (["--report", "same.xml"], "both reports would have this name"),
        (["--wait", "nan"], "--wait must be a number"),
        (["--export", "shots", "--driver", "test-set"], "--export runs nothing"),
    ],
)
def test_bad_options_are_refused_before_any_shot(bench, tmp_path, monkeypatch, more, message):
    monkeypatch.chdir(tmp_path)
    status, printed = bench(write_plan(tmp_path, SHOT), *more)
    assert status == 2 and message in printed
    assert {path.name for path in tmp_path.iterdir()} == {"plan.toml", "line.toml"}
