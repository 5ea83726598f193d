"""Simulated records of what real breakers and real faults do. Each is an AG fault on the line of records/line.toml."""

from pathlib import Path

import pytest

from relay21_host.replay import replay

RECORDS = Path(__file__).with_name("records")


def faults(name):
    events = replay(RECORDS / f"{name}.cfg", RECORDS / "line.toml").summary["events"]
    return [event for event in events if event["kind"] == "fault"]


def test_healthy_poles_that_open_first_do_not_join_the_fault():
    (fault,) = faults("healthy-poles-open-first")
    assert (fault["fault_type"], fault["selected_poles"]) == ("AG", "A")
    assert fault["distance_pu"] == pytest.approx(0.3, abs=0.01)


def test_one_pole_that_recloses_onto_the_fault_sees_it_ahead_and_trips_again():
    shots = faults("single-pole-reclose-onto-fault")
    assert [(shot["fault_type"], shot["forward"], shot["zone"]) for shot in shots] == [("AG", True, 1)] * 2
    assert [shot["distance_pu"] for shot in shots] == pytest.approx([0.4, 0.4], abs=0.01)


def test_a_fault_that_grows_slowly_is_recorded_and_typed():
    (fault,) = faults("slowly-growing-earth-fault")
    assert (fault["fault_type"], fault["forward"], fault["trip"]) == ("AG", True, False)
