"""The charts against time."""

from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from relay21_host.frontend import DELAY_S
from relay21_host.records import Waveforms
from relay21_host.replay import Result, Trace
from relay21_host.report.events import clearing_ms, faulted_phases, subject_event
from relay21_host.report.page import AMBER, BLUE, GREEN, INK, MUTED, RED, label

PHASE_COLOURS = (RED, AMBER, BLUE)
_MOST_POINTS = 30_000


def _curve(figure: Figure, ms: Any, values: Any, name: str, colour: str, row: int = 1, **style: Any) -> None:
    line = {"color": colour, "width": 1.5} | style
    x, y = np.round(ms, 3).tolist(), np.asarray(values, np.float32)
    figure.add_scatter(x=x, y=y, name=name, line=line, mode="lines", hovertemplate="%{y:.5g}", row=row, col=1)


def _mark(figure: Figure, result: Result, named: bool = True) -> None:
    """Lines across every row. Names stand at different heights, because the marks can be a millisecond apart."""
    summary = result.summary
    across = {"xref": "x", "yref": "paper", "y0": 0, "y1": 1}
    notes = []
    if window := summary["window_ms"]:
        figure.add_shape(type="rect", x0=window[0], x1=window[1], fillcolor=GREEN, opacity=0.1, line_width=0, **across)
        notes.append((window[0], "data window", GREEN, 0.0, "left"))
    for ms, name, colour, height, side in (
        (subject_event(summary)["inception_ms"], "inception", INK, 1.0, "right"),
        (summary["trip_time_ms"], "trip", RED, 1.0, "left"),
        (clearing_ms(result), "clearing", MUTED, 0.5, "left"),
    ):
        if ms is not None:
            figure.add_shape(type="line", x0=ms, x1=ms, line={"color": colour, "width": 1.2, "dash": "dash"}, **across)
            notes.append((ms, name, colour, height, side))
    for ms, name, colour, height, side in notes if named else ():
        place = {"x": ms, "y": height, "yref": "paper", "xanchor": side}
        figure.add_annotation(text=name, showarrow=False, font_color=colour, bgcolor="rgba(255,255,255,.8)", **place)


def _around_fault(result: Result, trace: Trace, cycles_before: float, cycles_after: float) -> list[float]:
    """The range that a chart opens on; a double click shows the rest."""
    summary, cycle_ms = result.summary, 1000 / result.settings.frequency_hz
    first, last = 1000 * trace.time_s[[0, -1]]
    if summary["inception_ms"] is None:
        return [first, last]
    latest = max(summary["inception_ms"], *(summary["window_ms"] or [0]), clearing_ms(result) or 0)
    if cycles_after > 1:
        latest = max(latest, summary["trip_time_ms"] or 0)
    return [max(first, summary["inception_ms"] - cycles_before * cycle_ms), min(last, latest + cycles_after * cycle_ms)]


def _recorded(record: Waveforms, span_s: Any) -> Figure:
    first, last = (max(0, round((time_s - record.offset_s) * record.rate_hz)) for time_s in span_s)
    rows = np.arange(first, min(last + 1, len(record.values)), 1 + (last - first) // _MOST_POINTS)
    ms = 1000 * (record.offset_s + rows / record.rate_hz)
    figure = make_subplots(rows=2, shared_xaxes=True, vertical_spacing=0.06)
    for at, name in enumerate(record.names):
        _curve(figure, ms, record.values[rows, at] / 1000, label(name), PHASE_COLOURS[at % 3], 1 + at // 3)
    return figure.update_layout(hovermode="x unified", yaxis_title="kV", yaxis2_title="kA", xaxis2_title="ms")


def waveforms(result: Result, trace: Trace) -> Figure:
    figure = _recorded(result.waveforms, trace.time_s[[0, -1]])
    _mark(figure, result)
    return figure.update_xaxes(range=_around_fault(result, trace, 4, 5)).update_layout(height=470)


def remote_waveforms(record: Waveforms) -> Figure:
    span_s = record.offset_s, record.offset_s + len(record.values) / record.rate_hz
    return _recorded(record, span_s).update_layout(height=380)


def offset(result: Result, trace: Trace) -> Figure:
    """The faulted phase with the largest offset."""
    ms, extra = 1000 * (trace.time_s - DELAY_S), trace.samples - trace.fundamentals
    second_cycle = np.searchsorted(ms, result.summary["inception_ms"]) + np.arange(36, 68)
    second_cycle = np.minimum(second_cycle, len(ms) - 1)
    phase = max(faulted_phases(result.summary["fault_type"]), key=lambda at: abs(extra[second_cycle, 3 + at].mean()))
    figure = make_subplots()
    _curve(figure, ms, trace.samples[:, 3 + phase] / 1000, f"I{'ABC'[phase]} as sampled", MUTED)
    _curve(figure, ms, trace.fundamentals[:, 3 + phase] / 1000, "without its offset", BLUE, width=2)
    _curve(figure, ms, np.abs(trace.phasors[:, 3 + phase]) / 1000, "peak of the phasor", GREEN, dash="dot")
    _mark(figure, result, named=False)
    figure.update_xaxes(range=_around_fault(result, trace, 1, 1), title="ms")
    return figure.update_layout(height=380, hovermode="x unified", yaxis_title="kA")


def distance(result: Result, trace: Trace) -> Figure:
    settings, summary = result.settings, result.summary
    length, ms = settings["line.length"], 1000 * trace.time_s
    figure = make_subplots()
    _curve(figure, ms, trace.distance_pu * length, "Takagi, on each sample", BLUE, width=2)
    if settings["zone1.enabled"]:
        _curve(figure, ms[[0, -1]], [settings["zone1.reach_pu"] * length] * 2, "zone 1 reach", MUTED, dash="dot")
    if summary["distance"] is not None:
        _curve(figure, ms[[0, -1]], [summary["distance"]] * 2, "the answer", RED, width=1.2)
    _mark(figure, result, named=False)
    figure.update_xaxes(range=_around_fault(result, trace, 0.25, 1), title="ms")
    figure.update_yaxes(range=[0, 1.5 * max(length, summary["distance"] or 0)], title=settings["line.unit"])
    return figure.update_layout(height=380, hovermode="x unified")
