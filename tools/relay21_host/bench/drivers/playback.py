"""A real test set plays the exported sequence; the board's events are collected and matched to its shots by time."""

import time
from collections.abc import Callable

from relay21_host.bench.drivers.events import chief, outcome_of
from relay21_host.bench.sequence import Sequence
from relay21_host.bench.shot import Outcome, Shot
from relay21_host.device.client import Device
from relay21_host.device.shot import Report
from relay21_host.errors import InputError
from relay21_host.frontend import DELAY_S

_SLACK_S = 0.005
_CLOCK_ERROR = 3e-4
_EARLY_S = 0.02  # an event may be dated this long before its shot


def find_markers(sequence: Sequence, events: list[Report]) -> tuple[Report, Report] | None:
    """Two events as far apart as the sequence's first and last faults."""
    span_s = sequence.entries[-1].inception_s - sequence.entries[0].inception_s
    for closing in events:
        for opening in events:
            if abs(_time_s(closing) - _time_s(opening) - span_s) < _SLACK_S + _CLOCK_ERROR * span_s:
                if opening["fault_type"] and opening["fault_type"] == closing["fault_type"]:
                    return opening, closing
    return None


def _time_s(event: Report) -> float:
    return float(event["uptime_ms"]) / 1000


def match(sequence: Sequence, events: list[Report], markers: tuple[Report, Report]) -> dict[Shot, Outcome]:
    """Each shot owns the events up to the next shot, so no trip between the markers goes uncounted."""
    entries, (opening, closing) = sequence.entries, markers
    rate = (entries[-1].inception_s - entries[0].inception_s) / (_time_s(closing) - _time_s(opening))

    def seen_s(event: Report) -> float:
        """On the sequence's clock. The relay sees each inception through its filter."""
        return entries[0].inception_s + DELAY_S + (_time_s(event) - _time_s(opening)) * rate

    outcomes = {}
    for entry, following in zip(entries[1:-1], entries[2:], strict=True):
        start_s, end_s = (each.load_s - _EARLY_S for each in (entry, following))
        own = [event for event in events if start_s <= seen_s(event) < end_s]
        event, trip_ms = chief(own), None
        if event.get("trip"):
            trip_ms = (seen_s(event) - entry.inception_s) * 1000 + event["trip_ms"]
        outcomes[entry.network.shot] = outcome_of(own, trip_ms, None)
    return outcomes


class PlaybackDriver:
    description = (
        "A board fed by a test set. Times come from the board's events, to about 1 ms, and leave out the contact."
    )

    def __init__(self, sequence: Sequence, device: Device) -> None:
        self.settings = device.settings()
        self._sequence = sequence
        self._device = device
        self._before = device.status()
        self._last_id = self._before["last_event"]
        if not self._before["healthy"]:
            raise InputError(f"{device.port.name}: the relay is not healthy. `relay21 status` says why")
        self._outcomes: dict[Shot, Outcome] = {}

    def collect(self, wait_s: float, pause: Callable[[], object] = lambda: time.sleep(0.25)) -> None:
        """Fetch events while the test set plays, because a board holds only its latest few."""
        events: list[Report] = []
        deadline = time.monotonic() + wait_s
        while not (markers := find_markers(self._sequence, events)):
            if time.monotonic() > deadline:
                raise InputError(
                    f"after {wait_s:g} s the board has {len(events)} new events, but not the two that open and close "
                    "the sequence. Check the wiring with `relay21 meter`, export with the same plan and --only, play "
                    "it all without a pause, or raise --wait"
                )
            pause()
            events += self._new_events()
        self._outcomes = match(self._sequence, events, markers)

    def _new_events(self) -> list[Report]:
        """A relay that was blocked, or an event that was lost, would pass for a shot that did not trip."""
        status, name = self._device.status(), self._device.port.name
        if status["failures"] != self._before["failures"] or status["uptime_ms"] < self._before["uptime_ms"]:
            raise InputError(f"{name}: the relay failed or restarted during the sequence. `relay21 status` says why")
        if status["last_event"] == self._last_id:
            return []
        events = self._device.events(after=self._last_id)
        lost = status["lost_records"] != self._before["lost_records"]
        if lost or not events or events[-1]["id"] != self._last_id + len(events):
            raise InputError(f"{name}: events came faster than they could be fetched. Raise rest_ms, and export again")
        self._last_id += len(events)
        return events

    def fire(self, shot: Shot) -> Outcome | None:
        return self._outcomes.get(shot)
