"""What the locator refuses, what it says, and whether its band can be believed."""

import json
import math
import random
import statistics

import pytest

from host_tests.helpers.exact_network import TYPES, Grid, Section, pair, polar
from relay21.locate.locator import locate
from relay21.locate.measurement import Measurement

GRID = Grid(load_deg=15)


def rewired(end, order=(0, 1, 2, 3, 4, 5), signs=(1, 1, 1, 1, 1, 1)):
    for name in ("fault", "prefault"):
        setattr(end, name, [getattr(end, name)[k] * sign for k, sign in zip(order, signs, strict=True)])


def assert_falls_back(result, code, words, d=0.4):
    assert (result["refused"], result["ends"], result["method"]) == (code, 1, "combined")
    assert words in " ".join(result["warnings"]) and "least_squares" not in result["estimates"]
    assert result["distance_pu"] == pytest.approx(d, abs=1e-3)


@pytest.mark.parametrize(
    ("field", "value", "code", "words"),
    [
        ("saturated", True, "saturated", "saturated at the remote end"),
        ("distortion", 0.4, "distorted", "far from sinusoids"),
        ("error_v", 30e3, "rough", "too unsteady"),
        ("start_cycles", 8, "windows", "different stages"),
        ("frequency_hz", 50.6, "different_faults", "frequencies differ"),
        ("fault", [complex(math.nan, 0)] * 6, "no_remote", "corrupt"),
        ("fault_type", "XY", "no_remote", "corrupt"),
    ],
)
def test_an_unsound_remote_end_is_refused(field, value, code, words):
    local, remote = GRID.measurements("AG", 0.4, 5)
    setattr(remote, field, value)
    assert_falls_back(locate(GRID.settings(), local, remote), code, words)


def test_a_lost_telegram_is_named():
    result = locate(GRID.settings(), GRID.measurements("AG", 0.4, 5)[0], "the telegram was lost")
    assert_falls_back(result, "no_remote", "the telegram was lost")


@pytest.mark.parametrize("load_deg", [0, 15])
@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_reversed_cts_are_named(kind, load_deg):
    grid = Grid(load_deg=load_deg)
    local, remote = grid.measurements(kind, 0.4, 5)
    rewired(remote, signs=(1, 1, 1, -1, -1, -1))
    remote.forward = False
    assert_falls_back(locate(grid.settings(), local, remote), "reversed_ct", "CT is reversed")


def test_one_reversed_ct_is_named_by_its_phase():
    local, remote = GRID.measurements("AG", 0.4, 5)
    rewired(remote, signs=(1, 1, 1, 1, -1, 1))
    assert_falls_back(locate(GRID.settings(), local, remote), "reversed_ct", "in phase B")


@pytest.mark.parametrize(
    ("order", "seen_as"),
    [((0, 2, 1, 3, 5, 4), "AG"), ((1, 2, 0, 4, 5, 3), "CG"), ((2, 0, 1, 5, 3, 4), "BG"), ((0, 1, 2, 3, 5, 4), "AG")],
)
def test_swapped_phases_are_named(order, seen_as):
    local, remote = GRID.measurements("AG", 0.4, 5)
    rewired(remote, order)
    remote.fault_type = seen_as
    assert_falls_back(locate(GRID.settings(), local, remote), "swapped_phases", "Phases are swapped")


@pytest.mark.parametrize(
    ("grid", "kind", "d", "ohms"),
    [
        (GRID, "BG", 0.4, 5),
        (GRID, "BC", 0.4, 5),
        (Grid(load_deg=-5), "AG", 0.4, 5),
        (GRID, "AG", 0.9, 5),
        (GRID, "AG", 0.4, 60),
    ],
)
def test_records_of_two_different_faults_are_named(grid, kind, d, ohms):
    result = locate(GRID.settings(), GRID.measurements("AG", 0.4, 5)[0], grid.measurements(kind, d, ohms)[1])
    assert_falls_back(result, "different_faults", "different faults")


@pytest.mark.parametrize("seen_as", [("AG", "BG"), ("ABG", "ABG"), ("AG", "ABG")])
def test_earth_faults_in_two_places_are_refused(seen_as):
    local, remote = GRID.measurements("AG", 0.2, 2, also=[("BG", 0.7, 2)])
    local.fault_type, remote.fault_type = seen_as
    result = locate(GRID.settings(), local, remote)
    assert (result["refused"], result["ends"]) == ("two_places", 1)


def test_a_fault_outside_the_line_is_refused_and_measures_the_line():
    local, remote = GRID.measurements("AG", 1, 0.5)
    remote.forward = False
    result = locate(GRID.settings(), local, remote)
    assert result["refused"] == "through" and "outside the line" in result["warnings"][0]
    assert result["measured_z1_ohm"] == pytest.approx(pair(120 * Section().z1), abs=0.01)
    assert result["measured_z0_ohm"] == pytest.approx(pair(120 * Section().z0), abs=0.05)


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
@pytest.mark.parametrize("km_beyond", [40, 72, 100])
def test_a_fault_on_the_next_line_is_said_to_be_beyond(kind, km_beyond):
    km = 120 + km_beyond
    local = Grid((Section(km + 20),)).measurements(kind, km / (km + 20), 1)[0]
    assert "beyond the remote end" in locate(GRID.settings(sources=False), local)["warnings"][-1]


def test_a_resistive_fault_on_the_line_is_never_said_to_be_beyond():
    rng = random.Random(0)
    for n in range(150):
        sources = tuple(polar(10 ** rng.uniform(0.7, 2.3), rng.uniform(81, 88)) for _ in range(2))
        grid = Grid(sources=sources, load_deg=rng.uniform(-15, 15))
        local = grid.measurements(TYPES[n % 6], rng.uniform(0.5, 1), 10 ** rng.uniform(1, 3))[0]
        assert "beyond" not in " ".join(locate(grid.settings(sources=False), local)["warnings"])


def test_a_fault_behind_the_relay_has_no_distance():
    behind = GRID.measurements("AG", 1, 2)[1]
    behind.forward = False
    result = locate(GRID.settings(), behind)
    assert result["distance_pu"] is None and "behind the relay" in result["warnings"][0]


def test_the_measured_impedance_stands_beside_a_wrong_setting():
    ends = Grid(load_deg=25).measurements("BC", 0.4, 2)
    true = 120 * Section().z1
    right, wrong = locate(GRID.settings(), *ends), locate(GRID.settings(z1_ohm=pair(true * 1.2)), *ends)
    assert right["measured_z1_ohm"] == pytest.approx(pair(true), abs=0.01) and right["warnings"] == []
    assert wrong["measured_z1_ohm"][1] == pytest.approx(true.imag, rel=0.03)
    assert wrong["set_z1_ohm"] == pytest.approx(pair(true * 1.2))
    assert wrong["measured_loop_x_ohm"] == pytest.approx(true.imag, rel=0.02)
    assert wrong["set_loop_x_ohm"] == pytest.approx(true.imag * 1.2)
    assert wrong["ends"] == 2 and "check the line data" in wrong["warnings"][0]


def test_a_wrong_zero_sequence_setting_is_noticed_and_hardly_moves_a_two_ended_distance():
    result = locate(GRID.settings(z0_ohm=pair(120 * Section().z0 * 0.7)), *GRID.measurements("AG", 0.4, 2))
    assert result["estimates"]["least_squares"] == pytest.approx(0.4, abs=1e-4)
    assert result["distance_pu"] == pytest.approx(0.4, abs=5e-4)
    assert result["measured_loop_x_ohm"] == pytest.approx(40 * (2 * Section().z1 + Section().z0).imag, rel=0.02)
    assert "check the line data" in result["warnings"][0]


def test_clocks_may_be_hours_apart():
    local, remote = GRID.measurements("AG", 0.4, 5, clock_deg=-18)  # the remote end marked its inception 1 ms late
    local.stamp_us = 1_773_480_600_000_000
    remote.stamp_us = local.stamp_us + 3 * 3_600_000_000 + 1000
    assert locate(GRID.settings(), local, remote)["clock_offset_ms"] == pytest.approx(3 * 3_600_000, abs=1e-3)


@pytest.mark.parametrize("d", [0.1, 0.5, 0.9])
def test_900_ohm_from_one_end_gets_a_wide_band_or_no_distance(d):
    result = locate(GRID.settings(sources=False), GRID.measurements("AG", d, 900)[0])
    assert result["distance_pu"] is None or result["band_pu"] > max(0.1, abs(result["distance_pu"] - d))
    assert result["warnings"] and result["fault_resistance_ohm"] is None


def with_noise(end, rng, volts, amps):
    end.error_v, end.error_a = volts, amps
    for state in (end.fault, end.prefault):
        state[:] = [x + complex(rng.gauss(), rng.gauss()) * (volts if k < 3 else amps) for k, x in enumerate(state)]
    return end


@pytest.mark.parametrize(("ends", "typical"), [(1, 0.03), (2, 0.01)])
def test_the_band_holds_the_truth_with_noise_and_unknown_sources(ends, typical):
    rng, bands, misses = random.Random(ends), [], 0
    for n in range(200):
        sources = tuple(polar(10 ** rng.uniform(0.7, 2), rng.uniform(81, 88)) for _ in range(2))
        grid, d = Grid(sources=sources, load_deg=rng.uniform(-15, 15)), rng.uniform(0.05, 0.95)
        measured = [with_noise(end, rng, 100, 1) for end in grid.measurements(TYPES[n % 10], d, rng.uniform(0, 10))]
        result = locate(grid.settings(sources=False), *measured[:ends])
        assert result["ends"] == ends
        bands.append(result["band_pu"])
        misses += abs(result["distance_pu"] - d) > result["band_pu"]
    assert misses <= 8 and statistics.median(bands) < typical


@pytest.mark.parametrize("seed", range(60))
def test_nonsense_gives_an_answer_in_json_and_never_an_exception(seed):
    rng = random.Random(seed)

    def state():
        volts, amps = rng.choice([0, 1, 3e5]), rng.choice([0, 1, 1e4])
        return [polar(size * rng.random(), rng.uniform(0, 360)) for size in [volts] * 3 + [amps] * 3]

    kind = rng.choice(TYPES)
    local, remote = (Measurement(state(), rng.choice([None, state()]), kind) for _ in range(2))
    result = locate(Grid(parallel=rng.choice([None, "earthed"])).settings(), local, remote)
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert result["distance_pu"] is not None or "The distance is unknown" in result["warnings"][-1]


def test_a_measurement_survives_json():
    local = GRID.measurements("CAG", 0.4, 5)[0]
    assert vars(Measurement.from_dict(json.loads(json.dumps(local.to_dict())))) == vars(local)


@pytest.mark.parametrize(
    "damage",
    [{"version": 2}, {"fault": [[1, 2]]}, {"fault": None}, {"fault_type": 3}, {"cycles": "x"}, {"fault": "abc"}],
)
def test_a_damaged_measurement_is_refused(damage):
    with pytest.raises(ValueError, match="not a stored measurement"):
        Measurement.from_dict(GRID.measurements("AG", 0.4, 5)[0].to_dict() | damage)


def test_a_tree_that_drew_current_before_the_flashover_is_one_fault():
    ends = GRID.measurements("AG", 0.4, 5, clock_deg=20)
    for end, leaking in zip(ends, GRID.measurements("AG", 0.4, 400, clock_deg=20), strict=True):
        end.prefault = leaking.fault
    result = locate(GRID.settings(), *ends)
    assert (result["ends"], result["warnings"]) == (2, [])
    assert (result["distance_pu"], result["sync_deg"]) == (pytest.approx(0.4, abs=1e-3), pytest.approx(20))


def test_ratio_errors_that_show_before_the_fault_are_taken_out():
    local, remote = GRID.measurements("AG", 0.4, 500)
    rewired(remote, signs=(1.004, 1, 0.998, 1, 1, 1))
    assert locate(GRID.settings(), local, remote)["distance_pu"] == pytest.approx(0.4, abs=3e-3)
