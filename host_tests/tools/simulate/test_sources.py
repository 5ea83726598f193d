"""The swing and the inverter plant, against phasor solutions."""

import cmath
import math

import numpy as np
import pytest
from scipy import optimize

from host_tests.helpers.scenarios import BARE_LINE, EMF, TO_PHASES, Z1, needs_dpsim, open_loop, phasors, run
from relay21_host.errors import InputError

pytestmark = needs_dpsim

BASE_OHM = 220**2 / 250  # of the example named `inverter`
LINE_PU = Z1 / BASE_OHM


def test_machines_out_of_step_drive_the_sum_of_two_steady_currents():
    load = {"angle_deg": 20, "slip_hz": 4, "swing_at_ms": 20}
    amps = run("swing", line=BARE_LINE, fault=[], load=load, simulation=open_loop(420)).local.values[:, 3]
    times = np.arange(len(amps)) / 20_000
    lag = math.radians(20) + 2 * np.pi * 4 * (times - 0.07)  # the slip is reached in 100 ms, so half of that is lost
    at_46_hz = complex(Z1.real, Z1.imag * 46 / 50)
    expected = (EMF / 3 * (1 / Z1 - np.exp(-1j * lag) / at_46_hz) * np.exp(100j * np.pi * times)).real
    assert abs(amps - expected)[times > 0.17].max() < 0.002 * abs(expected).max()


def test_a_stable_swing_turns_at_its_angle_and_comes_back():
    load = {"angle_deg": 20, "slip_hz": 2, "swing_at_ms": 40, "swing_deg": 100}
    record = run("swing", line=BARE_LINE, fault=[], load=load, simulation=open_loop(550)).local
    for middle_s, lag_deg in ((0.02, 20), (0.29, 120), (0.54, 20)):
        expected = EMF * (1 - cmath.rect(1, -math.radians(lag_deg))) / (3 * Z1)
        assert phasors(record, 50, middle_s - 0.01, middle_s + 0.01)[3] == pytest.approx(expected, rel=0.03)


def sequences(record, start_s, end_s, hz=50):
    """V0 V1 V2 and I0 I1 I2, per unit of the plant's rating."""
    volts, amps = np.linalg.solve(TO_PHASES, phasors(record, hz, start_s, end_s).reshape(2, 3).T).T
    return volts / EMF, amps * BASE_OHM / EMF


def plant(fault, duration_ms=300, **local_end):
    changes = {"line": BARE_LINE, "local_end": local_end, "simulation": open_loop(duration_ms)}
    return run("inverter", fault=fault and fault | {"time_ms": 40}, **changes).local


@pytest.mark.parametrize(("end", "hz", "rotation"), [("local", 50, "ABC"), ("remote", 48, "ACB")])
def test_an_inverter_starts_steady_at_unity_power_factor(end, hz, rotation):
    changes = {f"{end}_end": {"inverter_mva": 250, "inverter_output_pu": 0.8, "inverter_negative_gain": 2}}
    simulation = open_loop(100) | {"frequency_hz": hz}
    record = getattr(run("speed", system={"phase_rotation": rotation}, fault=[], simulation=simulation, **changes), end)
    volts, amps = record.values[:, :3] / EMF, record.values[:, 3:] * BASE_OHM / EMF
    size_v, size_i = (np.sqrt((part**2).sum(axis=1) / 1.5) for part in (volts, amps))
    assert size_i == pytest.approx(0.8, abs=0.002)
    assert (volts * amps).sum(axis=1) / 1.5 == pytest.approx(size_v * size_i, rel=1e-4)


@pytest.mark.parametrize(("position", "limited"), [(3, False), (1.4, True)])
def test_an_inverter_in_a_balanced_dip_matches_the_phasor_solution(position, limited):
    def voltage(emf, ohms, current):
        """The bus's size, where the current is given against the bus's own angle."""
        return optimize.brentq(lambda size: abs(size - ohms * current(size)) - abs(emf), 0.3, 1.3)

    def current(size):
        reactive = min(2 * (normal - size), 1.2)
        return complex(min(1, math.sqrt(1.2**2 - reactive**2)), -reactive)

    normal = voltage(1, 1.5 * LINE_PU, lambda size: 1)
    divider = (position - 1) / (position - 0.5)
    expected = voltage(divider, (1 + 0.5 * divider) * LINE_PU, current)
    volts, amps = sequences(
        plant({"type": "ABC", "position_pu": position, "resistance_ohm": 0}, inverter_output_pu=1), 0.26, 0.3
    )
    assert abs(volts[1]) == pytest.approx(expected, rel=0.003)
    assert amps[1] * abs(volts[1]) / volts[1] == pytest.approx(current(expected), rel=0.005)
    assert (abs(amps[1]) > 1.19) == limited


def test_a_close_fault_draws_no_more_than_the_limit():
    amps = plant({"type": "ABC", "position_pu": 0.1}, 160, inverter_limit_pu=1.1).values[:, 3:] * BASE_OHM / EMF
    assert abs(amps).max() < 1.4 and abs(amps[-800:]).max() == pytest.approx(1.1, rel=0.01)


@pytest.mark.parametrize("gain", [0, 2])
def test_an_inverters_negative_and_zero_sequences_are_those_of_its_control_and_its_transformer(gain):
    volts, amps = sequences(plant({"type": "AG", "resistance_ohm": 20}, inverter_negative_gain=gain), 0.26, 0.3)
    assert abs(volts[2]) > 0.05
    assert amps[2] == pytest.approx(1j * gain * volts[2], abs=0.002)
    assert -volts[0] / amps[0] == pytest.approx(0.004 + 0.1j, rel=0.005)


def test_an_island_rises_no_further_than_the_bridges_ceiling():
    record = run("inverter", fault=[], remote_end={"open_at_ms": 20}, simulation=open_loop(160)).local
    assert abs(record.values[-800:, :3]).max() / EMF == pytest.approx(1.3, abs=0.04)


def test_a_plant_too_large_for_its_grid_is_refused():
    with pytest.raises(InputError, match="too weak"):
        run("inverter", remote_end={"sir": 10})
