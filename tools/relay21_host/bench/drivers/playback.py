"""A real test set plays the exported sequence; the board's events are collected and matched to its shots by time."""

import time
from collections.abc import Callable

from relay21_host.bench.drivers.events import chief, outcome_of
from relay21_host.bench.drivers.health import Health
from relay21_host.bench.sequence import Sequence
from relay21_host.bench.shot import Outcome, Shot
from relay21_host.device import Report
from relay21_host.device.client import Device
from relay21_host.device.ports import patience
from relay21_host.errors import InputError
from relay21_host.frontend import DELAY_S

_SLACK_S = 0.005
_CLOCK_ERROR = 3e-4
_POLL_S = 0.25
_START_S = 5  # a board answers before it has armed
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


def _time_s(report: Report) -> float:
    return float(report["uptime_ms"]) / 1000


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
        deadline_s = _time_s(self._before) + _START_S
        while self._before["mode"] == "starting" and _time_s(self._before) < deadline_s:
            time.sleep(_POLL_S)
            self._before = device.status()
        self._health = Health(self._before)
        self._last_id = self._before["last_event"]
        if not self._before["healthy"]:
            state = self._before["failure"] or self._before["mode"]
            raise InputError(f"{device.port.name}: the relay is not healthy ({state}). `relay21 status` says more")
        self._outcomes: dict[Shot, Outcome] = {}

    def collect(self, wait_s: float, say: Callable[[str], object]) -> None:
        """Fetch events while the test set plays, because a board holds only its latest few."""
        events: list[Report] = []
        # On the board's clock, which in the emulator is not this computer's.
        deadline_s = _time_s(self._before) + wait_s + self._sequence.length_s
        while True:
            status = self._device.status()
            for event in self._new_events(status):
                events.append(event)
                say(f"event {event['id']}: {event['fault_type'] or event['kind']}{', trip' * event['trip']}")
            if markers := find_markers(self._sequence, events):
                self._outcomes = match(self._sequence, events, markers)
                return
            if _time_s(status) > deadline_s:
                raise InputError(
                    f"{self._device.port.name}: the board has {len(events)} new events, but not the two that open and "
                    "close the sequence. Check the wiring with `relay21 meter`, export with the same plan and --only, "
                    "play it all without a pause, or raise --wait"
                )
            time.sleep(_POLL_S * patience(self._device.port.name))

    def _new_events(self, status: Report) -> list[Report]:
        """A relay that was blocked, or an event that was lost, would pass for a shot that did not trip."""
        name = self._device.port.name
        if troubles := self._health.troubles(status) or [status["mode"]] * (status["mode"] != "protecting"):
            raise InputError(
                f"{name}: the relay failed during the sequence ({', '.join(troubles)}). `relay21 status` says why"
            )
        events = self._device.events(after=self._last_id) if status["last_event"] > self._last_id else []
        self._last_id += len(events)
        skipped = self._last_id < status["last_event"] or (events and events[-1]["id"] != self._last_id)
        if skipped or status["lost_records"] != self._before["lost_records"]:
            raise InputError(f"{name}: events came faster than they could be fetched. Raise rest_ms, and export again")
        return events

    def fire(self, shot: Shot) -> Outcome | None:
        return self._outcomes.get(shot)
