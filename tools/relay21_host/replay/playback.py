"""Plays one end's record into a relay."""

import math
from array import array
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from relay21 import bus
from relay21.settings import NOMINAL_VOLTAGE_COUNTS, Settings
from relay21_host.frontend import DELAY_S, FrontEnd
from relay21_host.lead_in import no_prefault
from relay21_host.records import Waveforms
from relay21_host.replay.trace import Trace


class Fed(Protocol):
    def feed(self, counts: list[int]) -> list[int]: ...
    def finish(self) -> list[dict[str, Any]]: ...


@dataclass
class Playback:
    """`events` are the firmware's reports, with their sample numbers also given as times in the record."""

    events: list[dict[str, Any]]
    warnings: list[str]
    trace: Trace | None = None
    timing: dict[str, Any] | None = None


def lead_in_cycles(front_end: FrontEnd, settings: Settings) -> int:
    """Long enough for the frequency tracker to lock, and for five steady cycles of history after that.

    A line that is dead at first has been so for long enough to arm switch-onto-fault.
    """
    error = abs(front_end.lead_in.frequency_hz / settings.frequency_hz - 1)
    cycles = 7 if error < 3e-5 else 12 if error < 2e-3 else 18 if error < 0.08 else 27
    if np.abs(front_end.lead_in.phasors[:3]).max() < 0.75 * NOMINAL_VOLTAGE_COUNTS:
        cycles += math.ceil(settings["switch_onto_fault.dead_ms"] * settings.frequency_hz / 1000)
    return cycles


def play(session: Fed, waveforms: Waveforms, settings: Settings, keep_trace: bool = False) -> Playback:
    front_end = FrontEnd(waveforms, settings)
    time_ns = -lead_in_cycles(front_end, settings) * 32 * (31_250_000 // settings.frequency_hz)
    times_s, rows, seen = array("d"), array("i"), 0
    while time_ns * 1e-9 <= front_end.end_s:
        words = session.feed(front_end.counts(time_ns * 1e-9))
        times_s.append(time_ns * 1e-9 + waveforms.offset_s)
        if time_ns * 1e-9 < front_end.start_s:
            if words[bus.FLAGS] & bus.PICKUP:
                raise no_prefault(str(waveforms.source), "the relay sees a fault from its first sample")
        else:
            seen |= words[bus.FLAGS]
            if keep_trace:
                rows.extend(words)
        time_ns += words[bus.PERIOD_NS]

    events = session.finish()
    for event in events:
        add_times(event, times_s)
    trace = None
    if keep_trace:
        table = np.frombuffer(rows, np.int32).reshape(-1, bus.LENGTH)
        trace = Trace(settings, np.array(times_s[len(times_s) - len(table) :]), table)
    return Playback(events, playback_warnings(front_end, seen), trace)


def add_times(event: dict[str, Any], times_s: "array[float] | list[float]") -> None:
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


def playback_warnings(front_end: FrontEnd, flags: int) -> list[str]:
    warnings = list(front_end.warnings)
    if front_end.clipped:
        warnings.append(
            f"The ADC would clip on {', '.join(sorted(front_end.clipped))}: its range is 2.2 x nominal voltage, and "
            "20 x rated current with full offset. Check voltage_kv and the CT ratio."
        )
    if flags & bus.ALARM:
        warnings.append("Loss of potential: the voltages failed with no fault current, so the zones were blocked.")
    if flags & bus.SWING:
        warnings.append("A power swing was seen; the zones were blocked while it held no fault.")
    return warnings
