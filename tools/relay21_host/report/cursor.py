"""All that the cursors read, worked out here: the page's script only looks values up."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21_host.frontend import DELAY_S
from relay21_host.replay import Trace
from relay21_host.report.timeline import End, Shot, Timeline

Complexes = NDArray[np.complex128]

_V1, _I1 = 1, 4  # among a trace's components
_LEAST_REFERENCE_PU = 0.02  # of nominal voltage; under it, V1's angle is noise


def _packed(values: NDArray[Any], kind: str = "<f4") -> str:
    """Row after row; a complex value is two numbers."""
    return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()


def _remote_readings(end: End, trace: Trace | None, local: Trace) -> tuple[Complexes, Complexes]:
    """Phasors and components, turned to the instant of each local row, and loops. NaN where the far record has none."""
    unknown = complex(np.nan, np.nan)
    if trace is None:
        return np.full((len(local.time_s), 12), unknown), np.full((len(local.time_s), 6), unknown)
    times_s = trace.time_s + end.shift_ms / 1000
    rows = np.interp(local.time_s, times_s, np.arange(len(times_s))).round().astype(np.intp)
    late_cycles = (local.time_s - times_s[rows])[:, None] * local.settings.frequency_hz
    nearest, known = trace.part(rows), np.abs(late_cycles) < 1 / 32
    phasors = _phasors(nearest) * np.exp(2j * np.pi * late_cycles)
    return np.where(known, phasors, unknown), np.where(known, nearest.loop_impedances, unknown)


def _phasors(trace: Trace) -> Complexes:
    return np.asarray(np.hstack([trace.phasors, trace.components]) * trace.rotation)


def _opening(timeline: Timeline, shot: Shot) -> dict[str, Any]:
    """B goes to the inception, and A to the end of the cycle in the middle of the data window."""
    first_ms, last_ms = shot.event["window_ms"] or (shot.inception_ms, shot.inception_ms + timeline.cycle_ms)
    a_ms = min(last_ms, (first_ms + last_ms + timeline.cycle_ms) / 2)
    return {"view": timeline.view_ms(shot), "a": round(a_ms, 1), "b": shot.inception_ms}


def cursor_data(timeline: Timeline) -> dict[str, Any]:
    """A row of `phasors` is rms: six channels and six components for each end. Angles are from the local V1."""
    trace, main = timeline.trace, timeline.main
    phasors, loops = _phasors(trace), trace.loop_impedances
    nominal_v = 1000 * trace.settings["system.voltage_kv"] * np.sqrt(2 / 3)
    from_current = np.abs(trace.components[:, _V1]) < _LEAST_REFERENCE_PU * nominal_v
    reference = np.where(from_current, phasors[:, 6 + _I1], phasors[:, 6 + _V1])
    for end in timeline.ends[1:]:
        far_phasors, far_loops = _remote_readings(end, timeline.result.remote_trace, trace)
        phasors, loops = np.hstack([phasors, far_phasors]), np.hstack([loops, far_loops])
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
        "loops": _packed(loops, "<c8"),
    }
