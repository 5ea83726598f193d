"""A report that holds Eq. 13 alone, completed on the PC, against the same relay's own full answer."""

from types import SimpleNamespace

import numpy as np
import pytest

from host_tests.helpers.relay_driver import Rack, settings, swing
from relay21.fault.phasors import measure
from relay21.locate.locator import locate
from relay21.service.reporting import EQ13_ALONE
from relay21_host.device.completion import completed


def as_a_small_board_gives_it(rack):
    """The first trip's event, its report and its record."""
    event = next(event for event in rack.events() if event.tripped)
    capture, per_count = event.capture, [rack.settings.volts_per_count, rack.settings.amps_per_count]
    report = event.report() | {"frames": capture.count, "per_count": per_count, "warnings": [EQ13_ALONE]}
    counts = np.array([[capture.value(frame, channel) for channel in range(6)] for frame in range(capture.count)])
    return event, report, counts


def board_with(line):
    return SimpleNamespace(settings=lambda: line)


@pytest.mark.parametrize(("kind", "at_deg"), [("AG", 130), ("BC", 130), ("CAG", 130), ("ABC", 90)])
def test_a_fault_in_a_power_swing_keeps_the_type_that_the_relay_tripped_for(kind, at_deg):
    rack = Rack().play(swing(1), (at_deg - 15) / 360).play(swing(1, (kind, 0.3, 0), at_deg), 0.15)
    event, report, counts = as_a_small_board_gives_it(rack)
    whole = completed(board_with(rack.settings), report, counts)
    assert "PC has completed" in whole["warnings"][-1] and whole["measurement"]["fault_type"] == kind
    assert whole["distance_pu"] == pytest.approx(0.3, abs=0.005)
    assert whole["estimates"] == locate(rack.settings, measure(event, rack.settings))["estimates"]

    changed = completed(board_with(settings(line={"z1_ohm": [4, 60]})), report, counts)
    assert "settings have changed" in changed["warnings"][0]
