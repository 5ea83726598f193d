"""The charts in the complex plane: impedance and phasors."""

from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from relay21.locate.measurement import Measurement
from relay21_host.characteristic import outline
from relay21_host.frontend import DELAY_S
from relay21_host.replay import Result
from relay21_host.replay.trace import LOOPS
from relay21_host.report.page import AMBER, BLUE, GREEN, GRID, INK, MUTED, RED, VIOLET
from relay21_host.report.time_charts import PHASE_COLOURS
from relay21_host.report.timeline import Shot, Timeline

_ZONE_COLOURS = (GREEN, AMBER, MUTED, VIOLET)
_FARTHEST = 8  # times the largest zone: the view opens wide enough for the measured point, up to this


def _plot(figure: Figure, points: Any, name: str, **style: Any) -> None:
    points = np.asarray(points, np.complex64)
    figure.add_scatter(x=points.real.copy(), y=points.imag.copy(), name=name, **style)


def _zones(figure: Figure, result: Result, earth: bool) -> list[complex]:
    drawn = [0j, result.settings["line.z1_ohm"]]
    _plot(figure, drawn, "line", mode="lines+markers", line={"color": INK, "width": 3}, marker_size=6)
    for number, colour in enumerate(_ZONE_COLOURS, 1):
        if result.settings[f"zone{number}.enabled"]:
            points = outline(result.settings, number, earth)
            style = {"line": {"color": colour, "width": 1.4}, "fill": "toself", "fillcolor": "rgba(102,114,138,.05)"}
            _plot(figure, points, f"zone {number}", mode="lines", hoverinfo="skip", **style)
            drawn += points
    return drawn


def impedance(timeline: Timeline, shot: Shot | None) -> Figure:
    """The faulted loop until its window closes; the other loops are a click away in the legend."""
    event: dict[str, Any] = shot.event if shot else dict.fromkeys(("fault_type", "window_ms", "trip_time_ms"))
    trace, faulted = timeline.trace, (event["fault_type"] or "AB")[:2]
    ms = 1000 * (trace.time_s - DELAY_S)
    figure = Figure()
    has_line = timeline.result.has_line
    drawn = _zones(figure, timeline.result, faulted.endswith("G")) if has_line else [0j]
    shown = np.arange(len(ms))
    if event["window_ms"]:
        last_ms = max(event["window_ms"][1], event["inception_ms"] + timeline.cycle_ms)
        shown = np.flatnonzero((ms >= event["inception_ms"] - 2) & (ms <= last_ms))
    for loop, ohms in zip(LOOPS, trace.loop_impedances.T, strict=True):
        hover = {
            "customdata": ms[shown].round(2).tolist(),
            "hovertemplate": "%{x:.2f} + j%{y:.2f} ohm at %{customdata} ms",
        }
        line = {"color": BLUE, "width": 1.4} if loop == faulted else {"width": 1}
        visible = True if loop == faulted else "legendonly"
        _plot(figure, ohms[shown], loop, mode="lines+markers", line=line, marker_size=4, visible=visible, **hover)
    ohms = trace.loop_impedances[:, LOOPS.index(faulted)]
    if event["trip_time_ms"] is not None:
        at = int(np.abs(1000 * trace.time_s - event["trip_time_ms"]).argmin())
        _plot(figure, ohms[at : at + 1], "trip", mode="markers", marker={"color": RED, "size": 11, "symbol": "x"})
    if len(seen := ohms[shown][np.isfinite(ohms[shown])]):
        nearest = seen[-1] if event["window_ms"] else seen[np.abs(seen).argmin()]
        if not has_line:
            drawn += [2 * nearest, 2j * abs(nearest)]
        elif abs(nearest) < _FARTHEST * np.abs(drawn).max():
            drawn.append(nearest)
    corners = np.array(drawn)
    margin = 0.08 * np.ptp(corners.imag)
    figure.update_xaxes(title="R, primary ohm", range=[corners.real.min() - margin, corners.real.max() + margin])
    figure.update_yaxes(title="X, primary ohm", range=[corners.imag.min() - margin, corners.imag.max() + margin])
    figure.update_layout(meta={"roles": ["plane"], "loop": LOOPS.index(faulted)})
    return figure.update_layout(
        height=400, yaxis_scaleanchor="x", legend={"orientation": "v", "x": 1.02, "yanchor": "top"}, margin_t=24
    )


def phasors(measurement: Measurement) -> Figure:
    """Angles are from the pre-fault VA."""
    figure = make_subplots(cols=2, specs=[[{"type": "polar"}] * 2], horizontal_spacing=0.14)
    reference = np.exp(-1j * np.angle((measurement.prefault or measurement.fault)[0]))
    for state, during in ((measurement.prefault, False), (measurement.fault, True)):
        for at, peak in enumerate(state or ()):
            size, angle_deg = abs(peak) / np.sqrt(2) / 1000, float(np.angle(peak * reference, deg=True))
            name = (
                f"{'VI'[at // 3]}{'ABC'[at % 3]} {size:.{3 if at > 2 else 1}f} k{'VA'[at // 3]} at {round(angle_deg)}°"
            )
            figure.add_scatterpolar(
                r=[0, size],
                theta=[angle_deg] * 2,
                name=name if during else f"before the fault: {name}",
                mode="lines+markers",
                line={"color": PHASE_COLOURS[at % 3], "width": 2.5 if during else 1, "dash": None if during else "dot"},
                marker={"size": [0, 8 if during else 4], "opacity": 1},
                showlegend=during,
                legend="legend2" if at > 2 else "legend",
                hoverinfo="name",
                row=1,
                col=1 + at // 3,
            )
    axis = {"gridcolor": GRID, "linecolor": GRID, "tickfont": {"size": 10, "color": MUTED}}
    figure.update_polars(angularaxis=axis | {"dtick": 30}, radialaxis=axis | {"showticklabels": False, "nticks": 5})
    below = {"orientation": "v", "y": 0, "yanchor": "top", "xanchor": "center"}
    margin = {"l": 36, "r": 36, "t": 20, "b": 90}
    return figure.update_layout(height=400, legend=below | {"x": 0.21}, legend2=below | {"x": 0.79}, margin=margin)
