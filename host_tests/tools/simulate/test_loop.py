"""The relays work the breakers, and the network answers."""

import numpy as np
import pytest

from host_tests.helpers.scenarios import example, needs_dpsim, phasors, run, times_of
from relay21_host.benchmark import simulation
from relay21_host.replay import replay_waveforms

pytestmark = needs_dpsim
ENDS = ("local", "remote")


def amps(result, end, start_ms, end_ms):
    return getattr(result, end).values[round(20 * start_ms) : round(20 * end_ms), 3:]


@pytest.fixture(scope="module")
def reclosed():
    return run("reclose")


@pytest.mark.parametrize("end", ENDS)
def test_fault_trip_interruption_and_a_successful_reclose(reclosed, end):
    inception = reclosed.truth["inception_ms"]
    (trip,), (parted,), (closed,) = (times_of(reclosed, end, what) for what in ("trip", "contacts", "breaker closes"))
    opened = times_of(reclosed, end, "pole")
    assert inception < trip < inception + 30
    assert parted == pytest.approx(trip + 40, abs=0.1)
    assert len(opened) == 3 and parted <= min(opened) and max(opened) < parted + 15
    assert abs(amps(reclosed, end, inception, parted)).max() > 2000
    assert abs(amps(reclosed, end, max(opened) + 0.1, closed - 0.1)).max() < 0.01
    assert closed - max(opened) == pytest.approx(300 + 60, abs=30)

    record, relay = getattr(reclosed, end), reclosed.summary["relays"][end]
    assert phasors(record, 50, 0.74, 0.8) == pytest.approx(phasors(record, 50, 0, 0.1), rel=0.005)
    assert reclosed.summary["breakers"][end] == "closed" and not relay["lockout"]
    assert (relay["fault_type"], relay["zone"]) == ("AG", 1)
    assert relay["distance_pu"] == pytest.approx(0.4 if end == "local" else 0.6, abs=0.005)


@pytest.mark.parametrize("end", ENDS)
def test_each_pole_opens_at_a_zero_of_its_own_current(reclosed, end):
    for at, phase in enumerate("ABC"):
        (opened,) = times_of(reclosed, end, f"pole {phase}")
        before = amps(reclosed, end, opened - 20, opened)[:, at]
        chopped = 2 * before[-1] - before[-2]  # what would have flowed at the step that opened it
        assert abs(chopped) < 0.03 * abs(before).max()
        conducting = reclosed.status[end][f"POLE {phase} CLOSED"]
        assert np.argmin(conducting) / 20 == pytest.approx(opened, abs=0.05)


def test_a_replay_of_the_waveforms_repeats_the_decision(reclosed):
    replayed = replay_waveforms(reclosed.local, reclosed.scenario.settings, reclosed.remote).summary
    live = reclosed.summary["relays"]["local"]
    assert replayed["element"] == live["element"]
    assert replayed["trip_time_ms"] == pytest.approx(live["trip_time_ms"], abs=0.7)
    assert replayed["distance_pu"] == pytest.approx(live["distance_pu"], abs=0.001)


def test_a_reclose_onto_a_permanent_fault_ends_in_lockout():
    result = run("lockout", simulation={"duration_ms": 1200})  # long enough for a second shot, were there one
    assert not times_of(result, "network", "BC fault ends")
    for end in ENDS:
        (first, second), (closed,) = times_of(result, end, "trip"), times_of(result, end, "breaker closes")
        assert first < closed < second < closed + 50
        assert abs(amps(result, end, closed, second)).max() > 2000
        assert abs(amps(result, end, second + 60, 1200)).max() < 0.01
        assert times_of(result, end, "lockout")[0] >= second and len(times_of(result, end, "close command")) == 1
        assert result.summary["breakers"][end] == "open" and result.summary["relays"][end]["lockout"]


def test_an_external_fault_is_cleared_by_others_and_trips_nothing():
    result = run("external", simulation={"duration_ms": 350})
    (begins,), (ends,) = (times_of(result, "network", f"ABG fault {what}") for what in ("begins", "ends"))
    assert 100 <= ends - begins < 120
    assert not any(result.status[end]["TRIP"].any() for end in ENDS)
    assert abs(amps(result, "local", begins, ends)).max() > 2000 > 2 * abs(amps(result, "local", 330, 350)).max()


def test_a_fault_near_the_far_end_waits_for_zone_2_unless_that_end_permits():
    fault, simulation = {"position_pu": 0.95}, {"duration_ms": 520}
    alone = run("speed", fault=fault, simulation=simulation).summary["relays"]["local"]
    assert alone["zone"] == 2 and alone["trip_time_ms"] > 400

    linked = run("speed", fault=fault, link={"enabled": True}, simulation={"channel_ms": 25})
    assert linked.summary["relays"]["local"]["element"] == "permissive"
    assert 25 <= times_of(linked, "local", "trip")[0] - times_of(linked, "remote", "sends permit")[0] < 45


def test_closing_onto_a_fault_trips():
    fault = {"type": "ABC", "position_pu": 0, "time_ms": 0}
    ends = {"local_end": {"close_at_ms": 150}, "remote_end": {"closed": False}}
    result = run("speed", fault=fault, simulation={"duration_ms": 260}, **ends)
    assert 150 < times_of(result, "local", "trip")[0] < 190
    assert result.summary["breakers"]["local"] == "open"


def test_a_second_fault_follows_the_first_ones_inception():
    faults = [{"type": "BG", "position_pu": 0.3, "inception_deg": 45}, {"type": "CG", "after_ms": 10}]
    result = run("evolving", fault=faults, simulation={"duration_ms": 200, "closed_loop": False})
    first, second = result.truth["faults"]
    assert second["inception_ms"] - first["inception_ms"] == pytest.approx(10) and second["distance_pu"] == 0.3
    assert abs(amps(result, "local", 0, second["inception_ms"])[:, 2]).max() < 1000
    assert abs(amps(result, "local", second["inception_ms"], 200)[:, 2]).max() > 3000


def test_the_relay_sets_its_own_sampling_rate():
    relay = run("speed", simulation={"frequency_hz": 46}).summary["relays"]["local"]
    assert relay["zone"] == 1 and relay["one_ended"]["distance_pu"] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("name", ["alexander-kennedy", "elmitwally", "izykowski", "pereira-zanetta"])
def test_the_papers_faults_are_located(name):
    result = run(name, simulation={"duration_ms": 240}, ends={"open_ms": 200})
    relay = result.summary["relays"]["local"]
    assert relay["fault_type"] == result.truth["fault_type"]
    assert relay["distance_pu"] == pytest.approx(result.truth["distance_pu"], abs=0.005)


def counts(result, end, key):
    """How often poles A, B and C did that."""
    return [len(pole[key]) for pole in result.summary["poles"][end].values()]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "vt", "km"), [("AG", "ideal", 80), ("BG", "passive", 240), ("CG", "active", 160)])
def test_one_pole_opens_and_recloses_while_the_others_carry_load(kind, vt, km):
    line = {key: (np.array(value) * km / 80).tolist() for key, value in example("single-pole")["line"].items()}
    result = run("single-pole", fault={"type": kind}, ends={"vt": vt, "sir": 80 / km}, line=line)
    faulted = [int(phase in kind) for phase in "ABC"]
    for end in ENDS:
        assert [counts(result, end, key) for key in ("trip_ms", "open_ms", "close_ms")] == [faulted] * 3
        assert (abs(amps(result, end, 400, 500)).max(axis=0) < 1).tolist() == faulted
        record, relay = getattr(result, end), result.summary["relays"][end]
        assert phasors(record, 50, 1.04, 1.1) == pytest.approx(phasors(record, 50, 0, 0.1), rel=0.005)
        assert (relay["selected_poles"], relay["lockout"]) == (kind[0], False)
        assert not times_of(result, end, "alarm")


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"permanent": True}, {"arc_ms": 600}])
def test_a_pole_that_recloses_onto_the_fault_ends_in_a_three_pole_lockout(fault):
    result = run("single-pole", fault=fault)
    for end in ENDS:
        assert (counts(result, end, "open_ms"), counts(result, end, "close_ms")) == ([2, 1, 1], [1, 0, 0])
        assert result.summary["breakers"][end] == "open" and result.summary["relays"][end]["lockout"]


@pytest.mark.slow
@pytest.mark.parametrize("far_end", [{}, {"stuck_open": "A"}])
def test_one_ends_band_holds_a_reclosed_poles_fault_whether_the_far_pole_has_closed_or_not(far_end):
    result = run("single-pole", fault={"permanent": True, "resistance_ohm": 2}, remote_end=far_end)
    answer = replay_waveforms(result.local, result.scenario.settings).summary
    first, second = [event for event in answer["events"] if event["trip"]][:2]
    place = result.truth["distance_pu"]
    assert max(first["band_pu"], abs(second["distance_pu"] - place)) < second["band_pu"]
    assert answer["distance_pu"] == pytest.approx(place, abs=0.002)


@pytest.mark.slow
def test_a_second_fault_in_the_dead_time_opens_the_other_poles():
    result = run("single-pole", fault=[{"type": "AG", "position_pu": 0.4}, {"type": "BG", "after_ms": 250}])
    for end in ENDS:
        assert 350 < result.summary["poles"][end]["C"]["trip_ms"][0] < 410
        assert counts(result, end, "close_ms") == [0, 0, 0] and result.summary["relays"][end]["lockout"]


@pytest.mark.slow
def test_a_pole_that_fails_to_close_is_a_discordance():
    result = run("single-pole", local_end={"stuck_open": "A"})
    assert times_of(result, "local", "trip by pole_discordance")
    assert result.summary["breakers"] == {"local": "open", "remote": "closed"}


@pytest.mark.slow
def test_a_pole_that_fails_to_open_brings_out_the_others():
    result = run("single-pole", local_end={"stuck_closed": "A"})
    assert counts(result, "local", "open_ms") == [0, 1, 1] and result.summary["relays"]["local"]["lockout"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "poles"), [("swing", "A"), ("inverter", "ABC"), ("cross-country", "A"), ("tree", "C")]
)
def test_both_ends_clear_the_examples_fault_and_nothing_before_it(name, poles):
    result = run(name)
    for relay in result.summary["relays"].values():
        assert relay["trip_time_ms"] > result.truth["inception_ms"]
        assert (relay["zone"], relay["fault_type"], relay["selected_poles"]) == (1, result.truth["fault_type"], poles)


def test_the_permissive_scheme_holds_through_a_current_reversal():
    result = run("current-reversal")
    assert times_of(result, "remote", "sends permit") and times_of(result, "local", "pickup")
    assert not any(relay["trip"] for relay in result.summary["relays"].values())


def test_the_benchmark_runs_half_a_second_in_closed_loop():
    figures = simulation.measure()
    assert (figures["simulated_s"], figures["breakers_opened"]) == (0.5, 2)
