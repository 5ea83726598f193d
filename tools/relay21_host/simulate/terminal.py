"""One relay in the loop: it samples its bay when it asks to, and its outputs work the breaker."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21 import bus
from relay21.fault.event import element_names
from relay21_host import frontend
from relay21_host.simulate.circuit import STEP_S, Real
from relay21_host.simulate.instruments import Sampler
from relay21_host.simulate.plant import LEAD_IN_STEPS, Plant
from relay21_host.simulate.scenario import ALL_POLES, pole_letters
from relay21_host.stream.sampled import add_times
from relay21_host.stream.session import Session

# Flags that the sequence of events lists when they rise
_LISTED = {
    bus.PICKUP: "pickup",
    bus.TRIP_A | bus.TRIP_B | bus.TRIP_C: "trip",
    bus.PERMIT: "sends permit",
    bus.CLOSE: "close command",
    bus.LOCKOUT: "lockout",
    bus.ALARM: "alarm",
    bus.SWING: "power swing",
}
_FIRST_SAMPLE_S = {"local": 0.0, "remote": 0.23e-3}  # the two relays share no clock


def _tripped_poles(flags: int) -> int:
    return flags // bus.TRIP_A & ALL_POLES


def _trip_detail(risen: int, words: Sequence[int]) -> str:
    poles = pole_letters(_tripped_poles(risen))
    which = {1: f" of pole {poles}", 2: f" of poles {' and '.join(poles)}", 3: ""}[len(poles)]
    # CAUSE holds what began the trip, and not what spread it to more poles.
    cause = words[bus.CAUSE] if risen & bus.TRIP else words[bus.OPERATES] or words[bus.CAUSE]
    return f"{which} by {element_names(cause)[0]}"


class Terminal:
    def __init__(self, plant: Plant, name: str) -> None:
        self._plant, self._name = plant, name
        self._bay, self._breaker = plant.bays[name], plant.breakers[name]
        self._end, settings = plant.scenario.ends[name], self._bay.settings
        self.session = Session(settings.tables())
        self._sampler = Sampler()
        self._units = frontend.units_per_count(settings)
        lead_in_cycles = 8 if plant.scenario.frequency_hz == settings.frequency_hz else 28
        self.next_s = _FIRST_SAMPLE_S[name] - lead_in_cycles / settings.frequency_hz
        self._times_s, self._flags = array("d"), array("i")
        self.clipped = False

    def sample(self, permitted: bool) -> None:
        """Take the sample that is due at `next_s`. The plant has been solved up to then."""
        time_s, relay = self.next_s, self.session.relay
        signals = self._bay.measure(self._plant.step)
        counts = np.rint(self._sampler.read(signals, LEAD_IN_STEPS + time_s / STEP_S) / self._units)
        self.clipped |= bool(abs(counts).max() > 32767)
        relay.set_input(bus.IN_BREAKER, int(self._breaker.contacts == ALL_POLES))
        relay.set_input(bus.IN_POLES, self._breaker.contacts)
        relay.set_input(bus.IN_PERMIT, int(permitted))
        words = self.session.feed(counts.clip(-32768, 32767).astype(int).tolist())

        flags = words[bus.FLAGS]
        self._list(flags & ~(self._flags[-1] if self._flags else 0), words)
        self._times_s.append(time_s)
        self._flags.append(flags)
        self._breaker.command(time_s, _tripped_poles(flags), bool(flags & bus.CLOSE), self._end)
        self.next_s += words[bus.PERIOD_NS] * 1e-9

    def _list(self, risen: int, words: Sequence[int]) -> None:
        for flag, what in _LISTED.items():
            if risen & flag:
                self._plant.log(self._name, what + (_trip_detail(risen, words) if what == "trip" else ""), self.next_s)

    def flags_at(self, time_s: float) -> int:
        taken = bisect_right(self._times_s, time_s)
        return self._flags[taken - 1] if taken else 0

    def flag_history(self, times_s: Real) -> NDArray[np.int32]:
        return np.array(self._flags, np.int32)[np.searchsorted(self._times_s, times_s, "right") - 1]

    def rises_s(self, flag: int) -> list[float]:
        on = np.array(self._flags) & flag != 0
        return [self._times_s[at + 1] for at in np.flatnonzero(on[1:] & ~on[:-1])]

    def finish(self) -> list[dict[str, Any]]:
        """The relay's events, with their times."""
        events = self.session.finish()
        for event in events:
            add_times(event, self._times_s)
            if event["measurement"]:
                event["measurement"]["stamp_us"] = round(1000 * (event["inception_ms"] + self._end.clock_ms))
        return events
