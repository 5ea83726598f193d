"""From samples, through the relay's window, to phasors and a distance."""

import random
from array import array
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from host_tests.helpers.exact_network import TYPES, Grid, Section
from host_tests.helpers.locator_waveforms import Fault, faults, first_event, measured
from relay21.fault import fitting
from relay21.fault.fitting import taper
from relay21.fault.phasors import measure
from relay21.locate.locator import locate
from relay21.settings import Settings

GRID = Grid(sources=(2 + 25j, 2 + 30j))


def capture_of(counts):
    samples = array("H", (np.rint(counts).astype(int) + 0x8000).ravel().tolist())
    return SimpleNamespace(samples=samples, offset=0, value=lambda frame, k: samples[6 * frame + k] - 0x8000)


@pytest.mark.parametrize("count", [32, 50, 96, fitting.MOST_FRAMES])
def test_the_integer_fit_is_the_floating_point_least_squares(count):
    rng, n = np.random.default_rng(count), np.arange(count)
    angle = 0.2 * (n + 7)
    shapes = np.c_[np.cos(angle), -np.sin(angle), n * 0 + 1, (1 - 1 / 32) ** n]
    counts = np.rint(shapes @ rng.uniform(-7000, 7000, (4, 6)) + rng.normal(0, 50, (count, 6)))
    stretch = fitting.Stretch(capture_of(counts), 0, count, -7, 0.2, (32,))
    stretch.weigh(taper(count, 1))
    root = np.sqrt(np.sin(np.pi * (n + 0.5) / count))[:, None]
    exact = np.linalg.lstsq(shapes * root, counts * root, rcond=None)[0]
    assert stretch.phasors() == pytest.approx((exact[0] + 1j * exact[1]).tolist(), abs=1)
    assert 25 < stretch.residual(0) < 75


@pytest.mark.parametrize("sample", [0, 0xFFFF])
def test_the_largest_sum_is_a_small_integer_on_a_board(sample):
    count = fitting.MOST_FRAMES
    ones = fitting.box(0, count, count)
    assert 2**29 < abs(fitting._dot(ones, ones, array("H", [sample] * count), 0, 1, count)) < 2**30


@pytest.mark.parametrize("seed", range(10))
def test_offset_ringing_noise_and_frequency_leave_the_distance_alone(seed):
    rng = random.Random(seed)
    grid, d = replace(GRID, off_nominal=rng.choice([1, 1.0004, 0.96, 1.03])), rng.uniform(0.1, 0.9)
    troubles = {"offset_cycles": rng.uniform(0.4, 4), "ringing": 0.2, "cycles": rng.uniform(3.5, 6)}
    waves = faults(grid, TYPES[seed], d, rng.uniform(0, 10), **troubles)
    local, remote = (measured(grid.settings(), wave, noise_counts=1, seed=seed + at) for at, wave in enumerate(waves))
    assert local.frequency_hz == pytest.approx(50 * grid.off_nominal, abs=0.002)
    assert not local.saturated and not remote.saturated
    for result, limit in ((locate(grid.settings(), local), 1e-3), (locate(grid.settings(), local, remote), 5e-4)):
        assert abs(result["distance_pu"] - d) < min(limit, result["band_pu"])
        assert result["warnings"] == []


def test_the_fit_follows_the_frequency_when_the_sampling_does_not():
    grid = replace(GRID, off_nominal=1.004)
    settings = Settings(grid.settings().tables() | {"frequency": {"tracking": False}})
    local = measured(settings, faults(grid, "BG", 0.6, 10)[0])
    assert local.frequency_hz == pytest.approx(50.2, abs=0.002)
    assert locate(settings, local)["distance_pu"] == pytest.approx(0.6, abs=5e-4)


@pytest.mark.parametrize("kind", ["BG", "CA", "ABC"])
def test_a_fault_of_1_6_cycles(kind):
    local = measured(GRID.settings(), faults(GRID, kind, 0.6, 2, cycles=1.6)[0], noise_counts=1)
    assert local.cycles < 2.2
    assert locate(GRID.settings(), local)["distance_pu"] == pytest.approx(0.6, abs=2e-3)


@pytest.mark.parametrize(("kind", "cycles"), [("AG", 4.5), ("BC", 4.5), ("ABC", 4.5), ("CAG", 9)])
def test_the_stage_before_the_far_breaker_opens_is_the_one_measured(kind, cycles):
    fault = [(kind, 0.9, 4)]
    far_end_open = replace(GRID, sources=(GRID.sources[0], 1e7j)).solve(fault)[0]
    wave = Fault(GRID.solve()[0], GRID.solve(fault)[0], cycles=cycles, then=(2.4, far_end_open))
    local = measured(GRID.settings(), wave, noise_counts=1)
    remote = measured(GRID.settings(), faults(GRID, *fault[0], cycles=2.2)[1], noise_counts=1)
    result = locate(GRID.settings(), local, remote)
    assert (result["ends"], result["warnings"]) == (2, [])
    assert result["distance_pu"] == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize(("first", "later"), [("CG", "CAG"), ("AB", "ABC")])
def test_a_first_stage_on_fewer_phases_is_not_taken_for_the_later_one(first, later):
    stages = [GRID.solve([(kind, 0.4, 1)])[0] for kind in (first, later)]
    event = first_event(GRID.settings(), Fault(GRID.solve()[0], stages[0], cycles=7, then=(2.3, stages[1])))
    event.fault_type, event.window.start, event.window.end = later, *(event.window.inception + n for n in (100, 196))
    assert locate(GRID.settings(), measure(event, GRID.settings()))["distance_pu"] == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize(("knee", "offset_cycles"), [(2.5, 3), (1.5, 2), (0.9, 0.5)])
def test_a_saturated_ct_is_detected_and_repaired(knee, offset_cycles):
    wave = faults(GRID, "BG", 0.6, 1, ct_knee=knee, ct_phase=4, offset_cycles=offset_cycles)[0]
    local = measured(GRID.settings(), wave, noise_counts=1)
    result = locate(GRID.settings(), local)
    assert local.saturated and "A CT saturated" in result["warnings"][0]
    assert abs(result["distance_pu"] - 0.6) < min(0.01, result["band_pu"])


def test_a_current_past_the_adc_range_is_repaired():
    grid = Grid((Section(40),), sources=(0.2 + 2.4j, 2 + 30j), source_zero_ratio=1)
    local = measured(grid.settings(), faults(grid, "AG", 0.1, 0.01)[0])
    assert local.saturated and abs(local.fault[3]) > 32767 * grid.settings().amps_per_count
    assert locate(grid.settings(), local)["distance_pu"] == pytest.approx(0.1, abs=1e-3)


def test_an_event_without_a_window_has_no_measurement_and_no_distance():
    assert measure(SimpleNamespace(window=None, fault_type=None), GRID.settings()) is None
    result = locate(GRID.settings(), None)
    assert result["distance_pu"] is None and "no steady cycle" in result["warnings"][0]
