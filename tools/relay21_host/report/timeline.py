"""Both ends' records and every event on one time axis: milliseconds from the local record's first sample."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relay21 import bus
from relay21_host.errors import InputError
from relay21_host.records import Waveforms
from relay21_host.records.model import Floats
from relay21_host.replay import Result, Trace
from relay21_host.report import recorded
from relay21_host.report.recorded import Change

Span = tuple[float, float]

RECORDED_TRIP = "recorded_trip"  # the kind of an event that only a status channel shows

_MOST_SHOTS = 20
_WHOLE_UP_TO_MS = 5000  # of a longer record only the events are drawn; more would make the page slow
_BEFORE_MS, _AFTER_MS, _LONGEST_MS = 200, 500, 3000
_MOST_POINTS = 30_000  # of one waveform
_LEAST_RATE_HZ = 2000  # to which a waveform is thinned
_INCEPTION_DOUBT_MS = 5
_ONE_OPERATION_MS = 250  # longer than a trip and its breaker take, and shorter than a dead time
_SWITCHED_OFF = bus.POLE_OPEN | bus.LINE_DEAD | bus.NO_CURRENT


class Samples(NamedTuple):
    first_ms: float
    step_ms: float
    values: Floats


@dataclass(frozen=True)
class End:
    name: str
    record: Waveforms
    shift_ms: float = 0.0  # added to a time in this record, it gives the time on the axis
    aligned_by: str = ""

    @property
    def span_ms(self) -> Span:
        segments = self.record.segments
        return self.shift_ms + 1000 * segments[0].offset_s, self.shift_ms + 1000 * segments[-1].end_s

    def segment_at(self, time_ms: float) -> Waveforms | None:
        time_s = (time_ms - self.shift_ms) / 1000
        return next((one for one in self.record.segments if one.offset_s <= time_s <= one.end_s), None)

    @cached_property
    def trips(self) -> list[Change]:
        return self._on_the_axis(recorded.operations(self.record, recorded.trip_channels(self.record)))

    @cached_property
    def openings(self) -> list[Change]:
        return self._on_the_axis(
            recorded.operations(self.record, recorded.breaker_channels(self.record), recorded.starts_dead(self.record))
        )

    def _on_the_axis(self, changes: list[Change]) -> list[Change]:
        return [Change(time_ms + self.shift_ms, channel) for time_ms, channel in changes]

    def samples(self, spans: list[Span]) -> list[Samples]:
        return [part for segment in self.record.segments for part in self._samples_of(segment, spans)]

    def _samples_of(self, segment: Waveforms, spans: list[Span]) -> list[Samples]:
        step_ms, first_ms = 1000 / segment.rate_hz, self.shift_ms + 1000 * segment.offset_s
        rows = [[max(0, math.ceil((ms - first_ms) / step_ms)) for ms in span] for span in spans]
        count = sum(len(segment.values[first:last]) for first, last in rows)
        stride = max(1, min(1 + count // _MOST_POINTS, int(segment.rate_hz // _LEAST_RATE_HZ)))
        parts = [Samples(first_ms + a * step_ms, stride * step_ms, segment.values[a:b:stride]) for a, b in rows]
        return [part for part in parts if len(part.values)]


class Response(NamedTuple):
    """What one end's recorded relay and breaker did about a fault. Times are on the axis."""

    trip: Change | None = None
    breaker: Change | None = None
    clearing_ms: float | None = None


@dataclass(frozen=True)
class Shot:
    """One of the summary's events, with a response for each end."""

    event: dict[str, Any]
    responses: list[Response]

    @property
    def inception_ms(self) -> float:
        return float(self.event["inception_ms"])

    @property
    def measured_ms(self) -> float:
        """When the data window has closed and the local current has ended."""
        return max(self.inception_ms, *(self.event["window_ms"] or [0]), self.responses[0].clearing_ms or 0)

    @property
    def last_ms(self) -> float:
        clearings = [response.clearing_ms or 0 for response in self.responses]
        return max(self.measured_ms, self.event["trip_time_ms"] or 0, *clearings)


def traced(result: Result) -> Trace:
    if result.trace is None:
        raise InputError("this needs the relay's signals, which were not kept. Use replay(..., trace=True).")
    return result.trace


def faulted_phases(fault_type: str | None) -> list[int]:
    return ["ABC".index(letter) for letter in (fault_type or "ABC").removesuffix("G")]


def _is_fault(event: dict[str, Any]) -> bool:
    return bool(event["fault_type"] or event["trip"])


def _clock_ms(record: Waveforms) -> float:
    """Of the first sample, on the scale of a measurement's stamp."""
    return 1000 * ((record.start.replace(tzinfo=None) - datetime.min).total_seconds() + 86400) if record.start else 0


def _remote_end(result: Result, record: Waveforms) -> End:
    local, near, far = result.waveforms, result.measurement, result.remote_measurement
    by_clocks_ms = _clock_ms(record) - _clock_ms(local)
    if (offset_ms := result.summary["clock_offset_ms"]) is not None:
        return End("Remote", record, by_clocks_ms - offset_ms, "the measured clock offset")
    unmeasured = "only, since the clock offset could not be measured"
    if near and far:
        return End("Remote", record, by_clocks_ms - (far.stamp_us - near.stamp_us) / 1000, f"inception {unmeasured}")
    end = End("Remote", record, by_clocks_ms, f"the time stamps {unmeasured}")
    first_ms, last_ms = End("Local", local).span_ms
    if local.start and record.start and end.span_ms[0] < last_ms and first_ms < end.span_ms[1]:
        return end
    if local.trigger_s is not None and record.trigger_s is not None:
        return End("Remote", record, 1000 * (local.trigger_s - record.trigger_s), f"the triggers {unmeasured}")
    return End("Remote", record, 0, f"the first samples {unmeasured}")


def _response(end: End, event: dict[str, Any], next_fault_ms: float, frequency_hz: float) -> Response:
    inception_ms, last_ms = event["inception_ms"], next_fault_ms - _INCEPTION_DOUBT_MS
    phases = faulted_phases(event["fault_type"])
    segment = end.segment_at(inception_ms) or end.record
    cleared_ms = recorded.clearing_ms(segment, frequency_hz, inception_ms - end.shift_ms, phases)
    if cleared_ms is not None:
        cleared_ms += end.shift_ms
        last_ms = min(last_ms, cleared_ms + _ONE_OPERATION_MS)
    between = inception_ms - _INCEPTION_DOUBT_MS, last_ms
    return Response(_first(end.trips, *between), _first(end.openings, *between), cleared_ms)


def _first(changes: list[Change], from_ms: float, to_ms: float) -> Change | None:
    return next((change for change in changes if from_ms <= change.time_ms < to_ms), None)


def _unexplained_trips(ends: list[End], faults: list[Shot]) -> list[Shot]:
    """The recorded relay's trips that answer none of relay21's faults."""
    explained = [shot.responses[0].trip for shot in faults]
    shots, before_ms = [], -math.inf
    for trip in ends[0].trips:
        if trip.time_ms > before_ms + _ONE_OPERATION_MS and trip not in explained:
            unknown = dict.fromkeys(("fault_type", "trip", "trip_time_ms", "window_ms", "distance", "element"))
            event = unknown | {"kind": RECORDED_TRIP, "inception_ms": trip.time_ms}
            between = trip.time_ms, trip.time_ms + _ONE_OPERATION_MS
            shots.append(
                Shot(event, [Response(_first(end.trips, *between), _first(end.openings, *between)) for end in ends])
            )
        before_ms = trip.time_ms
    return shots[:_MOST_SHOTS]


class Timeline:
    """`main` is the shot that the verdict is about, or else the first. `trace` covers the drawn `spans`."""

    def __init__(self, result: Result) -> None:
        summary = result.summary
        self.result = result
        self.cycle_ms = 1000 / result.settings.frequency_hz
        self.ends = [End("Local", result.waveforms)]
        if result.remote_waveforms:
            self.ends.append(_remote_end(result, result.remote_waveforms))

        events = [summary if one["inception_ms"] == summary["inception_ms"] else one for one in summary["events"]]
        by_weight = sorted(events, key=lambda event: (event is not summary, not event["trip"], not _is_fault(event)))
        faults_ms = [event["inception_ms"] for event in events if _is_fault(event)]
        shots = []
        for event in by_weight[:_MOST_SHOTS]:
            responses = [Response()] * len(self.ends)
            if _is_fault(event):
                next_ms = min((ms for ms in faults_ms if ms > event["inception_ms"]), default=math.inf)
                responses = [_response(end, event, next_ms, result.settings.frequency_hz) for end in self.ends]
            shots.append(Shot(event, responses))
        shots += _unexplained_trips(self.ends, shots) if len(faults_ms) <= _MOST_SHOTS else []
        self.main = shots[0] if shots else None
        self.shots = sorted(shots, key=lambda shot: shot.inception_ms)
        self.faults = [shot for shot in self.shots if _is_fault(shot.event)]

        first_ms, last_ms = self.ends[0].span_ms
        self.is_whole = last_ms - first_ms <= _WHOLE_UP_TO_MS
        self.spans = [(first_ms - _AFTER_MS, last_ms + _AFTER_MS)] if self.is_whole else self._spans_of_shots()
        self.trace = self.trace_in(self.spans)

    def _spans_of_shots(self) -> list[Span]:
        spans: list[Span] = []
        for shot in self.shots:
            end_ms = min(shot.last_ms + _AFTER_MS, shot.inception_ms + _LONGEST_MS)
            spans += [(shot.inception_ms - _BEFORE_MS, end_ms), (shot.last_ms - _BEFORE_MS, shot.last_ms + _AFTER_MS)]
        joined: list[Span] = []
        for first_ms, last_ms in sorted(spans):
            if joined and first_ms <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(joined[-1][1], last_ms)
            else:
                joined.append((first_ms, last_ms))
        joined = [span for span in joined if span[0] < self.ends[0].span_ms[1] and span[1] > self.ends[0].span_ms[0]]
        return joined or [(self.ends[0].span_ms[0], self.ends[0].span_ms[0] + _WHOLE_UP_TO_MS)]

    def holds(self, shot: Shot) -> bool:
        """Not so for a shot in another stretch of a very long record, or where only the status channels go on."""
        return self.ends[0].segment_at(shot.inception_ms) is not None

    def dead_ms(self, shot: Shot) -> float | None:
        """If this shot is a reclosure, the time since the fault before it was cleared."""
        earlier = [one.responses[0].clearing_ms for one in self.faults if one.inception_ms < shot.inception_ms]
        if not earlier or earlier[-1] is None or shot.inception_ms < earlier[-1] + 5 * self.cycle_ms:
            return None
        before, after = (
            self.trace_in([(ms - self.cycle_ms, ms)]).flag(_SWITCHED_OFF)
            for ms in (shot.inception_ms - self.cycle_ms, shot.inception_ms + 10 * self.cycle_ms)
        )
        closed = shot in self.faults or not after.all()
        return shot.inception_ms - earlier[-1] if before.any() and closed else None

    def trace_in(self, spans: list[Span]) -> Trace:
        trace = traced(self.result)
        ms = 1000 * trace.time_s
        return trace.part(np.any([(ms >= first_ms) & (ms <= last_ms) for first_ms, last_ms in spans], axis=0))

    @property
    def whole_ms(self) -> Span:
        """All that was analysed, and any later change of a status channel."""
        first_ms, last_ms = self.ends[0].span_ms
        changes_ms = [1000 * one.changes_s[-1] + self.cycle_ms for one in self.ends[0].record.status if one.changes_s]
        return first_ms, max([last_ms, *changes_ms])

    def view_ms(self, shot: Shot | None) -> Span:
        """What the waveforms show of one shot."""
        first_ms, last_ms = self.ends[0].span_ms
        if shot is None:
            return first_ms, min(last_ms, self.spans[0][1])
        view = shot.inception_ms - 3 * self.cycle_ms, shot.last_ms + 4 * self.cycle_ms
        return (max(first_ms, view[0]), min(last_ms, view[1])) if self.holds(shot) else view
