"""The charts against time. Their `meta.roles` tell the page's script to draw the cursors, and to share the zoom."""

from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from relay21_host.frontend import DELAY_S
from relay21_host.report.page import AMBER, BLUE, GREEN, INK, MUTED, RED, label
from relay21_host.report.status_charts import ROW_PX, Bar, add_bars, key_bars
from relay21_host.report.timeline import RECORDED_TRIP, Shot, Span, Timeline, faulted_phases

PHASE_COLOURS = (RED, AMBER, BLUE)
_WAVEFORM_PX, _LEGEND_PX = 150, 26
_LEGEND = {"orientation": "h", "x": 0, "yanchor": "bottom", "font_size": 11, "bgcolor": "rgba(0,0,0,0)"}
_MARGIN = {"l": 64, "r": 16, "t": 24, "b": 40, "autoexpand": False}  # the same for all, so that their axes line up


def _curve(figure: Figure, ms: Any, values: Any, name: str, colour: str, **style: Any) -> None:
    line = {"color": colour, "width": 1.5} | style
    x, y = np.round(ms, 3).tolist(), np.asarray(values, np.float32)
    figure.add_scatter(x=x, y=y, name=name, line=line, mode="lines", hovertemplate="%{y:.5g}")


def _mark(figure: Figure, shots: list[Shot], named: bool = False) -> None:
    """Lines across every row. Names stand at different heights, because the marks can be a millisecond apart."""
    across = {"xref": "x", "yref": "paper", "y0": 0, "y1": 1}
    shapes = []
    notes: list[tuple[Any, ...]] = []
    for shot in shots:
        trip, _, clearing_ms = shot.responses[0]
        beginning = "inception" if shot.event["fault_type"] else "disturbance"
        if window := shot.event["window_ms"] if shot.event["fault_type"] else None:
            shade = {"fillcolor": GREEN, "opacity": 0.1, "line_width": 0}
            shapes.append({"type": "rect", "x0": window[0], "x1": window[1], **shade, **across})
            notes.append((window[0], "data window", GREEN, "y", 0, "left"))
        for ms, name, colour, *place in (
            (None if shot.event["kind"] == RECORDED_TRIP else shot.inception_ms, beginning, INK, "y", 1, "right"),
            (shot.event["trip_time_ms"], "relay21 trip", RED, "y", 1, "left"),
            (trip and trip.time_ms, "recorded trip", AMBER, "y2", 1, "left"),
            (clearing_ms, "clearing", MUTED, "y2", 0, "left"),
        ):
            if ms is not None:
                line = {"color": colour, "width": 1.2, "dash": "dash"}
                shapes.append({"type": "line", "x0": ms, "x1": ms, "line": line, **across})
                notes.append((ms, name, colour, *place))
    style = {"showarrow": False, "bgcolor": "rgba(255,255,255,.8)", "borderpad": 0}
    annotations = [
        {"x": ms, "text": name, "font_color": colour, "yref": f"{axis} domain", "y": height, "xanchor": side, **style}
        for ms, name, colour, axis, height, side in notes
        if named
    ]
    figure.update_layout(shapes=shapes, annotations=annotations)


def _on_the_shared_axis(figure: Figure, timeline: Timeline, plot_px: float, lowest_axis: str) -> Figure:
    return figure.update_layout(
        meta={"roles": ["time", "shared"]},
        height=plot_px + _MARGIN["t"] + _MARGIN["b"],
        margin=_MARGIN,
        hovermode=False,
        xaxis={"range": timeline.view_ms(timeline.main), "anchor": lowest_axis, "ticksuffix": " ms", "zeroline": False},
    )


def waveforms(timeline: Timeline) -> Figure:
    """Each end's voltages and currents, and under them the trips and the breakers."""
    figure, bars = Figure(), key_bars(timeline)
    panels = [(end, kind) for end in timeline.ends for kind in (0, 1)]
    bars_px, panel_px = ROW_PX * len(bars), _LEGEND_PX + _WAVEFORM_PX
    plot_px = panel_px * len(panels) + 8 + bars_px
    for number, (end, kind) in enumerate(panels, 1):
        suffix = str(number) if number > 1 else ""
        for part, (first_ms, step_ms, values) in enumerate(end.samples(timeline.spans)):
            for phase, colour in enumerate(PHASE_COLOURS):
                figure.add_scatter(
                    x0=first_ms,
                    dx=step_ms,
                    y=(values[:, 3 * kind + phase] / 1000).astype(np.float32),
                    name=label(end.record.names[3 * kind + phase]),
                    mode="lines",
                    line={"color": colour, "width": 1.4},
                    yaxis=f"y{suffix}",
                    legend=f"legend{suffix}",
                    legendgroup=f"{number} {phase}",
                    showlegend=part == 0,
                )
        bottom = 1 - number * panel_px / plot_px
        top = bottom + _WAVEFORM_PX / plot_px
        title = f"{end.name}, " * (len(timeline.ends) > 1) + ("kV", "kA")[kind]
        figure.layout[f"yaxis{suffix}"] = {"domain": [bottom, top], "title": title, "anchor": "x"}
        figure.layout[f"legend{suffix}"] = _LEGEND | {"y": top}
    last = len(panels) + bool(bars)
    if bars:
        figure.layout[f"yaxis{last}"] = add_bars(figure, bars, f"y{last}") | {"domain": [0, bars_px / plot_px]}
    _mark(figure, timeline.shots, named=True)
    return _on_the_shared_axis(figure, timeline, plot_px, f"y{last}")


def status(timeline: Timeline, bars: list[Bar]) -> Figure:
    figure = Figure()
    figure.layout["yaxis"] = add_bars(figure, bars, "y")
    _mark(figure, timeline.shots)
    return _on_the_shared_axis(figure, timeline, ROW_PX * len(bars), "y")


def _around(timeline: Timeline, shot: Shot, cycles_before: float) -> Span:
    last_ms = min(shot.measured_ms + timeline.cycle_ms, shot.inception_ms + 100 * timeline.cycle_ms)
    return shot.inception_ms - cycles_before * timeline.cycle_ms, last_ms


def _of_one_shot(figure: Figure, shot: Shot, span: Span) -> Figure:
    _mark(figure, [shot])
    figure.update_xaxes(range=span, title="ms")
    return figure.update_layout(meta={"roles": ["time"]}, height=380, hovermode="x unified", legend_y=1.06, margin_t=64)


def offset(timeline: Timeline, shot: Shot) -> Figure:
    """The faulted phase with the largest offset."""
    span = _around(timeline, shot, 1)
    trace = timeline.trace_in([span])
    ms, extra = 1000 * (trace.time_s - DELAY_S), trace.samples - trace.fundamentals
    second_cycle = np.minimum(np.searchsorted(ms, shot.inception_ms) + np.arange(36, 68), len(ms) - 1)
    phase = max(faulted_phases(shot.event["fault_type"]), key=lambda at: abs(extra[second_cycle, 3 + at].mean()))
    figure = Figure()
    _curve(figure, ms, trace.samples[:, 3 + phase] / 1000, f"I{'ABC'[phase]} as sampled", MUTED)
    _curve(figure, ms, trace.fundamentals[:, 3 + phase] / 1000, "without its offset", BLUE, width=2)
    _curve(figure, ms, np.abs(trace.phasors[:, 3 + phase]) / 1000, "peak of the phasor", GREEN, dash="dot")
    return _of_one_shot(figure.update_yaxes(title="kA"), shot, span)


def distance(timeline: Timeline, shot: Shot) -> Figure:
    settings, answer, span = timeline.result.settings, shot.event["distance"], _around(timeline, shot, 0.25)
    trace, length = timeline.trace_in([span]), settings["line.length"]
    figure = Figure()
    _curve(figure, 1000 * (trace.time_s - DELAY_S), trace.distance_pu * length, "Takagi, on each sample", BLUE, width=2)
    if settings["zone1.enabled"]:
        _curve(figure, span, [settings["zone1.reach_pu"] * length] * 2, "zone 1 reach", MUTED, dash="dot")
    if answer is not None:
        _curve(figure, span, [answer] * 2, "the answer", RED, width=1.2)
    figure.update_yaxes(range=[0, 1.5 * max(length, answer or 0)], title=settings["line.unit"])
    return _of_one_shot(figure, shot, span)
