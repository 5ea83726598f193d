"""Plays one end's record into a relay."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay21 import bus
from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.frontend import FrontEnd, clipping_warnings
from relay21_host.frontend.lead_in import no_prefault
from relay21_host.records import Waveforms
from relay21_host.replay.trace import Trace
from relay21_host.stream.sampled import Fed, SampledRelay


@dataclass
class Playback:
    """`events` are the firmware's reports, with their sample numbers also given as times in the record."""

    events: list[dict[str, Any]]
    warnings: list[str]
    trace: Trace | None = None
    timing: dict[str, Any] | None = None


def play(session: Fed, waveforms: Waveforms, settings: Settings, keep_trace: bool = False) -> Playback:
    front_end, offset_s = FrontEnd(waveforms, settings), waveforms.offset_s
    relay = SampledRelay(session, offset_s, front_end.lead_in.length_ns)
    while relay.next_s - offset_s < front_end.start_s:
        if relay.sample(front_end.counts(relay.next_s - offset_s))[bus.FLAGS] & bus.PICKUP:
            raise no_prefault(str(waveforms.source), "the relay sees a fault from its first sample")
    first, rows, seen = len(relay.times_s), array("i"), 0
    while relay.next_s - offset_s <= front_end.end_s:
        words = relay.sample(front_end.counts(relay.next_s - offset_s))
        seen |= words[bus.FLAGS]
        if keep_trace:
            rows.extend(words[: bus.LENGTH])

    trace = None
    if keep_trace:
        trace = Trace(settings, np.array(relay.times_s[first:]), np.frombuffer(rows, np.int32).reshape(-1, bus.LENGTH))
    return Playback(relay.finish(), playback_warnings(front_end, seen), trace)


def play_segments(waveforms: Waveforms, play_one: Callable[[Waveforms], Playback]) -> Playback:
    """A relay cannot be carried across a gap, so each segment is played to a new one."""
    whole = play_one(waveforms)
    traces = [whole.trace] if whole.trace else []
    for segment in waveforms.beyond_gaps:
        span = f"From {1000 * segment.offset_s:.0f} to {1000 * segment.end_s:.0f} ms"
        try:
            part = play_one(segment)
        except InputError as problem:
            whole.warnings.append(f"{span} the record could not be replayed. {problem}")
            continue
        whole.events = sorted(whole.events + part.events, key=lambda event: event["inception_ms"])
        whole.warnings += [f"{span}: {warning}" for warning in part.warnings if warning not in whole.warnings]
        traces += [part.trace] if part.trace else []
    if traces[1:]:
        times_s, words = np.concatenate([one.time_s for one in traces]), np.concatenate([one.words for one in traces])
        whole.trace = Trace(traces[0].settings, times_s, words).part(times_s.argsort())
    return whole


def playback_warnings(front_end: FrontEnd, flags: int) -> list[str]:
    warnings = front_end.warnings + clipping_warnings(front_end.clipped)
    if flags & bus.ALARM:
        warnings.append("Loss of potential: the voltages failed with no fault current, so the zones were blocked.")
    if flags & bus.SWING:
        warnings.append("A power swing was seen; the zones were blocked while it held no fault.")
    return warnings
