"""Fault type, data window and Eq. 13, against an exact solution of the network."""

import itertools
import random
import subprocess
import sys
from array import array
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from host_tests.helpers.exact_network import TYPES, Grid, Section, polar
from host_tests.helpers.relay_driver import GRID, Rack, balanced, behind, settings, state, with_sir
from relay21 import bus
from relay21.fault.analysis import diagnose
from relay21.fault.event import Event
from relay21.fault.phasors import measure
from relay21.fault.takagi import Takagi
from relay21_host.frontend import units_per_count

OPEN = state() * [1, 1, 1, 0, 0, 0]


def first_event(grid, kind, distance, ohms, seconds=0.08, **changes):
    rack = Rack(settings(grid, **changes), prefault=state(grid=grid), cycles=6.3)
    return rack.play(state(kind, distance, ohms, grid), seconds).events()[0]


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
@pytest.mark.parametrize("kind", TYPES)
def test_type_and_distance_hold_under_load_and_fault_resistance(kind, rotation):
    chance = random.Random(kind + rotation)
    for _ in range(4):
        grid = with_sir(chance.choice([0.2, 1, 3]), load_deg=chance.uniform(-30, 30), rotation=rotation)
        distance, ohms = chance.uniform(0.02, 0.98), chance.uniform(0, 60 if len(kind) == 2 and "G" in kind else 12)
        event = first_event(grid, kind, distance, ohms)
        assert (event.fault_type, event.forward) == (kind, True)
        assert event.takagi_q16 / 65536 == pytest.approx(distance, abs=0.003)


@pytest.mark.parametrize("kind", TYPES)
def test_a_fault_behind_the_relay_is_named_so_and_gets_no_distance(kind):
    rack = Rack().play(behind(kind, 1), 0.1)
    event = rack.events()[0]
    assert not rack.flags & bus.PICKUP
    assert (event.fault_type, event.forward, event.takagi_q16) == (kind, False, None)


def test_alexander_and_kennedy_table_1():
    """Their 24 cases from exact phasors, as they did; the paper's worst is 0.59 %. Then through 16-bit samples."""
    z1 = polar(5.2, 85)
    system = {"vt_ratio": 1, "ct_ratio": 1, "ct_secondary_a": 2}
    exact, sampled = [], []
    for sources, load_deg, distance, ohms in itertools.product(
        ((0.1 * z1, z1), (z1, 0.1 * z1)), (0, 26), (0.25, 0.75), (0, 10, 100)
    ):
        sign = 1 if abs(sources[0]) < abs(sources[1]) else -1
        grid = Grid((Section(1, z1, 3 * z1, 0, 0),), 60, 0.115, sources, 4.6, load_deg=sign * load_deg)
        line = settings(grid, system=system)
        fault, prefault = (as_q8(phasors, line) for phasors in (state("AG", distance, ohms, grid), state(grid=grid)))
        exact.append(Takagi(line).distance(fault, prefault, 0, 31_250_000 // 60) / 65536 / distance - 1)
        if ohms < 100:  # the weak end feeds 100 ohm with some 60 counts, whose steps swamp the answer
            event = first_event(grid, "AG", distance, ohms, system=system)
            sampled.append(event.takagi_q16 / 65536 - distance)
    exact, sampled = np.abs(exact).max(), np.abs(sampled).max()
    print(f"\nTable I, worst: {100 * exact:.2f} % of the distance; from samples, {100 * sampled:.2f} % of the line")
    assert exact < 0.006
    assert sampled < 0.005


def as_q8(phasors, line):
    return array("i", np.round(256 * phasors / units_per_count(line)).view(float).astype(int).tolist())


@pytest.mark.parametrize("cycles", [1.7, 2, 3, 6])
def test_the_window_ends_before_the_breaker_interrupts(cycles):
    rack = Rack().play(state("AG", 0.6, 5), cycles / 50)
    interrupted = rack.relay.sample_number + 1
    event = rack.switch(OPEN, 0.1).events()[0]
    window = event.window
    assert 32 <= window.length <= 96
    assert window.inception < window.start
    assert event.capture.first_sample + window.start + window.length <= interrupted
    assert event.takagi_q16 / 65536 == pytest.approx(0.6, abs=0.002)


def test_poles_that_clear_one_at_a_time_do_not_change_the_type():
    rack = Rack().play(state("BCG", 0.3, 2), 0.045).switch(state("CG", 0.3, 2) * [1, 1, 1, 0, 0, 1], 0.01)
    event = rack.switch(OPEN, 0.1).events()[0]
    assert event.fault_type == "BCG"
    assert event.takagi_q16 / 65536 == pytest.approx(0.3, abs=0.002)


def test_an_evolving_fault_is_located_in_its_first_stage():
    event = Rack().play(state("AG", 0.7, 40), 0.07).play(state("ABG", 0.7, 1), 0.06).events()[0]
    assert (event.fault_type, event.zone) == ("AG", 1)
    assert event.takagi_q16 / 65536 == pytest.approx(0.7, abs=0.003)


def test_a_fault_that_moves_onto_the_line_is_located_there():
    event = Rack().play(behind("AG", 5), 0.07).play(state("BC", 0.4), 0.08).events()[0]
    assert (event.fault_type, event.forward, event.zone) == ("BC", True, 1)


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_a_reclose_onto_the_fault_is_a_second_event_ahead(kind):
    radial = replace(GRID, sources=(GRID.sources[0], 1e7j))
    rack = Rack().play(state(kind, 0.5), 0.05).switch(balanced(0), 0.4).play(state(kind, 0.5, 0, radial), 0.08)
    faults = [event for event in rack.events() if event.fault_type]
    assert [(event.fault_type, event.forward, event.tripped) for event in faults] == [(kind, True, True)] * 2
    assert [event.takagi_q16 / 65536 for event in faults] == pytest.approx([0.5, 0.5], abs=0.003)


def test_a_restless_disturbance_with_many_steady_stretches_is_analysed():
    rack = Rack(prefault=balanced(1, 0.1))
    noise = np.random.default_rng(5)
    rack.distort = lambda counts, _: counts + noise.normal(0, 60, 6) * [0, 0, 0, 1, 1, 1]
    assert not any(event.tripped for event in rack.play(balanced(1, 0.5), 0.4).events())


def test_a_stored_record_and_its_report_give_the_same_event_and_phasors():
    live = first_event(GRID, "BG", 0.6, 5)
    report, capture = live.report(), live.capture
    samples = capture.samples[capture.offset : capture.offset + 6 * capture.count]
    stored = Event(
        SimpleNamespace(
            samples=samples,
            offset=0,
            count=capture.count,
            first_sample=report["first_sample"],
            period_ns=report["period_ns"],
            value=lambda frame, channel: samples[6 * frame + channel] - 0x8000,
            frame_of=lambda sample: sample - report["first_sample"],
        )
    )
    stored.tripped = report["trip"]
    for key in ("inception_sample", "pickup_sample", "trip_sample"):
        setattr(stored, key, report[key])
    diagnose(stored, settings(GRID))
    assert (stored.kind, stored.fault_type, stored.takagi_q16) == ("fault", "BG", report["takagi_q16"])
    assert measure(stored, settings(GRID)).to_dict() == measure(live, settings(GRID)).to_dict()


def test_the_analysis_needs_neither_the_phasor_fit_nor_the_locators():
    program = "import sys, relay21.fault.analysis; print(*sys.modules)"
    firmware = Path(bus.__file__).parents[1]
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=firmware, text=True).split()
    ours = {name.removeprefix("relay21.") for name in loaded if name.startswith(("relay21.fault.", "relay21.locate"))}
    assert ours == {"fault.analysis", "fault.event", "fault.fault_type", "fault.takagi", "fault.window"}


@pytest.mark.parametrize("samples", range(4))
def test_the_pickup_is_never_after_the_trip(samples):
    event = Rack(cycles=6 + samples / 32).play(state("AG", 0.2), 0.06).events()[0]
    assert event.pickup_sample == event.trip_sample
