"""Two emulated Picos on Elmitwally's line, joined by their UARTs. Its states come from the exact network solution.

As a script, it also waits for both boards' reports, and prints the figures of docs/figures.md.
"""

import cmath
import math

from host_tests.helpers.link_line import ELMITWALLY, settings_for
from relay21_host.device.client import Device
from relay21_host.emulator.rig import Rig
from relay21_host.emulator.uart import Cable
from relay21_host.frontend import units_per_count
from relay21_host.pair import linked


class JoinedConsole:
    """One Pico's console, with both Picos running while it answers."""

    name = "the emulated Pico"

    def __init__(self, pico, cable):
        self.pico, self.cable, self.write = pico, cable, pico.write

    def read_line(self, timeout_s):
        if self.cable.run(timeout_s, lambda: b"\n" in self.pico.usb.received):
            return self.pico.read_until(b"\n", 0)
        return None


class TwoPicos:
    def __init__(self):
        settings = settings_for(ELMITWALLY, {"link": {"timeout_ms": 50}}, sources=False)
        self.grid, self._units = ELMITWALLY, units_per_count(settings)
        self._healthy = self._counts([])
        self._fault, self._span_s = self._healthy, (0, 0)
        self.rigs = [Rig(linked(settings, end), self._source(at), boot=False) for at, end in enumerate("AB")]
        self.cable = Cable(*[rig.pico for rig in self.rigs])
        self.devices = [Device(JoinedConsole(rig.pico, self.cable)) for rig in self.rigs]

    def boot(self):
        assert self.cable.run(4, lambda: all(rig.contact("healthy") for rig in self.rigs)), self.devices[0].status()

    def fault(self, kind, d, ohms, longest_s):
        """Until both ends have tripped and their breakers have had 40 ms. Returns each end's trip time in ms."""
        start_s = self.cable.time_s + 0.002
        self._fault, self._span_s = self._counts([(kind, d, ohms)]), (start_s, start_s + longest_s)

        def trips_ms():
            rises = [[at for at, on in rig.edges["trip"] if on and at > start_s] for rig in self.rigs]
            return [1000 * (times[0] - start_s) if times else None for times in rises]

        self.cable.run(longest_s, lambda: all(trips_ms()))
        self._span_s = (start_s, min(self.cable.time_s + 0.04, start_s + longest_s))
        return trips_ms()

    def _counts(self, faults):
        return [(state / self._units).tolist() for state in self.grid.solve(faults)]

    def _source(self, end):
        def counts(time_s):
            state = self._fault if self._span_s[0] <= time_s < self._span_s[1] else self._healthy
            turn = cmath.exp(1j * math.tau * self.grid.hz * time_s)
            return [round((phasor * turn).real) for phasor in state[end]]

        return counts


def two_faults(picos):
    """A faint fault; and a solid one near the far end, while both main loops are busy with the first."""
    picos.boot()
    picos.cable.run(0.05)
    faint = picos.fault("AG", 0.8, 900, 0.7)
    assert picos.cable.run(0.4, lambda: not any(rig.contact("trip") for rig in picos.rigs))
    picos.cable.run(0.04)
    return faint, picos.fault("BC", 0.95, 0, 0.1)


def main():
    picos = TwoPicos()
    print("trip times in ms, 900 ohm at 80 km and solid at 95 km:", *two_faults(picos))
    for device, rig in zip(picos.devices, picos.rigs, strict=True):
        while len(events := device.events()) < 2 or any(event["ends"] < 2 for event in events):
            assert picos.cable.time_s < 10, events
            picos.cable.run(0.3)
        for event in events:
            print({key: event[key] for key in ("element", "distance", "ends", "fault_resistance_ohm", "location_ms")})
        status = device.status()
        print(status["link"], status["failures"], status["problem"], rig.stopwatch.figures(), sep="\n")


if __name__ == "__main__":
    main()
