"""The two-ended zone decision, on phasors from the exact network solution."""

import random
from dataclasses import replace

import numpy as np
import pytest

from host_tests.helpers.exact_network import polar
from host_tests.helpers.link_line import ELMITWALLY, settings_for
from relay21.link.zone import judge
from relay21.locate.measurement import Measurement

KINDS = "AG BG CG AB BC CA".split()
# What may be wrong with one end's six channels
WIRINGS = {
    "right": lambda x: x,
    "all CTs reversed": lambda x: x * [1, 1, 1, -1, -1, -1],
    "one CT reversed": lambda x: x * [1, 1, 1, -1, 1, 1],
    "VTs reversed": lambda x: x * [-1, -1, -1, 1, 1, 1],
    "one VT reversed": lambda x: x * [1, -1, 1, 1, 1, 1],
    "one CT shorted": lambda x: x * [1, 1, 1, 0, 1, 1],
    "all CTs shorted": lambda x: x * [1, 1, 1, 0, 0, 0],
    "CTs swapped": lambda x: x[[0, 1, 2, 4, 3, 5]],
    "CTs rolled": lambda x: x[[0, 1, 2, 4, 5, 3]],
    "VTs rolled": lambda x: x[[1, 2, 0, 3, 4, 5]],
    "phases swapped": lambda x: x[[0, 2, 1, 3, 5, 4]],
    "phases rolled": lambda x: x[[1, 2, 0, 4, 5, 3]],
}


def ends(grid, kind, d, ohms):
    """For each end, [fault, prefault]. A fault at 0 or 1 is on the busbar."""
    return [list(states) for states in zip(grid.solve([(kind, d, ohms)]), grid.solve(), strict=True)]


def measured(states, kind, chance=None, noise_v=0.0):
    """With its own clock, which drifts during the fault. Both ends claim a fault ahead, so that is no defence."""
    fault, prefault = states
    if chance:
        clock = polar(1, chance.uniform(0, 360))
        fault, prefault = fault * clock * polar(1, chance.uniform(-1, 1)), prefault * clock
        noise = [[complex(chance.gauss(0, noise_v), chance.gauss(0, noise_v)) for _ in "abc"] + [0] * 3 for _ in "fp"]
        fault, prefault = fault + np.multiply(noise[0], 0.5**0.5), prefault + noise[1]
    return Measurement(fault.tolist(), prefault.tolist(), kind, True, frequency_hz=50, error_v=noise_v)


def random_grid(chance):
    line = replace(ELMITWALLY.sections[0], km=chance.choice([15, 60, 100, 250]))
    return replace(
        ELMITWALLY,
        sections=(line,),
        sources=tuple(polar(10 ** chance.uniform(0.5, 2.3), chance.uniform(70, 88)) for _ in "AB"),
        source_zero_ratio=chance.uniform(0.6, 3),
        load_deg=chance.choice([0, 0, 0.5, -4, 10, -20]),
        central=chance.choice([None, None, "B"]),
        parallel=chance.choice([None, None, None, "in_service"]),
        rotation=chance.choice(["ABC", "ABC", "ACB"]),
    )


def transformers(chance):
    """Class 1 or so: up to 1 % and half a degree on each channel."""
    return np.array([polar(1 + chance.uniform(-0.01, 0.01), chance.uniform(-0.5, 0.5)) for _ in range(6)])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ohms", [0, 40, 900, 1200])
def test_the_papers_faults_fall_in_the_right_zone_despite_clock_drift_and_ratio_errors(kind, ohms):
    chance = random.Random(1)
    for d, zone in ((0.02, 1), (0.5, 1), (0.8, 1), (0.88, 2), (0.98, 2)):
        pairs = [(states, transformers(chance)) for states in ends(ELMITWALLY, kind, d, ohms)]
        both = [measured([state * errors for state in states], kind, chance) for states, errors in pairs]
        verdict = judge(settings_for(ELMITWALLY), *both)
        assert verdict["zone"] == zone, (d, verdict)
        assert verdict["distance_pu"] == pytest.approx(d, abs=0.01)
        assert verdict["fault_resistance_ohm"] == pytest.approx(ohms, rel=0.1, abs=1)


def test_with_exact_instruments_the_papers_accuracy_is_met():
    for d in (0.2, 0.5, 0.8, 0.88):
        for ohms in (40, 600, 1200):
            both = [measured(states, "AG") for states in ends(ELMITWALLY, "AG", d, ohms)]
            verdict = judge(settings_for(ELMITWALLY), *both)
            assert verdict["distance_pu"] == pytest.approx(d, rel=0.006)
            assert verdict["fault_resistance_ohm"] == pytest.approx(ohms, rel=0.0125)


def external_verdict(seed):
    """A fault on either busbar, with one end wired wrongly, and with CTs that saturate at either or both."""
    chance = random.Random(seed)
    grid, kind = random_grid(chance), chance.choice(KINDS)
    states = ends(grid, kind, chance.choice([0, 1]), chance.choice([0, 2, 20, 100, 900]))
    for end in states:
        errors = transformers(chance)
        end[:] = [state * errors for state in end]
        for channel in (3, 4, 5):
            if abs(end[0][channel]) > 2 * 850 and chance.random() < 0.5:
                left = chance.uniform(0.1, 1)  # a core that cuts the wave short leaves less of it, and early
                end[0][channel] *= polar(left, np.degrees(np.arccos(left)) * chance.uniform(0.6, 1))
    wrong, wiring = chance.choice(states), WIRINGS[chance.choice([*WIRINGS, "right", "all CTs reversed"])]
    wrong[:] = [wiring(state) for state in wrong]
    claimed = kind if chance.random() < 0.7 else chance.choice(KINDS)
    settings = settings_for(grid, capacitance=chance.random() < 0.7)
    return judge(settings, *[measured(end, claimed, chance, noise_v=5) for end in states])


def test_no_external_fault_is_put_in_zone_1():
    verdicts = [external_verdict(seed) for seed in range(1500)]
    assert [seed for seed, verdict in enumerate(verdicts) if verdict["zone"] == 1] == []
    assert {verdict["refused"] for verdict in verdicts} >= {"through", "reversed_ct", "swapped_phases", "near_bus"}


def internal_verdict(seed, d):
    chance = random.Random(seed)
    grid, kind = random_grid(chance), chance.choice(KINDS)
    pairs = [(states, transformers(chance)) for states in ends(grid, kind, d, chance.choice([0, 20, 100, 300, 900]))]
    both = [measured([state * errors for state in states], kind, chance, noise_v=10) for states, errors in pairs]
    return judge(settings_for(grid), *both)


def test_on_any_line_zone_1_does_not_overreach_and_finds_most_faults():
    assert [seed for seed in range(300) if internal_verdict(seed, 0.87)["zone"] == 1] == []
    assert sum(internal_verdict(seed, 0.6)["zone"] == 1 for seed in range(200)) >= 180  # the rest are too rough


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"forward": False}, "behind"),
        ({"fault_type": "BG"}, "different_faults"),
        ({"prefault": None}, "no_prefault"),
        ({"prefault": [0j] * 6}, "no_prefault"),
        ({"frequency_hz": 51}, "different_faults"),
        ({"error_a": 20}, "unsteady"),
        ({"error_v": 2000}, "rough"),
        ({"fault": [0j] * 6}, "no_fit"),
    ],
)
def test_a_doubt_about_the_far_end_gives_no_zone(change, reason):
    near, far = [measured(states, "AG") for states in ends(ELMITWALLY, "AG", 0.5, 900)]
    vars(far).update(change)
    verdict = judge(settings_for(ELMITWALLY), near, far)
    assert (verdict["zone"], verdict["refused"]) == (None, reason)


@pytest.mark.parametrize(("ohms", "load_deg"), [(40, 3), (1200, -3)])
def test_a_fault_near_the_relay_is_found_with_too_little_load_to_prove_the_polarity(ohms, load_deg):
    both = [measured(states, "AG") for states in ends(replace(ELMITWALLY, load_deg=load_deg), "AG", 0.1, ohms)]
    assert judge(settings_for(ELMITWALLY), *both)["zone"] == 1
