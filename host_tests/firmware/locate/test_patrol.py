"""The stretch to patrol and the joint fit, on exact solutions of lines whose data is not exact."""

import random
import statistics

import numpy as np
import pytest

from host_tests.helpers.as_built import EXACT, changed, misjudged, misread, transformer_errors
from host_tests.helpers.exact_network import TYPES, Grid, Section, pair, polar
from relay21.locate.covariance import Covariance, dot
from relay21.locate.locator import locate

GRID = Grid(load_deg=15)


@pytest.fixture(scope="module")
def as_built():
    """The true place, and the answers from one end and from two."""
    rng, found = random.Random(1), []
    for _ in range(80):
        grid = Grid((Section(rng.uniform(30, 300)),), load_deg=rng.uniform(-20, 20))
        d, settings = rng.uniform(0.05, 0.95), misjudged(grid.settings(sources=False), rng)
        ends = grid.measurements(rng.choice(TYPES + TYPES[:3] * 2), d, rng.uniform(0, 3), rng.uniform(-20, 20))
        local, remote = (misread(end, transformer_errors(rng)) for end in ends)
        found.append((d, locate(settings, local), locate(settings, local, remote)))
    return found


@pytest.mark.parametrize(("ends", "typical"), [(1, 0.07), (2, 0.03)])
def test_the_stretch_holds_19_faults_in_20_where_the_band_does_not(as_built, ends, typical):
    answers = [(abs(case[ends]["distance_pu"] - case[0]), case[ends]) for case in as_built]
    assert all(answer["ends"] == ends and answer["patrol_pu"] >= answer["band_pu"] for _, answer in answers)
    assert sum(error > answer["patrol_pu"] for error, answer in answers) <= 6
    assert sum(error > answer["band_pu"] for error, answer in answers) > 20
    assert statistics.median(answer["patrol_pu"] for _, answer in answers) < typical


def test_the_joint_fit_halves_the_error_of_least_squares(as_built):
    joint, plain = (
        statistics.median(abs(both["estimates"][method] - d) for d, _, both in as_built)
        for method in ("joint", "least_squares")
    )
    assert joint < min(0.002, plain / 2)


@pytest.mark.parametrize("ends", [1, 2])
def test_with_no_tolerances_the_stretch_is_the_band(ends):
    answer = locate(changed(GRID.settings(), tolerances=EXACT), *GRID.measurements("AG", 0.7, 3)[:ends])
    assert answer["distance_pu"] == pytest.approx(0.7, abs=1e-4)
    assert answer["patrol_pu"] == pytest.approx(answer["band_pu"]) and answer["band_pu"] < 0.005


@pytest.mark.parametrize(("kind", "key", "cause"), [("AG", "z0_ohm", "x0"), ("BC", "z1_ohm", "x1")])
def test_one_tolerance_gives_the_stretch_that_an_error_of_its_size_would_need(kind, key, cause):
    local, true = GRID.measurements(kind, 0.6, 0.5)[0], GRID.settings()["line." + key]
    shifted = locate(GRID.settings(**{key: pair(true + 0.05j * true.imag)}), local)["distance_pu"]
    answer = locate(changed(GRID.settings(), tolerances=EXACT | {cause + "_pct": 5}), local)
    assert answer["patrol_cause"] == cause
    assert answer["patrol_pu"] == pytest.approx(0.6 - shifted, rel=0.08)


def test_a_known_mismatch_is_taken_out():
    local, remote = GRID.measurements("AG", 0.3, 3)
    misread(remote, [1, polar(0.98, 1), 1, polar(1.05, -2), 1, 1])
    mismatch = {"vt": [[0, 0], [-2, 1], [0, 0]], "ct": [[5, -2], [0, 0], [0, 0]]}
    answer = locate(changed(GRID.settings(), mismatch=mismatch), local, remote)
    assert [answer["estimates"][name] for name in ("joint", "hyperbolic")] == pytest.approx([0.3, 0.3], abs=1e-5)


def test_one_bad_vt_neither_moves_the_place_nor_widens_the_stretch():
    local, remote = GRID.measurements("AG", 0.3, 3)
    sound = locate(GRID.settings(), local, remote)
    answer = locate(GRID.settings(), local, misread(remote, [1, 1, polar(1.07, 3), 1, 1, 1]))
    assert answer["distance_pu"] == pytest.approx(0.3, abs=2e-3)
    assert answer["patrol_pu"] < 1.2 * sound["patrol_pu"]


@pytest.mark.parametrize("other", ["BG", "CG"])
def test_an_earth_fault_past_the_far_bus_on_another_phase_is_kept_out(other):
    local = GRID.measurements("AG", 0.5, 8, also=[(other, 1, 1)])[0]
    answer = locate(GRID.settings(), local)
    assert answer["distance_pu"] == pytest.approx(0.5, abs=2e-3)
    assert f"Phase {other[0]} seems to have an earth fault too" in answer["warnings"][0]


def test_with_a_second_circuit_two_earth_faults_get_no_distance():
    grid = Grid(parallel="in_service")
    answer = locate(grid.settings(), grid.measurements("AG", 0.5, 2, also=[("BG", 1, 1)])[0])
    assert answer["distance_pu"] is None and "other circuit's current is unknown" in answer["warnings"][-1]


def test_the_first_cycles_are_used_when_the_far_end_opened_before_the_window():
    local, remote = GRID.measurements("AG", 0.6, 10)
    local.early, local.fault = local.fault, Grid(sources=(GRID.sources[0], 1e7j)).measurements("AG", 0.6, 10)[0].fault
    local.start_cycles, local.cycles, remote.start_cycles, remote.cycles = 3, 3, 0.3, 2
    answer = locate(GRID.settings(), local, remote)
    assert answer["ends"] == 2 and answer["distance_pu"] == pytest.approx(0.6, abs=1e-4)


def test_the_factors_are_those_of_the_covariance():
    rng = np.random.default_rng(1)
    effects, (one, other) = (rng.normal(size=(count, 5)) + 1j * rng.normal(size=(count, 5)) for count in (7, 2))
    factors = Covariance([0.1, 1, 2, 3, 4])
    for effect in effects:
        factors.add(effect.tolist())
    matrix = np.diag([0.1, 1, 2, 3, 4]) + effects.T @ effects.conj()
    weights = factors.weights(factors.whiten(one.tolist()))
    assert dot(weights, other) == pytest.approx(one.conj() @ np.linalg.solve(matrix, other))


def test_a_board_that_runs_out_of_memory_still_gives_one_ends_distance(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("relay21.locate.methods.joint.fit", exhausted)
    answer = locate(GRID.settings(), *GRID.measurements("AG", 0.3, 3))
    assert (answer["ends"], answer["refused"]) == (1, "no_fit") and "too little memory" in answer["warnings"][0]
    assert answer["distance_pu"] == pytest.approx(0.3, abs=1e-3)
