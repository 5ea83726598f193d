"""All that the cursors read, worked out here: the page's script only looks values up."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21.settings import Settings, SettingsError
from relay21_host.errors import InputError
from relay21_host.frontend import DELAY_S
from relay21_host.replay import Trace
from relay21_host.replay.playback import play
from relay21_host.report.timeline import End, Shot, Timeline
from relay21_host.stream.session import Session

_V1, _I1 = 1, 4  # among a trace's components
_LEAST_REFERENCE_PU = 0.02  # of nominal voltage; under it, V1's angle is noise
_FULL_SCALE_PU = 40 * np.sqrt(2)  # the largest current that the ADC takes, over the rated one


def _packed(values: NDArray[Any], kind: str = "<f4") -> str:
    """Row after row; a complex value is two numbers."""
    return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()


def _remote_trace(end: End, settings: Settings) -> Trace | None:
    """From a relay with the local settings, and a CT large enough for the far end's current."""
    tables = settings.tables()
    largest_a = float(np.abs(end.record.values[:, 3:]).max())
    tables["system"]["ct_ratio"] *= max(1, 1.2 * largest_a / (_FULL_SCALE_PU * settings.rated_current_a))
    try:
        return play(Session(tables), end.record, Settings(tables), True).trace
    except (InputError, SettingsError):  # the replay's warnings have said why
        return None


def _remote_phasors(end: End, local: Trace) -> NDArray[np.complex128]:
    """Turned to the instant of each local row; NaN where the far record does not reach."""
    trace = _remote_trace(end, local.settings)
    if trace is None:
        return np.full((len(local.time_s), 6), complex(np.nan, np.nan))
    times_s = trace.time_s + end.shift_ms / 1000
    rows = np.interp(local.time_s, times_s, np.arange(len(times_s))).round().astype(int)
    late_cycles = (local.time_s - times_s[rows]) * local.settings.frequency_hz
    turns = np.where(np.abs(late_cycles) < 1 / 32, np.exp(2j * np.pi * late_cycles), np.nan)
    return np.asarray((trace.phasors * trace.rotation)[rows] * turns[:, None])


def _opening(timeline: Timeline, shot: Shot) -> dict[str, Any]:
    """B goes to the inception, and A to the end of the cycle in the middle of the data window."""
    first_ms, last_ms = shot.event["window_ms"] or (shot.inception_ms, shot.inception_ms + timeline.cycle_ms)
    a_ms = min(last_ms, (first_ms + last_ms + timeline.cycle_ms) / 2)
    return {"view": timeline.view_ms(shot), "a": round(a_ms, 1), "b": shot.inception_ms}


def cursor_data(timeline: Timeline) -> dict[str, Any]:
    """A row of `phasors` is rms: six channels, six components, and any remote channels. Their angles are from V1."""
    trace, main = timeline.trace, timeline.main
    phasors = np.hstack([trace.phasors, trace.components]) * trace.rotation
    nominal_v = 1000 * trace.settings["system.voltage_kv"] * np.sqrt(2 / 3)
    from_current = np.abs(trace.components[:, _V1]) < _LEAST_REFERENCE_PU * nominal_v
    reference = np.where(from_current, phasors[:, 6 + _I1], phasors[:, 6 + _V1])
    phasors = np.hstack([phasors, *(_remote_phasors(end, trace) for end in timeline.ends[1:])])
    shots = [_opening(timeline, shot) for shot in timeline.shots]
    first_ms = timeline.whole_ms[0]
    quiet = {"view": timeline.view_ms(None), "a": first_ms + timeline.cycle_ms, "b": first_ms}
    return {
        "cycleMs": timeline.cycle_ms,
        "whole": timeline.whole_ms,
        "shots": shots,
        "opening": shots[timeline.shots.index(main)] if main else quiet,
        "samples": [
            [
                {"firstMs": ms, "stepMs": step, "values": _packed(values)}
                for ms, step, values in end.samples(timeline.spans)
            ]
            for end in timeline.ends
        ],
        "rowsMs": _packed(1000 * (trace.time_s - DELAY_S), "<f8"),  # where each row's cycle ends on the waveforms
        "phasors": _packed(phasors * np.exp(-1j * np.angle(reference))[:, None] / np.sqrt(2), "<c8"),
        "fromCurrent": _packed(from_current, "u1"),
        "loops": _packed(trace.loop_impedances, "<c8"),
    }
