"""A relay and its sample clock. Whatever supplies the samples, a record or a simulator, drives it through this."""

from array import array
from collections.abc import Sequence
from typing import Any, Protocol

from relay21 import bus
from relay21_host.frontend import DELAY_S

Report = dict[str, Any]


class Fed(Protocol):
    """A Session, here or in another interpreter."""

    def feed(self, counts: list[int]) -> Sequence[int]: ...
    def finish(self) -> list[Report]: ...


class SampledRelay:
    """The relay asks for its next sample at `next_s`. `times_s` and `flags` have an entry for each one it has taken."""

    def __init__(self, session: Fed, origin_s: float = 0.0, lead_in_ns: int = 0) -> None:
        """The first sample is due `lead_in_ns` before `origin_s`."""
        self._session, self._origin_s = session, origin_s
        self._elapsed_ns = 0  # whole numbers, so that the clock does not drift
        self.times_s, self.flags = array("d"), array("i")
        self.wait(-lead_in_ns)

    def sample(self, counts: list[int]) -> Sequence[int]:
        """Take the ADC's six counts for `next_s`. Gives the bus, which holds until the next call."""
        words = self._session.feed(counts)
        self.times_s.append(self.next_s)
        self.flags.append(words[bus.FLAGS])
        self.wait(words[bus.PERIOD_NS])
        return words

    def wait(self, period_ns: int) -> None:
        self._elapsed_ns += period_ns
        self.next_s = self._elapsed_ns * 1e-9 + self._origin_s

    def finish(self) -> list[Report]:
        """The samples have ended. Gives the firmware's report of every event, with times added."""
        events = self._session.finish()
        for event in events:
            add_times(event, self.times_s)
        return events


def add_times(event: Report, times_s: Sequence[float]) -> None:
    """Decisions are timed when they were made. Marks on the waveform have the filter's delay taken off."""

    def ms(sample: int | None, delay_s: float = 0.0) -> float | None:
        return None if sample is None else round(1000 * (times_s[min(sample, len(times_s) - 1)] - delay_s), 3)

    event["inception_ms"] = ms(event["inception_sample"], DELAY_S)
    event["pickup_ms"] = ms(event["pickup_sample"])
    event["trip_time_ms"] = ms(event["trip_sample"])
    event["window_ms"] = None
    if window := event.get("window"):
        start = event["first_sample"] + window["start"]
        event["window_ms"] = [ms(start, DELAY_S), ms(start + window["length"] - 1, DELAY_S)]
