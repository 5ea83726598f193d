"""Two linked relays in closed loop on one line, solved as phasors, with a breaker pole for each contact."""

import math
from array import array
from functools import cache

import numpy as np

from host_tests.helpers.exact_network import balanced, fault_admittance
from relay21 import bus
from relay21.fault.event import element_names
from relay21.link.exchange import Exchange
from relay21.link.link import Link
from relay21.relay import Relay
from relay21_host.frontend import units_per_count
from relay21_host.pair import linked
from relay21_host.pair.channel import Channel, cable

_BREAKER_S = 0.04
_OFFSET_S = 0.03  # the time constant of the currents' offset
_WARM_UP_S = 0.14


@cache
def solve(grid, faults, closed, line_side_vts):
    """Both ends' six phasors. `closed` holds each end's poles as bits. A fault outside 0 to 1 is on a busbar."""
    places = sorted({0, 1} | {d for _, d, _ in faults if 0 < d < 1})
    nodes = np.arange(3 * len(places) + 6).reshape(-1, 3)  # the local bus, the line's places, the remote bus
    matrix, injected = np.zeros((nodes.size, nodes.size), complex), np.zeros(nodes.size, complex)

    def connect(admittance, *at):
        both = np.concatenate([nodes[k] for k in at])
        matrix[np.ix_(both, both)] += admittance

    for k in range(1, len(places)):
        connect(grid._admittance(places[k - 1] * grid.km, places[k] * grid.km), k, k + 1)
    breakers = [np.diag([1e3 if poles >> pole & 1 else 1e-9 for pole in range(3)]) for poles in closed]
    sides = ((0, 1), (-1, -2))
    for (busbar, line), breaker, source, degrees in zip(
        sides, breakers, grid.sources, (0, -grid.load_deg), strict=True
    ):
        connect(np.block([[breaker, -breaker], [-breaker, breaker]]), busbar, line)
        admittance = np.linalg.inv(balanced(source, source * grid.source_zero_ratio))
        connect(admittance, busbar)
        injected[nodes[busbar]] = admittance @ (
            grid.kv * 816.4966 * np.exp(1j * np.radians(degrees - 120 * np.arange(3)))
        )
    for kind, d, ohms in faults:
        connect(fault_admittance(kind, max(ohms, 1e-3)), 0 if d < 0 else -1 if d > 1 else places.index(d) + 1)
    volts = np.linalg.solve(matrix, injected).reshape(-1, 3)
    return [
        np.r_[volts[line if line_side_vts else busbar], breaker @ (volts[busbar] - volts[line])]
        for (busbar, line), breaker in zip(sides, breakers, strict=True)
    ]


class End:
    """`trips` holds (time, poles, element) for each change of the pole contacts to more poles."""

    def __init__(self, settings, port):
        self.relay, self.port, self.per_count = Relay(settings, slots=1), port, units_per_count(settings)
        self.link = Link(self.relay, port)
        self.exchange = Exchange(self.link)
        self.closed, self.moves, self.trips, self.verdicts, self.flags, self.seen = 7, [], [], [], 0, 0
        self.next_s = -_WARM_UP_S

    @property
    def opened(self):
        return [(poles, element) for _, poles, element in self.trips]

    def sample(self, values):
        relay, link, now_s = self.relay, self.link, self.next_s
        self.port.time_s = now_s
        relay.set_input(bus.IN_POLES, self.closed)
        relay.set_input(bus.IN_BREAKER, int(self.closed == 7))
        relay.ring.push(array("H", np.clip(np.rint(values / self.per_count) + 32768, 0, 65535).astype(int)))
        flags = relay.step()
        link.tick(link.own, relay.bus, link.parts)
        if relay.sample_number % 8 == 0 and self.exchange.has_work():
            self.exchange.work()
            self.verdicts += [link.verdict] * (link.verdict is not None and link.verdict not in self.verdicts)
        rising, tripping = flags & ~self.flags, flags // bus.TRIP_A & 7
        if rising // bus.TRIP_A & 7:
            names = "".join(name for bit, name in enumerate("ABC") if tripping >> bit & 1)
            self.trips.append((now_s, names, element_names(relay.bus[bus.CAUSE])[0]))
            self.moves.append((now_s + _BREAKER_S, 7 - tripping))
        if rising & bus.CLOSE:
            self.moves.append((now_s + _BREAKER_S, 7))
        if self.moves and self.moves[0][0] <= now_s:
            self.closed = self.moves.pop(0)[1]
        self.flags, self.seen = flags, self.seen | flags
        self.next_s += relay.period_ns * 1e-9


class LinkedLine:
    def __init__(self, grid, settings, line_side_vts=True):
        ports = cable(Channel(), settings["link.baud"])
        self.ends = self.local, self.remote = End(linked(settings, "A"), ports[0]), End(linked(settings, "B"), ports[1])
        self.grid, self.line_side_vts, self.time_s = grid, line_side_vts, -_WARM_UP_S
        self._phasors, self._offsets, self._since_s = None, np.zeros((2, 6)), -_WARM_UP_S
        self.run(_WARM_UP_S)

    def run(self, seconds, *faults):
        """With these faults on, each (type, distance, ohms)."""
        end_s = self.time_s + seconds
        while self.time_s < end_s:
            at = int(self.remote.next_s < self.local.next_s)
            self.time_s = self.ends[at].next_s
            phasors = solve(self.grid, faults, (self.local.closed, self.remote.closed), self.line_side_vts)
            if phasors is not self._phasors:
                self._change_to(phasors)
            self.ends[at].sample(self._values(at))
        return self

    def _values(self, at):
        wave = (self._phasors[at] * np.exp(1j * math.tau * self.grid.hz * self.time_s)).real
        return wave + self._offsets[at] * math.exp((self._since_s - self.time_s) / _OFFSET_S)

    def _change_to(self, phasors):
        """A current that grows does so from where it was. One that falls has been broken at its zero."""
        before, old = self._phasors and np.array([self._values(0), self._values(1)]), self._phasors
        self._phasors, self._offsets, self._since_s = phasors, np.zeros((2, 6)), self.time_s
        if old:
            grows = (np.abs(phasors) > 2 * np.abs(old)) & (np.arange(6) >= 3)
            self._offsets = (before - [self._values(0), self._values(1)]) * grows
