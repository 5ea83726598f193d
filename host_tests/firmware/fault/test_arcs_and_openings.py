"""Waveforms that a steady sinusoid misreads: a long arc, and a pole that opens at the far end."""

from dataclasses import replace

import numpy as np
import pytest

from host_tests.helpers.exact_network import Grid
from host_tests.helpers.locator_waveforms import FINE, Fault, faults, first_event, measured
from relay21.fault.switching import first_switching
from relay21.locate.locator import locate

RADIAL = Grid(sources=(2 + 40j, 1e7j)).without_capacitance()


def arcing(d, arc_volts):
    """A radial line's phase A, stepped through time. As in Kizilcay's arc, the conductance lags the current by 1 ms."""
    before = RADIAL.solve()[0]
    wave, section = Fault(before, before, cycles=6), RADIAL.sections[0]
    source, line = RADIAL.sources[0] * (2 + 1.78) / 3, d * section.km * (2 * section.z1 + section.z0) / 3
    step, amps, siemens = 2 * np.pi / (32 * FINE), 0.0, 0.05
    for row in np.flatnonzero(wave.times > 0):
        emf = (before[0] * np.exp(2j * np.pi * wave.times[row])).real
        arc = amps / siemens
        slope = (emf - arc - (source + line).real * amps) / (source + line).imag
        wave.values[row, [0, 3]] = emf - source.real * amps - source.imag * slope, amps
        siemens += (abs(amps) / arc_volts - siemens) * step / (0.1 * np.pi)
        amps += step * slope
    return wave


def test_a_long_arc_is_read_at_the_zeros_of_its_current():
    settings = RADIAL.settings(sources=False)
    local = measured(settings, arcing(0.3, 60e3))
    answer = locate(settings, local)
    assert abs(answer["distance_pu"] - 0.3) < min(abs(answer["estimates"]["takagi"] - 0.3) / 2, answer["patrol_pu"])
    assert answer["patrol_cause"] == "arc" and "long arc" in answer["warnings"][0]


def test_ringing_is_not_taken_for_an_arc():
    grid = Grid()
    assert measured(grid.settings(), faults(grid, "AG", 0.5, 2, ringing=0.2)[0]).arc_pu == 0


@pytest.mark.parametrize("opens", [1.9, 2.6, 3.4, None])
def test_the_far_ends_opening_is_found_and_ends_the_window(opens):
    grid, fault = Grid(sources=(2 + 25j, 2 + 10j)), [("AG", 0.7, 20)]
    alone = replace(grid, sources=(grid.sources[0], 1e7j)).solve(fault)[0]
    wave = Fault(grid.solve()[0], grid.solve(fault)[0], cycles=5, then=opens and (opens, alone))
    event = first_event(grid.settings(), wave, noise_counts=1)
    inception, local = event.window.inception, measured(grid.settings(), wave, noise_counts=1)
    found = first_switching(event.capture, inception, inception + 150)
    assert found == (opens and pytest.approx(inception + 32 * opens, abs=5))
    assert local.start_cycles + local.cycles < (opens or 5.5) + 0.15
    assert locate(grid.settings(), local)["distance_pu"] == pytest.approx(0.7, abs=0.01)
