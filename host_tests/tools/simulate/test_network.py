"""The simulated network, against calculations that share nothing with it."""

import cmath
import math

import numpy as np
import pytest

from host_tests.helpers.exact_network import Grid, Section, pair
from host_tests.helpers.scenarios import (
    BARE_LINE,
    EMF,
    TO_PHASES,
    Z0,
    Z1,
    example,
    needs_dpsim,
    open_loop,
    phasors,
    run,
)
from relay21_host.frontend.anti_alias import AntiAlias
from relay21_host.simulate import parse_scenario, simulate
from relay21_host.simulate.circuit import STEP_S

pytestmark = needs_dpsim

OPEN_LOOP = open_loop(200)


def worst_error(found, expected):
    """Voltages against the largest voltage, and currents against the largest current."""
    return max(abs(found[part] - expected[part]).max() / abs(expected[part]).max() for part in (slice(3), slice(3, 6)))


def sequence_networks(kind, d, ohms, local, remote, lag_deg):
    """The local voltages and currents, from the textbook connections of the three networks. A is the special phase."""
    line = np.array([Z0, Z1, Z1])
    behind = np.array([1.5, 1, 1]) * local
    left, right = behind + d * line, np.array([1.5, 1, 1]) * remote + (1 - d) * line
    load = EMF * (1 - cmath.rect(1, -math.radians(lag_deg))) / (left[1] + right[1])
    before = EMF - load * left[1]
    z0, z1, z2 = left * right / (left + right)
    if kind == "AG":
        fault = np.ones(3) * before / (z0 + z1 + z2 + 3 * ohms)
    elif kind == "BC":
        fault = np.array([0, 1, -1]) * before / (z1 + z2 + ohms)
    elif kind == "ABC":
        fault = np.array([0, 1, 0]) * before / (z1 + ohms / 2)
    else:
        z0, z1, z2 = z0 + 3.5 * ohms, z1 + ohms / 2, z2 + ohms / 2
        fault = np.array([-z2 / (z0 + z2), 1, -z0 / (z0 + z2)]) * before / (z1 + z0 * z2 / (z0 + z2))
    amps = fault * right / (left + right) + [0, load, 0]
    return np.r_[TO_PHASES @ ([0, EMF, 0] - behind * amps), TO_PHASES @ amps]


@pytest.mark.parametrize("kind", ["AG", "BC", "BCG", "ABC"])
@pytest.mark.parametrize(("d", "ohms", "sir"), [(0.3, 0, 0.2), (0.85, 25, 4)])
def test_fault_currents_match_the_sequence_networks(kind, d, ohms, sir):
    fault = {"type": kind, "position_pu": d, "resistance_ohm": ohms, "time_ms": 0}
    result = run("speed", line=BARE_LINE, fault=fault, local_end={"sir": sir}, simulation=OPEN_LOOP)
    expected = sequence_networks(kind, d, ohms, sir * Z1, Z1, 10)
    assert worst_error(phasors(result.local, 50, 0.14, 0.2), expected) < 0.005


GRIDS = {
    "long": (Grid(sections=(Section(km=400),), hz=60), "CA"),
    "parallel": (Grid(parallel="in_service"), "AG"),
    "earthed": (Grid(parallel="earthed", other_scale=1.2), "BG"),
    "untransposed": (Grid(central="C", rotation="ACB"), "ABG"),
    "low frequency": (Grid(off_nominal=0.9), "CG"),
    "cable": (Grid(sections=(Section(km=40), Section(10, 0.02 + 0.15j, 0.2 + 0.1j, 0.2, 0.2))), "BCG"),
}


@pytest.mark.parametrize("name", GRIDS)
def test_both_ends_match_the_distributed_line(name):
    grid, kind = GRIDS[name]
    hz = grid.hz * grid.off_nominal
    tables = grid.settings().tables() | {
        "ends": {"z0_ratio": grid.source_zero_ratio},
        "fault": {"type": kind, "position_pu": 0.63, "resistance_ohm": 15, "time_ms": 40},
        "simulation": {"closed_loop": False, "duration_ms": 260, "frequency_hz": hz},
    }
    result = simulate(parse_scenario(tables))
    ends = zip((result.local, result.remote), grid.solve(), grid.solve([(kind, 0.63, 15)]), strict=True)
    for record, before, during in ends:
        assert worst_error(phasors(record, hz, 0, 0.04), before) < 0.005
        assert worst_error(phasors(record, hz, 0.2, 0.26), during) < 0.005


def test_the_offset_is_that_of_an_r_l_circuit():
    source = 1 + 20j
    fault = {"type": "ABC", "position_pu": 0.5, "time_ms": 20, "inception_deg": 0}
    ends = {"local_end": {"z1_ohm": pair(source)}, "remote_end": {"closed": False}}
    result = run("speed", line=BARE_LINE, fault=fault, simulation=OPEN_LOOP, **ends)
    assert result.truth["inception_ms"] == pytest.approx(35, abs=0.05)  # the cosine's rising zero
    loop = source + Z1 / 2
    angles = 100 * np.pi * (np.arange(len(result.local.values)) * STEP_S - 0.035).clip(0)
    lag = cmath.phase(loop)
    expected = EMF / abs(loop) * (np.sin(angles - lag) + math.sin(lag) * np.exp(-angles * loop.real / loop.imag))
    assert abs(result.local.values[:, 3] - expected).max() < 0.01 * EMF / abs(loop)


def test_a_surge_takes_its_travel_time_and_doubles_at_an_open_end():
    ends = {"local_end": {"z1_ohm": [0, 0.01], "close_at_ms": 1000 / 60}, "remote_end": {"closed": False}}
    tables = example("pereira-zanetta", fault=[], simulation=OPEN_LOOP | {"duration_ms": 21}, **ends)
    volts = simulate(parse_scenario(tables | {"load": {}})).remote.values[:, 0] / (500e3 * math.sqrt(2 / 3))
    travel_s = math.sqrt(130.56 / (120 * math.pi) * 5.36e-6)
    assert np.argmax(volts > 1) * STEP_S - 1 / 60 == pytest.approx(travel_s, rel=0.06)
    assert 1.9 < volts.max() < 2.5


def test_a_run_starts_without_a_transient_and_holds_its_harmonics():
    simulation = {"closed_loop": False, "duration_ms": 60, "harmonics": {"5": 0.04}}
    result = run("evolving", fault=[], simulation=simulation, remote_end={"vt": "active"})
    for record in (result.local, result.remote):
        assert (abs(record.values[800:1200] - record.values[:400]).max(axis=0) < 1e-4 * record.values.max(axis=0)).all()
    spectrum = abs(np.fft.rfft(result.local.values[:400, 0]))
    assert spectrum[5] / spectrum[1] == pytest.approx(0.04, rel=0.3)


def test_the_load_can_be_given_as_power():
    values = run("speed", fault=[], load={"mw": -150}, simulation=OPEN_LOOP | {"duration_ms": 20}).local.values
    assert (values[:, :3] * values[:, 3:]).sum(axis=1) == pytest.approx(-150e6, rel=1e-3)


@pytest.mark.parametrize(("position", "feeder", "sign"), [(1.2, 0.2, 1), (-0.2, 0.2, -1)])
def test_an_external_fault_draws_its_current_through_the_line(position, feeder, sign):
    fault = {"type": "ABC", "position_pu": position, "time_ms": 0}
    result = run("speed", line=BARE_LINE, fault=fault, load={"angle_deg": 0}, simulation=OPEN_LOOP)
    through = EMF / (feeder * Z1 + 2 * Z1 / 3) / 3  # one source is Z1 from the bus, and the other 2 Z1
    assert phasors(result.local, 50, 0.14, 0.2)[3] == pytest.approx(sign * through, rel=0.005)
    assert phasors(result.remote, 50, 0.14, 0.2)[3] == pytest.approx(-sign * through, rel=0.005)
    assert result.truth["fault_type"] is None


def test_a_ct_saturates_when_the_flux_formula_says():
    fault = {"type": "ABC", "position_pu": 0.1, "time_ms": 20, "inception_deg": 0}
    changes = {"fault": fault, "load": {"angle_deg": 0}, "line": BARE_LINE, "simulation": OPEN_LOOP}
    true = run("speed", **changes).local.values[:, 3]
    result = run("speed", local_end={"ct_limit_pu": 10, "remanence": 0.3}, **changes)
    flux = 0.3 + 100 * np.pi * STEP_S * true.cumsum() / (10 * 1200 * math.sqrt(2))
    knee = np.argmax(flux > 1)
    error = true - result.local.values[:, 3]
    assert knee > 700 and abs(error[: knee - 1]).max() < 1e-6
    assert error[knee + 30] > 0.9 * true[knee + 30] > 0
    assert result.truth["ct_saturated"] == {"local": True, "remote": False}


@pytest.mark.parametrize(("kind", "least", "most"), [("passive", 0.05, 0.15), ("active", 0.2, 0.5)])
def test_a_cvt_is_exact_in_the_steady_state_and_rings_after_a_collapse(kind, least, most):
    fault = {"type": "ABC", "position_pu": 0, "time_ms": 20, "inception_deg": 0}
    true, seen = (
        run("speed", fault=fault, local_end={"vt": vt}, simulation=OPEN_LOOP).local.values[:, 0] / EMF
        for vt in ("ideal", kind)
    )
    assert abs(seen - true)[:690].max() < 1e-3
    assert least < abs(seen[710:]).max() < most
    assert abs(seen[1110:]).max() < 0.1  # a cycle later


def test_noise_has_its_stated_size_in_the_relays_band_and_follows_the_seed():
    clean, noisy, again, other = (
        run("speed", fault=[], ends={"noise_pu": size}, simulation=OPEN_LOOP | {"seed": seed}).local.values
        for size, seed in ((0, 1), (0.01, 1), (0.01, 1), (0.01, 2))
    )
    filtered = AntiAlias(np.arange(len(clean)) * STEP_S, noisy - clean)
    seen = np.array([filtered.read(row * STEP_S) for row in range(200, 4000, 10)])
    assert seen[:, 3:].std() == pytest.approx(12, rel=0.1)
    assert np.array_equal(noisy, again) and not np.array_equal(noisy, other)
