"""The SPICE model of the front end, against the host's model and the firmware's scaling."""

import cmath
import math
import shutil
import subprocess

import numpy as np
import pytest
from relay21_host import frontend

from hw import build, spice
from hw.channel import CHANNELS

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def difference(one, other):
    """Percent and degrees."""
    return abs(abs(one / other) - 1) * 100, abs(math.degrees(cmath.phase(one / other)))


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("name", CHANNELS)
def test_host_model_matches_spice_at_nominal_frequency(name, hz):
    percent, degrees = difference(spice.response(CHANNELS[name], hz), 10 * frontend.response(hz))
    assert percent < 0.1 and degrees < 0.1


@pytest.mark.parametrize("name", ["low-level", "69.3 V", "5 A"])
def test_the_budgets_formula_matches_spice(name):
    channel = CHANNELS[name]
    for hz in (60, 500):
        percent, degrees = difference(spice.response(channel, hz), 10 * channel.response(hz, channel.nominal))
        assert percent < 0.01 and degrees < 0.01 * hz / 60


def test_what_would_alias_onto_the_fundamental_is_filtered_out():
    assert abs(spice.response(CHANNELS["low-level"], 31 * 50)) < 10 / 28
    assert abs(spice.response(CHANNELS["low-level"], 31 * 60)) < 10 / 48


@pytest.mark.parametrize(
    ("name", "peak"), [("1 A", 20 * 2**0.5), ("5 A", 100 * 2**0.5), ("57.7 V", 1.09 * 57.7 * 2**0.5)]
)
def test_linear_to_20_times_rated_with_full_offset(name, peak):
    def output(share):
        volts = spice.run(CHANNELS[name], f"SIN({peak * share} {peak * share} 50 0 0 -90)", "tran 10u 30m", "v(out)")
        return np.interp(np.linspace(0, 0.03, 300), *volts.T) / share

    full, small = output(1), output(0.1)
    assert 9.85 < full.max() < 10.005
    assert abs(full - small).max() < 0.002


def test_secondary_voltage_on_a_low_level_input_does_no_harm():
    rows = spice.run(CHANNELS["low-level"], "DC 0", "dc Vin -170 170 10", "v(pole) v(pin) i(VJP1)")
    opamp_v, adc_v, amperes = abs(rows[:, 1:]).max(axis=0)
    assert opamp_v < 16 and adc_v < 16.5 and amperes < 0.01


def test_the_kept_netlists_run_as_they_are():
    for path in sorted((build.HERE / "netlists").glob("*.cir")):
        printed = subprocess.run(["ngspice", "-b", path], capture_output=True, text=True, check=True).stdout
        rows = [line.split() for line in printed.splitlines() if line[:1].isdigit() and "\t" in line]
        assert [float(row[2]) for row in rows] == pytest.approx([10] * 3, rel=0.001), path
