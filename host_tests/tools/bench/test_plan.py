"""Reading plans, and judging what a relay did. No relay runs here."""

import random
import time
from dataclasses import replace

import pytest

from host_tests.helpers import ROOT
from host_tests.helpers.bench_plans import COMMISSIONING, REACH, SHOT, SYSTEM, make_plan, write_plan
from relay21_host.bench.expand import KEYS
from relay21_host.bench.plan import load_plan
from relay21_host.bench.shot import Outcome
from relay21_host.errors import InputError

TRIP = Outcome(10.0, 1, "zone1", "BC", 0.4)


def test_lists_multiply_and_only_what_varies_is_named(tmp_path):
    tests = '[[timing]]\nname = "T"\nfaults = ["ag", "BC"]\nat_pu = 0.5\nsir = [1, 5]\ntime_ms = [0, 30]\nload_pu = 1'
    checks = make_plan(tmp_path, tests).checks
    assert [check.name for check in checks] == [f"{f} at 0.5 pu, SIR {sir}" for f in ("AG", "BC") for sir in (1, 5)]
    assert checks[0].shot.impedance_ohm == pytest.approx(1.65 + 18.9j) and checks[0].shot.duration_ms == 70


def test_the_manual_names_every_key_and_its_example_is_a_plan(tmp_path):
    manual = (ROOT / "docs" / "bench.md").read_text(encoding="utf-8")
    assert [key for keys in KEYS.values() for key in keys if f"`{key}`" not in manual] == []
    (tmp_path / "plan.toml").write_text(manual.split("```toml")[1].split("```")[0], encoding="utf-8")
    assert len(load_plan(tmp_path / "plan.toml").checks) == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = COMMISSIONING.read_text(encoding="utf-8").replace("Commissioning", "Prüfung")
    (tmp_path / "plan.toml").write_text(text, encoding=encoding, newline="\r\n")
    plan = load_plan(tmp_path / "plan.toml")
    assert plan.checks == load_plan(COMMISSIONING).checks and plan.title.startswith("Prüfung")


@pytest.mark.parametrize(
    ("tests", "message"),
    [
        ("", "it has no tests"),
        (SHOT.replace("[[shot]]", "[[shots]]"), "Did you mean shot?"),
        (SHOT.replace("faults", "fault"), r'\[\[shot\]\] "Mid-line": "fault" is not a key. Did you mean faults\?'),
        (SHOT.replace('name = "Mid-line"', ""), "number 1: name is missing"),
        (SHOT.replace('"BC"', '"BX"'), "faults must be one of AG, BG"),
        (SHOT.replace('"BC"', "[]"), "faults is an empty list"),
        (SHOT.replace("0.4", '"0.4"'), "at_pu must be a number from -20 to 20, without quotes"),
        (SHOT.replace("0.4", "nan"), "at_pu must be a number"),
        (SHOT.replace("0.4", "40"), "at_pu must be a number"),
        (SHOT.replace("0.4", "0,4"), "not valid TOML.*at_pu = 0,4"),
        (SHOT.replace("[0, 20]", "20"), r"time_ms must be two numbers, \[earliest, latest\]"),
        (SHOT.replace("[0, 20]", "[20, 0]"), "with the smaller first"),
        (SHOT.replace("zone = 1", "zone = 5"), "zone must be one of 1, 2, 3, 4"),
        (SHOT + "impedance_ohm = [1, 2]", "both place the fault"),
        (SHOT + "rest_ms = 500", "rest_ms.* belongs at the top of the plan"),
        (SHOT + "[zone1]\nreach_pu = 0.8", "zone1.* is a setting of the relay"),
        (REACH.replace("zone = 1", "zone = 2"), "duration_ms is missing"),
        (REACH + "angles_deg = 40\nload_pu = 1", "remove load_pu or angles_deg"),
    ],
)
def test_a_bad_plan_is_refused_by_name(tmp_path, tests, message):
    with pytest.raises(InputError, match="plan.toml: .*" + message):
        make_plan(tmp_path, tests)


def test_the_version_the_line_and_only_are_checked(tmp_path):
    with pytest.raises(InputError, match="version is 2, but this release reads 1"):
        make_plan(tmp_path, SHOT, top="version = 2")
    with pytest.raises(InputError, match="ct_ratio is missing"):
        make_plan(tmp_path, SHOT, system=SYSTEM.replace("ct_ratio = 1000", ""))
    with pytest.raises(InputError, match="The tests are: Mid-line; Reach"):
        load_plan(write_plan(tmp_path, SHOT + REACH), ["timing"])
    assert [check.test for check in load_plan(tmp_path / "plan.toml", ["REACH"]).checks] == ["Reach"]


def test_a_plan_of_a_billion_checks_is_refused_quickly(tmp_path):
    many, began = list(range(1, 100)), time.process_time()
    with pytest.raises(InputError, match="passes 5000 checks"):
        make_plan(tmp_path, SHOT + f"sir = {many * 10}\ninception_deg = {many * 10}\nresistance_ohm = {many * 10}")
    assert time.process_time() - began < 3


@pytest.mark.parametrize(
    ("outcome", "failures"),
    [
        (TRIP, []),
        (Outcome(), ["it did not trip"]),
        (replace(TRIP, trip_ms=20.1), ["too late"]),
        (replace(TRIP, zone=2, fault_type="BCG"), ["wrong zone", "wrong fault type"]),
        (replace(TRIP, distance_pu=0.43), ["wrong distance"]),
        (replace(TRIP, distance_pu=None), ["no distance"]),
        (replace(TRIP, problem="blocked"), ["blocked"]),
        (None, ["the shot was not played"]),
    ],
)
def test_a_shot_is_held_to_every_limit(tmp_path, outcome, failures):
    assert make_plan(tmp_path, SHOT).checks[0].run(lambda _: outcome).failures == failures


def test_a_blocked_relay_does_not_pass_for_a_secure_one(tmp_path):
    [check] = make_plan(tmp_path, '[[no_trip]]\nname = "N"\nfaults = "VT-A"\nduration_ms = 50').checks
    outcomes = Outcome(), TRIP, Outcome(problem="blocked")
    assert [check.run(lambda _, got=got: got).failures for got in outcomes] == [[], ["it tripped"], ["blocked"]]


def test_a_search_brackets_any_reach_and_passes_only_within_the_tolerance(tmp_path):
    rng = random.Random(21)
    [search] = make_plan(tmp_path, REACH).checks
    for _ in range(300):
        true = rng.uniform(0.7, 1.3)
        check = replace(search, tolerance=rng.uniform(0.01, 0.1), step=rng.uniform(0.002, 0.05))
        result = check.run(lambda shot, true=true: TRIP if abs(shot.impedance_ohm) < true * 30.36 else Outcome())
        [found] = result.brackets
        assert found.inside < true < found.outside <= found.inside + 1.5 * check.step
        wrong = ["the reach is too long" if true > 1 else "the reach is too short"]
        assert result.failures == (wrong if abs(true - 1) > check.tolerance else [])


@pytest.mark.parametrize(("excess", "failures"), [(0, []), (0.04, []), (0.06, ["it overreaches"])])
def test_overreach_is_the_ratio_of_two_reaches(tmp_path, excess, failures):
    [check] = make_plan(tmp_path, REACH.replace("[[reach]]", "[[overreach]]").replace("= 5", "= 0.5")).checks

    def fire(shot):
        offset = shot.inception_deg != check.steady.shot.inception_deg
        return TRIP if abs(shot.impedance_ohm) < 30.4 * (1 + excess * offset) else Outcome()

    result = check.run(fire)
    assert result.failures == failures and result.measured.startswith(f"{excess * 100:+.1f} %")
