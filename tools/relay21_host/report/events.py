"""The sequence of events: the relay's flags, and what the waveforms show."""

from typing import Any, NamedTuple

import numpy as np

from relay21 import bus
from relay21.fault.event import ELEMENTS
from relay21_host.errors import InputError
from relay21_host.replay import Result, Trace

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


class Entry(NamedTuple):
    time_ms: float
    text: str
    major: bool = False


def traced(result: Result) -> Trace:
    if result.trace is None:
        raise InputError(
            "this needs the relay's signals, which were not kept. Use the cpython or micropython runtime, and from "
            "Python, replay(..., trace=True)."
        )
    return result.trace


def element_words(element: str) -> str:
    return element.replace("zone", "zone ").replace("_", " ").capitalize()


def faulted_phases(fault_type: str | None) -> list[int]:
    return ["ABC".index(letter) for letter in (fault_type or "ABC").removesuffix("G")]


def subject_event(summary: dict[str, Any]) -> dict[str, Any]:
    """What the charts are about: the fault on the line, or else the first thing that disturbed the relay."""
    return summary if summary["kind"] else next(iter(summary["events"]), summary)


def clearing_ms(result: Result) -> float | None:
    """When the last faulted phase's current is back to load or less. The recorded breaker did that."""
    record, inception_ms = result.waveforms, result.summary["inception_ms"]
    if inception_ms is None:
        return None
    stride = max(1, int(record.rate_hz // 4000))
    rate_hz = record.rate_hz / stride
    cycle = round(rate_hz / result.settings.frequency_hz)
    first = max(0, round((inception_ms / 1000 - record.offset_s) * rate_hz))
    ends = []
    for phase in faulted_phases(result.summary["fault_type"]):
        current = record.values[::stride, 3 + phase]
        after = current[first : first + 500 * cycle]
        if len(after) < 2 * cycle:
            return None
        swings = np.ptp(np.lib.stride_tricks.sliding_window_view(after, cycle), axis=1)
        fault, load = swings[: 2 * cycle].max(), np.ptp(current[:cycle])
        quiet = np.flatnonzero(swings < max(0.1 * fault, 1.3 * load if fault > 2.5 * load else 0))
        if not len(quiet):
            return None
        tail = after[quiet[0] : quiet[0] + cycle // 4 + 1]  # a breaker interrupts at the next current zero
        ends.append(first + quiet[0] + np.argmax(tail * np.sign(tail[0]) < 0.01 * fault))
    return float(1000 * (record.offset_s + max(ends) / rate_hz))


def _cause(trace: Trace, row: int) -> str:
    names = [name for at, name in enumerate(ELEMENTS) if trace.words[row, bus.CAUSE] >> at & 1]
    return ", ".join(map(element_words, names)).lower()


def sequence(result: Result) -> list[Entry]:
    trace, summary = traced(result), result.summary
    elements = [
        (bus.STARTS, 1 << at, f"{element_words(name)} starts", f"{element_words(name)} resets")
        for at, name in enumerate(ELEMENTS)
    ]
    entries = []
    for slot, bit, rise, fall in (*elements, *_FLAGS):
        state = trace.flag(bit, slot)
        for at in np.flatnonzero(np.diff(state, prepend=False)):
            text = rise if state[at] else fall
            if text == "Trip":
                entries.append(Entry(1000 * trace.time_s[at], f"Trip: {_cause(trace, int(at))}", True))
            elif text:
                entries.append(Entry(1000 * trace.time_s[at], text))
    for event in summary["events"]:
        what = event["kind"].replace("vt_", "VT ").replace("_", " ")
        if event["fault_type"]:
            what = f"{event['fault_type']} fault {'ahead' if event['forward'] else 'behind'}"
        entries.append(Entry(event["inception_ms"], f"Inception: {what}", True))
    if summary["window_ms"]:
        entries += [
            Entry(ms, f"Data window {verb}") for ms, verb in zip(summary["window_ms"], ("opens", "closes"), strict=True)
        ]
    if (cleared_ms := clearing_ms(result)) is not None:
        entries.append(Entry(cleared_ms, "Fault current ends in the record", True))
    return sorted(entries, key=lambda entry: entry.time_ms)
