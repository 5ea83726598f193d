"""Single-pole tripping on the emulated Pico, through its ADC pins, with a breaker that obeys the contacts."""

import numpy as np

from host_tests.helpers.emulated import needs_pico
from host_tests.helpers.relay_driver import settings, state
from relay21_host.emulator.rig import Rig
from relay21_host.frontend import units_per_count

pytestmark = needs_pico

SETTINGS = settings(single_pole={"enabled": True, "dead_ms": 100}, reclose={"reclaim_ms": 200})
BREAKER_S = 0.03


class Line:
    def __init__(self):
        self.phasors = state()
        self.rig = Rig(SETTINGS, self.counts)
        self.switch(7, state(), 0.06)

    def counts(self, time_s):
        return (self.phasors * np.exp(100j * np.pi * time_s)).real / units_per_count(SETTINGS)

    def switch(self, closed, phasors, seconds, until=None):
        """Returns the contacts that are closed when the breaker has had the time to obey `until`."""
        self.rig.set_breaker(closed)
        self.phasors = phasors * np.tile([closed >> pole & 1 for pole in range(3)], 2)
        if self.rig.chip.run(seconds, until and (lambda: self.rig.contact(until))):
            self.rig.chip.run(BREAKER_S)
        return {name for name in ("trip", "trip_a", "trip_b", "trip_c", "close") if self.rig.contact(name)}


def test_pole_a_opens_alone_and_recloses_and_a_permanent_fault_locks_out_all_three():
    line = Line()
    for after_reclosing in (state(), state("AG")):
        assert line.switch(7, state("AG"), 0.04, until="trip") == {"trip", "trip_a"}
        assert line.switch(6, state(), 0.2, until="close") == {"close"}
        assert not line.rig.edges["trip_b"] and not line.rig.edges["trip_c"]
        closed = line.switch(7, after_reclosing, 0.3, until="trip")
        assert closed == (set() if after_reclosing is state() else {"trip", "trip_a", "trip_b", "trip_c"})
    assert line.switch(0, state(), 0.2, until="close") == set()

    status = line.rig.device.status()
    assert "lockout" in status["flags"] and status["poles_closed"] == "" and not any(status["failures"].values())
    assert sum(on for _, on in line.rig.edges["close"]) == 2
