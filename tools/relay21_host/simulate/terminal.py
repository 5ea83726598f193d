"""One relay in the loop: it samples its bay when it asks to, and its outputs work the breaker."""

from array import array
from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21 import bus
from relay21.fault.event import element_names
from relay21_host import frontend
from relay21_host.replay.playback import add_times
from relay21_host.replay.session import Session
from relay21_host.simulate.circuit import STEP_S, Real
from relay21_host.simulate.instruments import Sampler
from relay21_host.simulate.plant import LEAD_IN_STEPS, Plant

# Flags that the sequence of events lists when they rise
_LISTED = {
    bus.PICKUP: "pickup",
    bus.TRIP: "trip",
    bus.PERMIT: "sends permit",
    bus.CLOSE: "close command",
    bus.LOCKOUT: "lockout",
    bus.ALARM: "alarm",
    bus.SWING: "power swing",
}
_FIRST_SAMPLE_S = {"local": 0.0, "remote": 0.23e-3}  # the two relays share no clock


class Terminal:
    def __init__(self, plant: Plant, name: str) -> None:
        self._plant, self._name = plant, name
        self._bay, self._breaker = plant.bays[name], plant.breakers[name]
        settings = self._bay.settings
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
        relay.set_input(bus.IN_BREAKER, int(self._breaker.contacts_closed))
        relay.set_input(bus.IN_PERMIT, int(permitted))
        words = self.session.feed(counts.clip(-32768, 32767).astype(int).tolist())

        flags = words[bus.FLAGS]
        self._list(flags & ~(self._flags[-1] if self._flags else 0), words[bus.CAUSE])
        self._times_s.append(time_s)
        self._flags.append(flags)
        self._breaker.command(time_s, bool(flags & bus.TRIP), bool(flags & bus.CLOSE))
        self.next_s += words[bus.PERIOD_NS] * 1e-9

    def _list(self, risen: int, cause: int) -> None:
        for flag, what in _LISTED.items():
            if risen & flag:
                detail = f" by {element_names(cause)[0]}" if flag == bus.TRIP else ""
                self._plant.log(self._name, what + detail, self.next_s)

    def flags_at(self, time_s: float) -> int:
        taken = bisect_right(self._times_s, time_s)
        return self._flags[taken - 1] if taken else 0

    def flag_history(self, times_s: Real) -> NDArray[np.int32]:
        return np.array(self._flags, np.int32)[np.searchsorted(self._times_s, times_s, "right") - 1]

    def finish(self) -> list[dict[str, Any]]:
        """The relay's events, with their times."""
        events = self.session.finish()
        for event in events:
            add_times(event, self._times_s)
            if event["measurement"]:
                clock_ms = self._plant.scenario.ends[self._name].clock_ms
                event["measurement"]["stamp_us"] = round(1000 * (event["inception_ms"] + clock_ms))
        return events
