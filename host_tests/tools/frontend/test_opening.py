"""Records that do not open on a live, steady line, and records whose line is live only for a part of them."""

import numpy as np
import pytest

from host_tests.helpers.record_files import RATE_HZ, answer, comtrade, fault, faults, steady
from relay21_host.errors import InputError
from relay21_host.records import read_record
from relay21_host.records.inspection import inspect

TIMES = np.arange(1120) / RATE_HZ
PEAK_V = 220e3 * np.sqrt(2 / 3)
FAULT_S = 0.55


def faulted(inception_s=FAULT_S):
    return fault(TIMES, inception_s=inception_s)


def open_line(state, times=TIMES):
    """The voltages of a line that carries no current."""
    angles = 2 * np.pi / 3 * np.arange(3)
    if state == "dead":
        return np.random.default_rng(1).normal(0, 200, (len(times), 3))
    if state == "trapped":
        return PEAK_V * np.outer(np.exp(-times / 0.3), [1, -0.9, 0.7])
    hz = {"ringing": 40, "ringing near 50": 47, "beating": 44}[state]
    ring = np.cos(2 * np.pi * hz * times[:, None] - angles) * np.exp(-times / 0.8)[:, None]
    return PEAK_V * (ring if state != "beating" else 0.6 * ring + 0.4 * np.cos(2 * np.pi * 33 * times)[:, None])


def closed_at(values, closing_s, state, poles="ABC"):
    values, before = values.copy(), TIMES < closing_s
    for phase in map("ABC".index, poles):
        values[before, phase], values[before, 3 + phase] = open_line(state)[before, phase], 0
    return values


def assert_the_fault(found, inception_s=FAULT_S, within=0.005):
    assert faults(found) == [("AG", True)] and found["trip"]
    assert found["inception_ms"] == pytest.approx(1000 * inception_s, abs=2)
    assert found["distance_pu"] == pytest.approx(0.4, abs=within)


def skipped_ms(found):
    [warning] = [text for text in found["warnings"] if "skipped up to" in text]
    return float(warning.split("up to ")[1].split()[0])


STATES = ["dead", "trapped", "ringing", "ringing near 50", "beating"]


@pytest.mark.parametrize("ramp_s", [0.02, 0.05, 0.3])
def test_a_simulators_ramp_is_skipped(tmp_path, ramp_s):
    found = answer(comtrade(tmp_path, faulted() * np.minimum(1, TIMES / ramp_s)[:, None]))
    assert_the_fault(found)
    assert len(found["events"]) == 1 and -5 <= skipped_ms(found) - 1000 * ramp_s < 30


@pytest.mark.parametrize("poles", ["ABC", "B"])
@pytest.mark.parametrize("state", STATES)
def test_an_open_line_that_is_closed_and_later_faulted(tmp_path, state, poles):
    found = answer(comtrade(tmp_path, closed_at(faulted(), 0.2, state, poles)))
    assert_the_fault(found)
    assert len(found["events"]) == 1 and 195 <= skipped_ms(found) < 230


@pytest.mark.parametrize("poles", ["ABC", "A"])
@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("healthy_later", [False, True])
def test_closing_onto_a_fault_is_never_skipped(tmp_path, state, poles, healthy_later):
    values = closed_at(faulted(0.11), 0.11, state, poles)
    later = TIMES > 0.21
    values[later] = steady(TIMES - 0.11 + 1e3)[later] if healthy_later else 0
    found = answer(comtrade(tmp_path, values))
    assert (found["fault_type"], found["trip"]) == ("AG", True)
    assert found["inception_ms"] == pytest.approx(110, abs=3) and found["trip_time_ms"] < 160
    assert found["impedance_ohm"][1] == pytest.approx(16, rel=0.01)
    assert found["distance_pu"] == pytest.approx(0.4, abs=0.005)


def test_a_record_that_starts_in_its_only_fault_is_refused(tmp_path):
    values = faulted(-0.01)
    values[TIMES > 0.1] = steady(TIMES)[TIMES > 0.1]
    with pytest.raises(InputError, match="no pre-fault data: it starts in a fault"):
        answer(comtrade(tmp_path, values))


def test_an_earlier_fault_that_is_skipped_is_named(tmp_path):
    found = answer(comtrade(tmp_path, np.where(TIMES[:, None] < 0.1, faulted(-0.01), faulted())))
    assert_the_fault(found)
    assert "an earlier fault's" in " ".join(found["warnings"])


@pytest.mark.parametrize("state", STATES)
def test_frequency_and_scale_are_not_taken_from_the_line_after_the_trip(tmp_path, state):
    values, after = faulted(0.05), TIMES > 0.11
    values[after] = np.hstack([1.2 * open_line(state, TIMES[after] - 0.11), np.zeros((after.sum(), 3))])
    path = comtrade(tmp_path, values)
    found = answer(path)
    assert_the_fault(found, 0.05)
    assert "voltage_kv" not in " ".join(found["warnings"])
    assert inspect(read_record(path), None, {}, "channels")["measured_hz"] == pytest.approx(50, abs=0.3)


@pytest.mark.parametrize("state", ["dead", "ringing"])
def test_frequency_scale_and_rotation_are_checked_late_in_a_record_too(tmp_path, state):
    values = closed_at(faulted(), 0.35, state)
    with pytest.raises(InputError, match='phase_rotation = "ACB"'):
        answer(comtrade(tmp_path, values[:, [0, 2, 1, 3, 5, 4]]))
    with pytest.raises(InputError, match="Set frequency_hz = 50"):
        answer(comtrade(tmp_path, values), system={"frequency_hz": 60})
    with pytest.raises(InputError, match="kV between phases"):
        answer(
            comtrade(tmp_path, values * [0.1, 0.1, 0.1, 1, 1, 1] / 3, ratios=["1,1,P"] * 6), system={"ct_ratio": 3000}
        )
