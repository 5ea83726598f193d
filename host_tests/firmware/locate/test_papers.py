"""The five papers' published results. With `pytest -s`, each test prints the figures of docs/figures.md."""

import itertools
from dataclasses import replace

import pytest

from host_tests.helpers.exact_network import Grid, Section, polar
from host_tests.helpers.locator_waveforms import faults, first_event
from relay21.locate.line import Line
from relay21.locate.locator import locate
from relay21.locate.methods.alexander_kennedy import reactance_ratio
from relay21.locate.methods.elmitwally import compensated
from relay21.settings import Settings

# Alexander and Kennedy, in secondary ohms. The figure with the impedances is lost: these fit Table II's left end.
GE_LINE = Section(1, polar(5.2, 85), polar(15.6, 85), 0, 0)
GE_LEFT = Grid((GE_LINE,), 60, 0.115, (polar(0.52, 75), polar(5.2, 75)), 4.6, load_deg=0)
GE_RIGHT = replace(GE_LEFT, sources=GE_LEFT.sources[::-1])
GE_LOAD_DEG = 26  # 2.75 A

EGYPT_LINE = Section(100, 0.013 + 0.29311j, 0.38 + 1.29434j, 0.01274, 0.00775)
EGYPT = Grid((EGYPT_LINE,), 50, 230, (0.89 + 5.2j, 0.89 + 5.2j), 1)
EGYPT_TABLE_3 = [(50, 40), (88, 40), (60, 100), (90, 100), (40, 300), (88, 300), (50, 500), (90, 500), (70, 750)]
EGYPT_TABLE_3 += [(90, 750), (60, 900), (88, 900), (50, 1200), (90, 1200)]


def brazil(km):
    """Pereira and Zanetta give only Z1. The rest is typical of a 500 kV line."""
    return Grid((Section(km, 0.02558 + 0.3264j, 0.33 + 1.25j, 0.0134, 0.0086),), 60, 500, (3 + 35j, 3 + 35j))


def eq13(grid, local):
    change = local.fault[3] - local.prefault[3]
    return reactance_ratio([1, 0, 0], local.fault, grid.sections[0].z1 * grid.km, grid.sections[0].z0 * grid.km, change)


def show(what, *figures):
    print(f"\n{what}:", *(f"{figure:.4f}" for figure in figures), end="")


def test_alexander_and_kennedy_table_1():
    errors = []
    for sizes, load_deg in (((0.52, 5.2), GE_LOAD_DEG), ((5.2, 0.52), -GE_LOAD_DEG)):
        for degrees, d, ohms in itertools.product((0, load_deg), (0.25, 0.75), (0, 10, 100)):
            sources = tuple(polar(size, 85) for size in sizes)
            grid = replace(GE_LEFT, sources=sources, load_deg=degrees)
            errors.append(eq13(grid, grid.measurements("AG", d, ohms)[0]) / d - 1)
    show("Table I: worst % of the distance", 100 * max(map(abs, errors)))
    assert len(errors) == 24 and max(map(abs, errors)) < 1e-5


@pytest.mark.parametrize(
    ("d", "ohms", "printed"),
    [
        (0.25, 0, 0.2499),
        (0.25, 10, 0.2612),
        (0.25, 100, 0.3614),
        (0.75, 0, 0.75),
        (0.75, 10, 0.8325),
        (0.75, 100, 1.5763),
    ],
)
def test_alexander_and_kennedy_table_2_left_end(d, ohms, printed):
    found = eq13(GE_LEFT, GE_LEFT.measurements("AG", d, ohms)[0])
    show(f"Table II, {ohms} ohm at {d}: paper, ours", printed, found)
    assert found - d == pytest.approx(printed - d, rel=0.05, abs=2e-4)


def test_source_compensation_removes_the_errors_of_table_2():
    cases = itertools.product((GE_LEFT, GE_RIGHT), (0.25, 0.75), (0, 10, 100))
    errors = [locate(g.settings(), g.measurements("AG", d, r)[0])["estimates"]["source"] / d - 1 for g, d, r in cases]
    show("Table II, source-compensated: worst % of the distance", 100 * max(map(abs, errors)))
    assert max(map(abs, errors)) < 1e-5


def test_alexander_and_kennedy_table_3():
    grids = (GE_LEFT, GE_RIGHT, replace(GE_LEFT, load_deg=GE_LOAD_DEG), replace(GE_RIGHT, load_deg=-GE_LOAD_DEG))
    errors = []
    for grid, d, ohms in itertools.product(grids, (0.25, 0.75), (0, 10, 100)):
        result = locate(grid.settings(sources=False), *grid.measurements("AG", d, ohms, 40), "total_current")
        errors.append(result["distance_pu"] / d - 1)
    show("Table III: worst % of the distance", 100 * max(map(abs, errors)))
    assert len(errors) == 24 and max(map(abs, errors)) < 1e-5
    assert abs(grids[2].solve()[0][3]) / 2**0.5 == pytest.approx(2.75, abs=0.02)


def test_elmitwally_table_3():
    line, impedance_errors, resistance_errors = EGYPT_LINE, [], []
    model = Line(EGYPT.settings(), None)
    for km, ohms in EGYPT_TABLE_3:
        impedance, resistance = compensated(model, [1, 0, 0], *EGYPT.solve([("AG", km / 100, ohms)]))
        impedance_errors.append(abs(abs(impedance) / abs(km * line.z1) - 1))
        resistance_errors.append(abs(resistance / ohms - 1))
    show("Elmitwally: worst % of impedance, of resistance", 100 * max(impedance_errors), 100 * max(resistance_errors))
    assert max(impedance_errors) < 0.006 and max(resistance_errors) < 0.0125


@pytest.mark.parametrize(("km", "ohms"), [(40, 100), (60, 500), (80, 900), (88, 100), (88, 500)])
def test_elmitwally_zones_with_zone_1_at_85_percent(km, ohms):
    found = locate(EGYPT.settings(sources=False), *EGYPT.measurements("AG", km / 100, ohms), "elmitwally")["distance"]
    show(f"Elmitwally, {ohms} ohm at {km} km", found)
    assert found == pytest.approx(km, abs=0.1)


@pytest.mark.parametrize("state", ["in_service", "earthed"])
@pytest.mark.parametrize("kind", ["AG", "BG", "CG"])
@pytest.mark.parametrize("other_scale", [1, 1.2])
def test_izykowski_is_exact_without_capacitance_on_every_phase_and_set(state, kind, other_scale):
    grid = Grid(parallel=state, other_scale=other_scale).without_capacitance()
    result = locate(grid.settings(), grid.measurements(kind, 0.9, 10)[0])
    for method in ("parallel_1", "parallel_2", "parallel_3", "combined"):
        assert result["estimates"][method] == pytest.approx(0.9, abs=1e-6)
        assert result["resistances_ohm"][method] == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("km", [120, 300])
@pytest.mark.parametrize("state", ["in_service", "earthed"])
def test_izykowski_figures_4_and_5(km, state):
    grid, errors = Grid((Section(km),), parallel=state), []
    for d in (tenth / 10 for tenth in range(1, 10)):
        local = grid.measurements("AG", d, 10)[0]
        found = locate(grid.settings(), local)["estimates"]
        if "parallel_3" not in found:
            show(f"Izykowski, {km} km, {state}: the quadratic has no real root at", d)
        errors.append([100 * abs(x - d) for x in (eq13(grid, local), found.get("parallel_3", d), found["combined"])])
    plain, quadratic, shunt = (max(column) for column in zip(*errors, strict=True))
    show(f"Izykowski, {km} km, {state}: worst % uncompensated, quadratic, with capacitance", plain, quadratic, shunt)
    assert plain > 9 and shunt < 0.01
    if (km, state) == (120, "in_service"):
        assert plain > 10 and quadratic < 0.3


def test_leaving_the_zero_sequence_out_of_the_polarising_current_matters():
    grid = Grid().without_capacitance()
    local = grid.measurements("AG", 0.75, 50)[0]
    sequence = locate(grid.settings(), local)["estimates"]["sequence"]
    show("50 ohm at 0.75: Eq. 13, sequence form", eq13(grid, local), sequence)
    assert sequence == pytest.approx(0.75, abs=5e-4) and eq13(grid, local) == pytest.approx(0.733, abs=4e-3)


RESISTANCES = (0, 1, 5, 10, 20, 50)


@pytest.mark.parametrize(
    ("table", "km", "cases", "one_end", "two_ends"),
    [
        ("I", 400, [(at, 10) for at in range(50, 301, 50)], 1.59, 1.03),
        ("II", 400, [(150, ohms) for ohms in RESISTANCES], 0.29, 0.48),
        ("III", 100, [(at, 10) for at in (15, 25, 35, 50, 60, 75)], 0.17, 0.2),
        ("IV", 100, [(15, ohms) for ohms in RESISTANCES], 0.83, 0.2),
    ],
)
def test_pereira_and_zanetta_tables_1_to_4(table, km, cases, one_end, two_ends):
    grid, worst = (
        brazil(km),
        dict.fromkeys(("sequence", "series", "superimposed", "distributed", "hyperbolic", "combined"), 0),
    )
    for at, ohms in cases:
        found = locate(grid.settings(), *grid.measurements("AG", at / km, ohms))["estimates"]
        worst = {method: max(error, 100 * abs(found[method] - at / km)) for method, error in worst.items()}
    show(f"Pereira, Table {table}: worst % by {', '.join(worst)}", *worst.values())
    assert worst["distributed"] < one_end and worst["hyperbolic"] < 0.01 * two_ends and worst["combined"] < 0.01


@pytest.mark.parametrize("degrees", [0, 45, 90, 135, 180])
def test_pereira_and_zanetta_table_5(degrees):
    result = locate(brazil(400).settings(), *brazil(400).measurements("AG", 0.375, 10, degrees))
    show(f"Pereira, Table V, {degrees} degrees: found, km", abs(result["sync_deg"]), result["distance"])
    assert abs(result["sync_deg"]) == pytest.approx(degrees, abs=0.01)
    assert result["distance"] == pytest.approx(150, abs=0.01)


@pytest.mark.parametrize(("km", "trips"), [(150, True), (370, False)])
def test_pereira_and_zanetta_polygon_of_80_percent_and_50_ohm(km, trips):
    zone = {"shape": "polygon", "reach_pu": 0.8, "resistance_ohm": 50, "earth_resistance_ohm": 50}
    settings = Settings(brazil(400).settings().tables() | {"zone1": zone})
    event = first_event(settings, faults(brazil(400), "AG", km / 400, 10)[0])
    assert (event.zone == 1) == trips


def test_holbach_and_claus_central_phase():
    grid, worst = Grid(central="B"), [0, 0]
    for kind, d in itertools.product(("AG", "BG", "CG", "AB", "BC", "CA"), (0.1, 0.5, 0.9)):
        ends = grid.measurements(kind, d, 5)
        for at, settings in enumerate((Grid().settings(), grid.settings())):
            worst[at] = max(worst[at], 100 * abs(locate(settings, *ends)["estimates"]["least_squares"] - d))
    show("Holbach and Claus: worst % without and with the central phase", *worst)
    assert worst[0] > 1 and worst[1] < 0.01
