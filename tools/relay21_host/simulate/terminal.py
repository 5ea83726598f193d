"""One relay in the loop: it is fed from its bay, and its outputs work the breaker."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21 import bus
from relay21.fault.event import element_names
from relay21_host.simulate.circuit import STEP_S, Real
from relay21_host.simulate.plant import LEAD_IN_STEPS, Plant
from relay21_host.simulate.scenario import ALL_POLES, pole_letters
from relay21_host.stream import StreamingRelay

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
_FIRST_STEP = {"local": 0, "remote": 5}  # the two relays share no clock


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
        self.relay = StreamingRelay(settings, lead_in=False)  # the plant has a true one, with its noise
        lead_in_cycles = 8 if plant.scenario.frequency_hz == settings.frequency_hz else 28
        self._fed = _FIRST_STEP[name] - round(lead_in_cycles / settings.frequency_hz / STEP_S) - 1
        self._feed(self._fed + 1)
        self.sampled = self.relay.sampled

    @property
    def next_step(self) -> int:
        """The plant's first step after the relay's next sample."""
        return math.floor(self.sampled.next_s / STEP_S) + 1

    def sample(self, permitted: bool) -> None:
        """Take the sample that is due. The plant has been solved up to `next_step`."""
        time_s, before = self.sampled.next_s, self.sampled.flags[-1]
        self.relay.set_breaker([bool(self._breaker.contacts >> pole & 1) for pole in range(3)])
        self.relay.permit_received = permitted
        self._feed(self.next_step)

        flags = self.sampled.flags[-1]
        self._list(flags & ~before, time_s)
        self._breaker.command(time_s, _tripped_poles(flags), bool(flags & bus.CLOSE), self._end)

    def _feed(self, last_step: int) -> None:
        steps, self._fed = np.arange(self._fed + 1, last_step + 1), last_step
        self.relay.feed(steps * STEP_S, self._bay.measure(self._plant.step)[LEAD_IN_STEPS + steps])

    def _list(self, risen: int, time_s: float) -> None:
        words = self.relay.session.relay.bus
        for flag, what in _LISTED.items():
            if risen & flag:
                self._plant.log(self._name, what + (_trip_detail(risen, words) if what == "trip" else ""), time_s)

    def flags_at(self, time_s: float) -> int:
        taken = bisect_right(self.sampled.times_s, time_s)
        return self.sampled.flags[taken - 1] if taken else 0

    def flag_history(self, times_s: Real) -> NDArray[np.int32]:
        return np.array(self.sampled.flags, np.int32)[np.searchsorted(self.sampled.times_s, times_s, "right") - 1]

    def rises_s(self, flag: int) -> list[float]:
        on = np.array(self.sampled.flags) & flag != 0
        return [self.sampled.times_s[at + 1] for at in np.flatnonzero(on[1:] & ~on[:-1])]

    def finish(self) -> list[dict[str, Any]]:
        """The relay's events, with their times."""
        events = self.sampled.finish()
        for event in events:
            if event["measurement"]:
                event["measurement"]["stamp_us"] = round(1000 * (event["inception_ms"] + self._end.clock_ms))
        return events
