"""The sequence of events: relay21's flags, the records' status channels, and what the waveforms show."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from relay21 import bus
from relay21.fault.event import ELEMENTS
from relay21_host.replay import Trace
from relay21_host.report import recorded
from relay21_host.report.timeline import End, Timeline, traced
from relay21_host.wording import printable

# Slot, bit, and the words for its rise and its fall
_FLAGS = (
    (bus.FLAGS, bus.DISTURBED, "Detector starts", "Detector resets"),
    (bus.FLAGS, bus.TRIP, "Trip", "Trip output drops"),
    (bus.FLAGS, bus.CLOSE, "Close command", ""),
    (bus.FLAGS, bus.LOCKOUT, "Reclosing locked out", "Lockout ends"),
    (bus.FLAGS, bus.ALARM, "Loss of potential alarm", "Alarm clears"),
    (bus.FLAGS, bus.SWING, "Power swing", "Power swing ends"),
    (bus.FLAGS, bus.POLE_OPEN, "A pole is open", ""),
    (bus.FLAGS, bus.LINE_DEAD, "Line is dead", "Line is energised"),
)
# With three-pole tripping these only repeat the trip.
_POLE_FLAGS = (
    (bus.FLAGS, bus.TRIP_A, "Pole A trips", ""),
    (bus.FLAGS, bus.TRIP_B, "Pole B trips", ""),
    (bus.FLAGS, bus.TRIP_C, "Pole C trips", ""),
    (bus.FLAGS, bus.SINGLE_POLE_CYCLE, "Single-pole cycle starts", "Single-pole cycle ends"),
)


class Entry(NamedTuple):
    time_ms: float
    source: str
    text: str
    major: bool = False


def element_words(element: str) -> str:
    return element.replace("zone", "zone ").replace("_", " ").capitalize()


def event_words(event: dict[str, Any]) -> str:
    if event["fault_type"]:
        return f"{event['fault_type']} fault" + {True: " ahead", False: " behind", None: ""}[event["forward"]]
    return str(event["kind"].replace("vt_", "VT ").replace("_", " "))


def _cause(trace: Trace, row: int) -> str:
    names = [name for at, name in enumerate(ELEMENTS) if trace.words[row, bus.CAUSE] >> at & 1]
    return ", ".join(map(element_words, names)).lower()


def _of_relay21(timeline: Timeline) -> list[Entry]:
    trace, summary = traced(timeline.result), timeline.result.summary
    elements = [
        (bus.STARTS, 1 << at, f"{element_words(name)} starts", f"{element_words(name)} resets")
        for at, name in enumerate(ELEMENTS)
        if timeline.result.has_line or summary["trip"]  # without a line, an element stands in for the zones
    ]
    entries = []
    poles = _POLE_FLAGS if timeline.result.settings["single_pole.enabled"] else ()
    for slot, bit, rise, fall in (*elements, *_FLAGS, *poles):
        state = trace.flag(bit, slot)
        for at in np.flatnonzero(np.diff(state, prepend=False)):
            text = rise if state[at] else fall
            if text == "Trip":
                entries.append(Entry(1000 * trace.time_s[at], "relay21", f"Trip: {_cause(trace, int(at))}", True))
            elif text:
                entries.append(Entry(1000 * trace.time_s[at], "relay21", text))
    for event in summary["events"]:
        entries.append(Entry(event["inception_ms"], "relay21", f"Inception: {event_words(event)}", True))
    for shot in timeline.shots:
        if (dead_ms := timeline.dead_ms(shot)) is not None:
            entries.append(Entry(shot.inception_ms, "relay21", f"Reclosure, after {dead_ms:.0f} ms dead", True))
    for ms, verb in zip(summary["window_ms"] or (), ("opens", "closes"), strict=False):
        entries.append(Entry(ms, "relay21", f"Data window {verb}"))
    return entries


def _of_status(end: End, source: str) -> list[Entry]:
    """One entry for all the channels that change together."""
    names: dict[float, dict[bool, list[str]]] = defaultdict(lambda: {True: [], False: []})
    for channel in recorded.changed_channels(end.record):
        for number, time_s in enumerate(channel.changes_s):
            names[time_s][channel.initial == bool(number % 2)].append(printable(channel.name))
    entries = []
    for time_s, by_state in names.items():
        parts = [f"{'On' if state else 'Off'}: {', '.join(found)}" for state, found in by_state.items() if found]
        entries.append(Entry(1000 * time_s + end.shift_ms, source, ". ".join(parts)))
    return entries


def _of_record(timeline: Timeline, at: int) -> list[Entry]:
    end = timeline.ends[at]
    source = f"{end.name} record" if len(timeline.ends) > 1 else "Record"
    entries = []
    if end.record.trigger_s is not None:
        entries.append(Entry(1000 * end.record.trigger_s + end.shift_ms, source, "Trigger"))
    for shot in timeline.shots:
        trip, breaker, clearing_ms = shot.responses[at]
        for change, text in ((trip, "Recorded relay trips"), (breaker, "Breaker contact opens")):
            if change:
                entries.append(Entry(change.time_ms, source, f"{text} ({printable(change.channel)})", True))
        if clearing_ms is not None:
            entries.append(Entry(clearing_ms, source, "Fault current ends", True))
    return entries + _of_status(end, source)


def sequence(timeline: Timeline) -> list[Entry]:
    entries = _of_relay21(timeline) + [one for at in range(len(timeline.ends)) for one in _of_record(timeline, at)]
    return sorted(entries, key=lambda entry: entry.time_ms)
