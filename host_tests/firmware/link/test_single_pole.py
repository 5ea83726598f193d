"""The link's trips with single-pole tripping, in closed loop at both ends."""

from dataclasses import replace

import pytest

from host_tests.helpers.exact_network import Grid
from host_tests.helpers.link_line import ELMITWALLY, settings_for
from host_tests.helpers.linked_line import LinkedLine
from relay21 import bus

pytestmark = pytest.mark.slow

SINGLE_POLE = {"single_pole": {"enabled": True, "dead_ms": 400}}
LOADED = Grid(load_deg=20)
either_vts = pytest.mark.parametrize("line_side_vts", [True, False])


def loaded_line(line_side_vts=True, tables=SINGLE_POLE):
    return LinkedLine(LOADED, settings_for(LOADED, tables | {"zone1": {}, "detector": {}}), line_side_vts)


def faint_line(load_deg, line_side_vts=True):
    grid = replace(ELMITWALLY, load_deg=load_deg)
    return LinkedLine(grid, settings_for(grid, SINGLE_POLE), line_side_vts)


def poles(end):
    return [names for names, _ in end.opened]


@pytest.mark.parametrize("phase", "ABC")
def test_a_permit_opens_the_faulted_pole_alone_though_the_ends_open_in_turn(phase):
    line = loaded_line().run(0.15, (phase + "G", 0.95, 2))
    assert line.local.opened == [(phase, "permissive")] and poles(line.remote) == [phase]


def test_both_ends_reclose_after_a_passing_fault_and_lock_out_on_a_permanent_one():
    for end in loaded_line().run(0.15, ("BG", 0.95, 2)).run(0.5).ends:
        assert (poles(end), end.closed, end.seen & (bus.LOCKOUT | bus.ALARM)) == (["B"], 7, 0)
    for end in loaded_line().run(0.65, ("BG", 0.95, 2)).ends:
        assert (poles(end), end.closed) == (["B", "ABC"], 0) and end.flags & bus.LOCKOUT


@either_vts
@pytest.mark.parametrize(("kind", "place"), [("CG", -1), ("CA", 2), ("BC", -1), ("BG", 2)])
def test_a_fault_outside_the_line_in_the_dead_time_opens_no_more_poles(line_side_vts, kind, place):
    line = loaded_line(line_side_vts).run(0.12, ("AG", 0.95, 2)).run(0.1).run(0.08, (kind, place, 1)).run(0.06)
    assert [poles(end) for end in line.ends] == [["A"], ["A"]]


@either_vts
def test_a_second_fault_in_the_dead_time_is_cleared_by_permit_on_three_poles(line_side_vts):
    line = loaded_line(line_side_vts).run(0.12, ("AG", 0.95, 2)).run(0.12).run(0.05, ("CG", 0.95, 1))
    assert line.local.opened == [("A", "permissive"), ("ABC", "permissive")]


def test_an_open_end_echoes_and_the_other_opens_one_pole():
    line = loaded_line()
    line.remote.closed = 0
    assert line.run(0.2).run(0.08, ("CG", 0.95, 2)).local.opened == [("C", "permissive")]


@either_vts
@pytest.mark.parametrize("place", [-1, 2])
def test_with_one_ends_pole_open_nothing_is_echoed_for_a_fault_outside(line_side_vts, place):
    line = loaded_line(line_side_vts, {})
    line.remote.closed = 6
    assert not any(end.trips for end in line.run(0.15).run(0.1, ("BG", place, 1)).run(0.05).ends)


@pytest.mark.parametrize(("kind", "opened"), [("AG", "A"), ("BG", "B"), ("CG", "C"), ("BC", "ABC")])
def test_the_two_ended_zone_opens_the_faulted_pole(kind, opened):
    assert [end.opened for end in faint_line(5).run(0.14, (kind, 0.5, 500)).ends] == [[(opened, "two_ended")]] * 2


def test_a_faint_fault_that_cancels_its_phases_load_is_tripped():
    line = faint_line(-1.2).run(0.1, ("BG", 0.5, 900))
    assert line.local.flags & bus.POLE_OPEN
    assert [end.opened for end in line.run(0.04, ("BG", 0.5, 900)).ends] == [[("B", "two_ended")]] * 2


@either_vts
@pytest.mark.parametrize("load_deg", [1, -15])
def test_a_pole_that_opens_is_not_taken_for_such_a_fault(line_side_vts, load_deg):
    line = faint_line(load_deg, line_side_vts)
    line.local.closed = 6
    for end in line.run(0.2).ends:
        assert not end.trips and [verdict["refused"] for verdict in end.verdicts] in (["through"], ["behind"])
