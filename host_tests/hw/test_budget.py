"""The error budget, against Alexander and Kennedy's Table A and against errors that can be worked out by hand."""

import math
from pathlib import Path

import numpy as np
import pytest

from hw import budget
from hw.channel import CHANNELS

BUILDS = {build.name: build for build in budget.BUILDS}


def spread(name):
    return dict(zip(budget.SHOTS, budget.distance_errors(BUILDS[name], 150).std(axis=0), strict=True))


@pytest.mark.parametrize(("peak_pu", "printed"), [(40, 0.049), (20, 0.098), (1, 1.95), (0.1, 19.5)])
def test_alexander_and_kennedys_table_a(peak_pu, printed):
    assert budget.step_percent(12, peak_pu) == pytest.approx(printed, rel=0.005)


def test_one_percent_of_a_filter_capacitor_moves_the_angle_by_one_percent_of_its_lag():
    assert budget.sensitivities(CHANNELS["low-level"])["C1"][1] == pytest.approx(0.01 * 360 * 60 * 306e-6, rel=0.02)


def test_an_uncalibrated_distance_is_as_wrong_as_the_gains_and_calibration_removes_most_of_it():
    shares = [gain for name in ("63.5 V", "1 A") for gain, _ in budget.sensitivities(CHANNELS[name]).values()]
    by_hand = 0.75 * math.hypot(*shares) / math.sqrt(3)
    assert spread("isolated 1 A")["AG solid"] == pytest.approx(by_hand, rel=0.15)
    assert spread("isolated 1 A, calibrated")["AG solid"] < by_hand / 5


def test_four_bits_fewer_make_the_error_sixteen_times_larger():
    fine, coarse = spread("16-bit steps alone"), spread("12-bit steps alone")
    assert np.median([coarse[shot] / fine[shot] for shot in fine]) == pytest.approx(16, rel=0.25)


def test_the_manual_prints_todays_tolerances_and_steps_and_every_build():
    manual = Path(budget.__file__).with_name("README.md").read_text(encoding="utf-8")
    certain, drawn = budget.report(trials=2).split("Distance error")
    assert certain in manual
    assert all(f"| {name} | " in text for name in BUILDS for text in (drawn, manual))
