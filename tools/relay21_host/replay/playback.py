"""Plays one end's record into a relay."""

from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay21 import bus
from relay21.settings import Settings
from relay21_host.frontend import FrontEnd, clipping_warnings
from relay21_host.lead_in import no_prefault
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


def playback_warnings(front_end: FrontEnd, flags: int) -> list[str]:
    warnings = front_end.warnings + clipping_warnings(front_end.clipped)
    if flags & bus.ALARM:
        warnings.append("Loss of potential: the voltages failed with no fault current, so the zones were blocked.")
    if flags & bus.SWING:
        warnings.append("A power swing was seen; the zones were blocked while it held no fault.")
    return warnings
