"""The fixed-point phasors against their textbook floating-point forms."""

import math

import numpy as np
import pytest

from host_tests.helpers.relay_driver import TURN, Z1, Rack, balanced, settings
from relay21 import bus, meter
from relay21.fault.takagi import divide_q16, multiply
from relay21.settings import NOMINAL_VOLTAGE_COUNTS, RATED_CURRENT_COUNTS

RATED = np.repeat([NOMINAL_VOLTAGE_COUNTS, RATED_CURRENT_COUNTS], 3)
FIXED_CLOCK = {"frequency": {"tracking": False}}


def feed(rack, samples):
    for row in samples:
        rack.step(row)
    return np.array(meter.phasors(rack.relay))


def waves(phasors, first, count):
    return (np.exp(2j * np.pi * np.arange(first, first + count) / 32)[:, None] * phasors).real


def next_sample(rack):
    return rack.relay.sample_number + 1


@pytest.mark.parametrize("removal", ["taylor", "mimic"])
def test_rated_phasors_are_within_a_thousandth_of_the_fft(removal):
    random = np.random.default_rng(1)
    rack = Rack(filter={"offset_removal": removal}, **FIXED_CLOCK)
    for _ in range(20):
        first = next_sample(rack)
        samples = waves(RATED * np.exp(2j * np.pi * random.random(6)), first, 96)
        expected = np.fft.fft(np.roll(samples[-32:], first + 64, axis=0), axis=0)[1] / 16
        assert np.all(abs(feed(rack, samples) - expected) < 0.001 * RATED)


def test_harmonics_and_a_standing_offset_are_rejected():
    rack = Rack(**FIXED_CLOCK)
    first, wanted = next_sample(rack), RATED * np.r_[TURN, TURN]
    angles = 2 * np.pi * np.arange(first, first + 96)[:, None] / 32
    samples = waves(wanted, first, 96) + 0.05 * RATED * (1 + sum(np.cos(h * angles + h) for h in range(2, 16)))
    assert np.all(abs(feed(rack, samples) - wanted) < 0.001 * RATED)


def test_the_dft_does_not_drift():
    rack = Rack(**FIXED_CLOCK)
    feed(rack, np.random.default_rng(2).integers(-32768, 32768, (5000, 6)))
    assert not feed(rack, np.zeros((40, 6))).any()


@pytest.mark.parametrize("size_pu", [1, 19])
@pytest.mark.parametrize(
    ("removal", "tau_cycles"),
    [*(("taylor", tau) for tau in (0.5, 1, 2, 5, 15)), ("mimic", Z1.imag / Z1.real / math.tau)],
)
def test_a_fully_offset_current_is_within_one_percent_after_a_cycle_and_four_samples(removal, tau_cycles, size_pu):
    rack = Rack(prefault=balanced(), filter={"offset_removal": removal}, **FIXED_CLOCK)
    first = next_sample(rack)
    wanted = RATED * np.r_[TURN, size_pu * TURN * np.exp(-2j * np.pi * first / 32)]
    samples = waves(wanted, first, 100)
    samples[:, 3:] -= samples[0, 3:] * np.exp(-np.arange(100) / 32 / tau_cycles)[:, None]
    feed(rack, samples[:36])
    for row in samples[36:]:
        assert np.all(abs(feed(rack, [row]) / wanted - 1)[3:] < 0.01)


@pytest.mark.parametrize(("rotation", "order"), [("ABC", [0, 1, 2]), ("ACB", [0, 2, 1])])
def test_sequence_components_and_magnitudes_match_fortescue(rotation, order):
    random = np.random.default_rng(3)
    rack = Rack(settings(system={"phase_rotation": rotation}, **FIXED_CLOCK))
    fortescue = np.linalg.inv(np.column_stack([np.ones(3), TURN, TURN.conj()]))[order]
    for _ in range(10):
        phasors = feed(rack, waves(20000 * random.random(6) * np.exp(7j * random.random(6)), next_sample(rack), 80))
        expected = np.r_[fortescue @ phasors[:3], fortescue @ phasors[3:]]
        parts = np.array(rack.bus[bus.SEQUENCE : bus.SEQUENCE + 12]) / 4
        assert parts[::2] + 1j * parts[1::2] == pytest.approx(expected, abs=10)
        sizes = np.array(rack.bus[bus.SIZE : bus.SIZE + 12]) / 4
        assert sizes == pytest.approx(abs(np.r_[phasors, expected]), rel=0.004, abs=10)


def test_prefault_phasors_are_frozen_through_a_fault():
    rack = Rack(prefault=balanced(1, 0.5, 20))
    before = rack.bus[bus.PHASOR : bus.PHASOR + 12]
    rack.play(balanced(0.5, 6, 80), 0.2)
    assert list(rack.bus[bus.PREFAULT : bus.PREFAULT + 12]) == pytest.approx(list(before), abs=2)


@pytest.mark.parametrize("nominal", [50, 60])
@pytest.mark.parametrize("hz", [45, 49.9, 57.3, 65])
def test_the_sample_clock_locks_from_45_to_65_hz(nominal, hz):
    rack = Rack(settings(system={"frequency_hz": nominal}), hz, cycles=30)
    assert 1e9 / 32 / rack.relay.period_ns == pytest.approx(hz, rel=1e-4)
    assert not rack.flags & bus.PICKUP


def test_the_clock_is_held_through_a_fault_with_a_phase_jump():
    rack = Rack(prefault=balanced(1, 0.5))
    period_ns = rack.relay.period_ns
    rack.play(lambda t: balanced(0.5, 6, 80) * np.exp(0.5j + 2j * np.pi * t), 0.2)
    assert rack.relay.period_ns == period_ns


def test_wide_arithmetic_matches_python():
    for a, b in np.random.default_rng(4).integers(-(2**28), 2**28, (2000, 2)).tolist():
        assert abs(multiply(a, b) - a * b / 2**28) <= 2
        if abs(a) < 4000 * abs(b):
            assert abs(divide_q16(a, b) - 65536 * a / b) <= 0.5
