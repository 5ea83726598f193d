"""One waveform played into a relay, and what the relay did. Times are the source's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from relay21 import bus
from relay21_host.device import Report

POLE_CONTACTS = {"trip_a": bus.TRIP_A, "trip_b": bus.TRIP_B, "trip_c": bus.TRIP_C}
CONTACTS = {"trip": bus.TRIP, "pickup": bus.PICKUP, "close": bus.CLOSE, **POLE_CONTACTS}  # each with its flag

Source = Callable[[float], Sequence[int]]  # a time in seconds, to six signed counts


def samples_between(first: int, second: int) -> int:
    """Negative when `second` is the earlier. A relay's sample numbers wrap at 2**30."""
    return (second - first + 2**29) % 2**30 - 2**29


@dataclass
class Played:
    """`changes` are (time_s, one of CONTACTS, on). Each of `events` has an `inception_s`.

    The relay's sample `first_sample + n` was taken at `times_s[n]`, and held `counts[n]`.
    """

    changes: list[tuple[float, str, bool]] = field(default_factory=list)
    events: list[Report] = field(default_factory=list)
    first_sample: int = 0
    times_s: list[float] = field(default_factory=list)
    counts: list[Sequence[int]] = field(default_factory=list)

    @property
    def trip_s(self) -> float | None:
        return next((time_s for time_s, name, on in self.changes if name == "trip" and on), None)

    def index(self, sample_number: int) -> int:
        """Into `times_s`. A sample outside the shot gives its nearer end."""
        return min(max(samples_between(self.first_sample, sample_number), 0), len(self.times_s) - 1)

    def add_changes(self, time_s: float, flags_before: int, flags: int) -> None:
        changed = flags ^ flags_before
        self.changes += [(time_s, name, bool(flags & bit)) for name, bit in CONTACTS.items() if changed & bit]

    def add_events(self, events: list[Report]) -> None:
        self.events = [event | {"inception_s": self.times_s[self.index(event["inception_sample"])]} for event in events]
