"""The ring and the recorder."""

import random
from array import array

import numpy as np

from host_tests.helpers.relay_driver import Rack, settings, state
from relay21 import bus
from relay21.relay import Relay
from relay21.sampling import recorder, ring


def test_the_ring_keeps_order_past_the_wrap_of_its_indices_and_counts_what_it_drops():
    samples, words, chance = ring.Ring(), bus.words(bus.LENGTH), random.Random(1)
    samples.clear(0xFFFF - 500)
    waiting, history, dropped = [], [0] * 32, 0
    for number in range(6000):
        if chance.random() < (0.7 if number // 300 % 2 else 0.3):
            if samples.push(array("H", [0x8000 + number] * 6)):
                waiting.append(number)
            else:
                assert len(waiting) == 32
                dropped += 1
        elif ring.pop(samples.words, words):
            history.append(waiting.pop(0))
            assert words[bus.SAMPLE + 5] == history[-1]
            assert words[bus.CHANGE] == history[-1] - history[-33]
        assert samples.pending == len(waiting)
    assert samples.overruns == dropped > 100


def test_an_overrun_disarms_the_relay_until_the_gap_has_left_the_filters():
    rack = Rack()
    for _ in range(40):
        rack.relay.ring.push(array("H", [0x8000] * 6))
    while rack.relay.ring.pending:
        assert not rack.relay.step() & (bus.ARMED | bus.TRIP)
    assert not rack.play(state(), 0.3).flags & bus.TRIP
    assert rack.play(state("AG"), 0.05).flags & bus.TRIP


def test_a_record_holds_the_samples_from_four_cycles_before_to_twelve_after():
    rack, fed = Rack(cycles=0), []
    rack.distort = lambda counts, _: fed.append(np.round(counts)) or counts
    rack.play(state(), 0.2)
    inception = len(fed)
    rack.play(state("BC"), 0.06).switch(state() * [1, 1, 1, 0, 0, 0], 0.3)
    event = rack.events()[0]
    capture = event.capture
    assert abs(event.inception_sample - inception) <= 2
    assert capture.first_sample <= inception - 4 * 32
    assert capture.first_sample + capture.count >= inception + 12 * 32
    held = [[capture.value(frame, channel) for channel in range(6)] for frame in range(capture.count)]
    assert np.array_equal(held, fed[capture.first_sample :][: capture.count])


def test_a_fault_across_the_wrap_of_the_sample_number_gives_the_same_report():
    reports = []
    for start in (0, 2**30 - 224):
        rack = Rack(cycles=0)
        rack.bus[bus.COUNT] = (start - 1) % 2**30
        rack.relay.reset()
        report = rack.play(state(), 0.135).play(state("CG", 0.3, 5), 0.1).events()[0].report()
        reports.append({key: (v - start) % 2**30 if key.endswith("_sample") else v for key, v in report.items()})
    assert reports[0] == reports[1]
    assert reports[0]["fault_type"] == "CG"


def test_back_to_back_faults_each_get_an_event():
    rack = Rack()
    for kind in ("AG", "BC", "CAG", "BG"):
        rack.play(state(kind, 0.4), 0.06).switch(state(), 0.14)
    assert [event.fault_type for event in rack.events() if event.tripped] == ["AG", "BC", "CAG", "BG"]


def test_with_no_free_slot_the_relay_still_trips_and_counts_the_lost_record():
    rack = Rack(cycles=0)
    rack.relay = Relay(settings(), slots=1)
    rack.bus = rack.relay.bus
    rack.relay.recorder.own[rack.relay.recorder.slots[0]] = recorder.HELD
    assert rack.play(state(), 0.12).play(state("AG"), 0.05).flags & bus.TRIP
    assert rack.relay.recorder.lost >= 1
