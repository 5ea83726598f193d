"""Each method is exact on the network that it assumes, and the chosen one on all of them."""

import random

import pytest

from host_tests.helpers.exact_network import TYPES, Grid, Section, polar
from relay21.locate.locator import METHODS, TWO_ENDED, locate
from relay21.locate.profile import voltage_profile

SKEWED = (polar(15, 74), polar(40, 70))
LONG = (Section(400),)
CABLE = Section(20, 0.02 + 0.12j, 0.15 + 0.08j, 0.2, 0.2)
MIXED = (Section(50), CABLE, Section(30, 0.06 + 0.4j, 0.3 + 1.2j))


def random_grid(rng):
    sections = rng.choice([(Section(rng.uniform(10, 400)),), MIXED])
    parallel = rng.choice([None, None, "in_service", "earthed"]) if len(sections) == 1 else None
    return Grid(
        sections=sections,
        hz=rng.choice([50, 60]),
        sources=tuple(polar(rng.uniform(5, 80), rng.uniform(72, 88)) for _ in range(2)),
        source_zero_ratio=rng.uniform(0.7, 3),
        load_deg=rng.uniform(-20, 20),
        central=rng.choice([None, "A", "B", "C"]) if len(sections) == 1 and not parallel else None,
        parallel=parallel,
        other_scale=rng.choice([1, 1.15]),
        rotation=rng.choice(["ABC", "ACB"]),
        off_nominal=rng.uniform(0.96, 1.04),
    )


@pytest.mark.parametrize("seed", range(120))
def test_the_chosen_method_finds_any_fault_on_any_line(seed):
    rng = random.Random(seed)
    grid, kind, d, ohms = random_grid(rng), TYPES[seed % 10], rng.uniform(0.02, 0.95), rng.uniform(0.1, 15)
    local, remote = grid.measurements(kind, d, ohms, clock_deg=rng.uniform(-180, 180))
    one, two = locate(grid.settings(), local), locate(grid.settings(), local, remote)
    assert one["method"] == "combined" and two["method"] == "joint"
    assert one["distance_pu"] == pytest.approx(d, abs=1.5e-3 if grid.central else 1e-4)
    assert two["distance_pu"] == pytest.approx(d, abs=5e-5)
    assert one["fault_resistance_ohm"] == pytest.approx(ohms, rel=0.02, abs=0.01)
    assert two["fault_resistance_ohm"] == pytest.approx(ohms, abs=0.02)
    assert two["warnings"] == []


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
@pytest.mark.parametrize("kind", TYPES)
def test_every_method_is_exact_on_a_short_homogeneous_line(kind, rotation):
    section = Section(100, polar(0.3, 85), polar(0.9, 85), 0, 0)
    grid = Grid((section,), sources=(polar(10, 85), polar(30, 85)), rotation=rotation)
    estimates = locate(grid.settings(), *grid.measurements(kind, 0.7, 8))["estimates"]
    assert set(estimates) == {"sequence", "source", "distributed", "combined", *TWO_ENDED} - {"hyperbolic"}
    if kind[2:] == "G":  # Eq. 6 takes the two phases as solidly joined
        del estimates["sequence"]
    assert estimates == pytest.approx(dict.fromkeys(estimates, 0.7), abs=1e-5)


@pytest.mark.parametrize("kind", TYPES)
def test_source_compensation_removes_the_error_of_unequal_angles(kind):
    grid = Grid(sources=SKEWED).without_capacitance()
    result = locate(grid.settings(), grid.measurements(kind, 0.75, 30)[0], method="source")
    assert result["distance_pu"] == pytest.approx(0.75, abs=1e-6)
    assert result["fault_resistance_ohm"] == pytest.approx(30)
    assert abs(result["estimates"]["sequence"] - 0.75) > 0.02


@pytest.mark.parametrize("kind", ["BG", "CA", "ABC"])
def test_distributed_forms_remove_the_error_of_a_long_line(kind):
    grid = Grid(LONG)
    estimates = locate(grid.settings(), *grid.measurements(kind, 0.85, 0.01))["estimates"]
    assert estimates["distributed"] == pytest.approx(0.85, abs=1e-4)
    assert estimates["hyperbolic"] == pytest.approx(0.85, abs=1e-8)
    assert estimates["sequence"] > 0.87


@pytest.mark.parametrize("central", "ABC")
@pytest.mark.parametrize("kind", ["AG", "AB", "BC", "CAG"])
def test_the_central_phase_removes_the_error_of_an_untransposed_line(kind, central):
    grid = Grid(central=central)
    estimates = locate(grid.settings(), grid.measurements(kind, 0.8, 0.01)[0])["estimates"]
    assert estimates["untransposed"] == pytest.approx(0.8, abs=1e-4)
    assert abs(estimates["distributed"] - 0.8) > (0.02 if kind != "AG" else 0.001)


def test_the_corrections_combine():
    grid = Grid(LONG, sources=SKEWED, central="B")
    estimates = locate(grid.settings(), grid.measurements("CA", 0.8, 30)[0])["estimates"]
    assert estimates.pop("combined") == pytest.approx(0.8, abs=2e-4)
    assert min(abs(d - 0.8) for d in estimates.values()) > 0.005


@pytest.mark.parametrize("kind", TYPES)
def test_the_load_is_estimated_without_a_prefault_state(kind):
    grid = Grid(sources=SKEWED)
    local, remote = grid.measurements(kind, 0.6, 3, clock_deg=130)
    local.prefault = remote.prefault = None
    one, two = locate(grid.settings(), local), locate(grid.settings(), local, remote)
    assert abs(one["distance_pu"] - 0.6) < one["band_pu"] < 0.1
    assert two["ends"] == 2 and two["distance_pu"] == pytest.approx(0.6, abs=1e-3)
    assert two["sync_deg"] == pytest.approx(130, abs=0.5)


def test_closing_onto_a_fault_takes_the_far_end_as_open():
    grid = Grid(sources=(SKEWED[0], 1e7j))
    local = grid.measurements("BG", 0.7, 40)[0]
    local.prefault = [0j] * 6
    assert locate(Grid(sources=SKEWED).settings(), local)["distance_pu"] == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG"])
def test_a_far_end_that_has_opened_is_seen_from_the_healthy_phases(kind):
    local = Grid(sources=(SKEWED[0], 1e7j)).measurements(kind, 0.9, 40)[0]
    local.prefault = Grid(sources=SKEWED, load_deg=20).solve()[0].tolist()
    result = locate(Grid().settings(sources=False), local)
    assert result["distance_pu"] == pytest.approx(0.9, abs=1e-3)
    assert result["fault_resistance_ohm"] == pytest.approx(40, rel=1e-3)


def test_sections_and_towers_name_the_place():
    grid = Grid(MIXED)
    sections = grid.settings()["line.sections"]
    sections[1]["name"] = "river cable"
    settings = grid.settings(sections=sections, towers=[[str(n + 1), n * 0.4] for n in range(251)])
    result = locate(settings, *grid.measurements("AG", 0.5021, 2))
    assert (result["section"], result["towers"]) == ("river cable", ["126", "127"])
    first, last = (0.4 * (int(name) - 1) for name in result["search_towers"])
    assert (
        0 <= 50.21 - 100 * result["patrol_pu"] - first < 0.41 and 0 <= last - 50.21 - 100 * result["patrol_pu"] < 0.41
    )
    one_end = locate(settings, grid.measurements("AG", 0.9, 10)[0])
    assert one_end["section"] == "3"
    assert int(one_end["search_towers"][0]) < 226 < int(one_end["search_towers"][1])


def test_lumped_methods_follow_the_reactance_of_each_section():
    grid = Grid(MIXED).without_capacitance()
    estimates = locate(grid.settings(), *grid.measurements("BC", 0.6, 0.001))["estimates"]
    assert estimates == pytest.approx(dict.fromkeys(estimates, 0.6), abs=0.01)


def test_miles_give_the_same_place_as_kilometres():
    grid = Grid(central="B")
    result = locate(grid.settings(length=120 / 1.609344, unit="mi"), grid.measurements("CA", 0.8, 1)[0])
    assert (result["distance"], result["unit"]) == (pytest.approx(96 / 1.609344, abs=0.01), "mi")


def test_a_forced_method_is_used_and_its_band_holds_the_truth():
    grid = Grid(LONG, sources=SKEWED, parallel="in_service")
    local, remote = grid.measurements("AG", 0.7, 10)
    local.takagi = 0.8
    for method in set(METHODS) - {"untransposed"}:
        result = locate(grid.settings(), local, remote, method)
        assert (result["method"], result["distance_pu"]) == (method, result["estimates"][method])
        assert abs(result["distance_pu"] - 0.7) <= result["band_pu"]


@pytest.mark.parametrize(
    ("method", "need"),
    [("untransposed", "central_phase"), ("source", "[sources]"), ("parallel_2", "[parallel]"), ("series", "remote")],
)
def test_a_forced_method_says_what_it_needs(method, need):
    result = locate(Grid().settings(sources=False), Grid().measurements("AG", 0.5, 1)[0], method=method)
    assert result["distance_pu"] is None and need in result["warnings"][0]


def test_an_unknown_method_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="least_squares"):
        locate(Grid().settings(), None, method="best")


def test_the_voltage_profiles_meet_at_the_fault():
    grid = Grid(LONG)
    profile = voltage_profile(grid.settings(), *grid.measurements("AG", 0.3, 20, clock_deg=70), points=11)
    gaps = [abs(near - far) for near, far in zip(profile["local_kv"], profile["remote_kv"], strict=True)]
    assert gaps[3] < 1e-6 and sorted(gaps)[1] > 1
    assert profile["local_kv"][0] == pytest.approx(abs(grid.solve([("AG", 0.3, 20)])[0][0]) / 1000 / 2**0.5)
