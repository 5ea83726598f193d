"""The SPICE model of the front end, against the host's model and the firmware's scaling."""

import cmath
import math
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hw import build, spice
from hw.channel import CHANNELS
from relay21.settings import Settings
from relay21_host import frontend
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.records import Waveforms

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def difference(one, other):
    """Percent and degrees."""
    return abs(abs(one / other) - 1) * 100, abs(math.degrees(cmath.phase(one / other)))


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("name", CHANNELS)
def test_host_model_matches_spice_at_nominal_frequency(name, hz):
    percent, degrees = difference(spice.response(CHANNELS[name], hz), 10 * frontend.response(hz))
    assert percent < 0.1 and degrees < 0.1


def test_host_model_follows_spice_through_a_fault():
    ratios = {"frequency_hz": 50, "voltage_kv": 400, "vt_ratio": 3636.36, "ct_ratio": 1000, "ct_secondary_a": 1}
    settings = Settings({"system": ratios, "line": {"length": 120, "z1_ohm": [3.3, 37.8], "z0_ohm": [33, 123.2]}})
    t_s = np.arange(1200) / 12800
    values = Network(settings, Shot("BC", 1 + 10j, 100, sir=0.2)).values(t_s)
    source = " ".join(f"{at:.7f} {amperes / 1000:.5f}" for at, amperes in zip(t_s, values[:, 4], strict=True))
    spice_s, volts = spice.run(CHANNELS["1 A"], f"PWL({source})", "tran 20u 90m", "v(out)").T
    model = frontend.FrontEnd(Waveforms(values, 12800, Path("shot")), settings)
    ours = np.array([model.counts(at)[4] for at in spice_s[::10]]) * 10 / 32767
    assert volts.max() > 4 and abs(ours - volts[::10]).max() < 0.001 * volts.max()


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
