"""Which of the far end's faults is this one, which shot gives the distance, and how the stretch is printed."""

from dataclasses import replace

import pytest

from host_tests.helpers.exact_network import Grid
from relay21_host import patrol
from relay21_host.replay import summary
from relay21_host.stream.session import Session

GRID = Grid()
LOCATE = Session(GRID.settings().tables()).locate


def event(measurement, ms, trip=False):
    told = {"kind": "fault", "fault_type": measurement.fault_type, "forward": True, "trip": trip, "takagi_q16": 0}
    return dict.fromkeys(summary._FROM_RELAY) | told | {"inception_ms": ms, "measurement": measurement.to_dict()}


def closed_onto(kind, d, ohms):
    end = replace(GRID, sources=(GRID.sources[0], 1e7j)).measurements(kind, d, ohms)[0]
    end.prefault = [0j] * 6
    return end


def test_a_reclose_that_tripped_is_located_by_the_shot_that_both_ends_saw():
    local, remote = GRID.measurements("AG", 0.9, 5)
    events, far = [event(local, 100), event(closed_onto("AG", 0.9, 5), 700, trip=True)], [event(remote, 4000, True)]
    answer = summary.summarise(events, far, LOCATE, None)
    assert [answer[key] for key in ("inception_ms", "trip", "located_ms", "remote_ms")] == [700, True, 100, 4000]
    assert answer["ends"] == 2 and answer["distance_pu"] == pytest.approx(0.9, abs=1e-4)
    assert answer["events"][1]["refused"] == "no_remote" and "shot at 100.0 ms" in answer["warnings"][-1]
    assert summary.measurements(answer, events, far) == [events[0]["measurement"], far[0]["measurement"]]


def test_from_one_end_the_shot_with_the_far_end_open_is_best():
    events = [event(GRID.measurements("AG", 0.7, 60)[0], 100, trip=True), event(closed_onto("AG", 0.7, 60), 700)]
    answer = summary.summarise(events, None, Session(GRID.settings(sources=False).tables()).locate, None)
    assert (answer["inception_ms"], answer["located_ms"]) == (100, 700)
    assert answer["distance_pu"] == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize("later", [("BG", 0.6), ("AG", 0.1)])
def test_another_fault_lends_no_distance(later):
    events = [event(GRID.measurements("AG", 0.7, 2)[0], 100, trip=True), event(closed_onto(*later, 2), 700)]
    assert summary.summarise(events, None, LOCATE, None)["located_ms"] == 100


@pytest.mark.parametrize(
    ("place", "width", "expected"),
    [
        (0.42013, 0.0231, ("42.0", "2.4", "39.6", "44.4")),
        (0.42013, 0.00191, ("42.01", "0.20", "41.81", "42.21")),
        (0.95, 0.121, ("95", "13", "82", "100")),
        (0.42013, None, ("42.0", "", "", "")),
    ],
)
def test_a_distance_has_the_digits_of_its_stretch(place, width, expected):
    assert patrol.figures({"distance_pu": place, "patrol_pu": width}, 100) == expected
