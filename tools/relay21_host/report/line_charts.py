"""The charts along the line."""

from typing import Any

from plotly.graph_objects import Figure

from relay21.locate.locator import TWO_ENDED
from relay21.locate.measurement import Measurement
from relay21.locate.profile import voltage_profile
from relay21.settings import Settings
from relay21_host.replay import Result
from relay21_host.report.page import BLUE, GREEN, INK, MUTED, RED, VIOLET, label
from relay21_host.report.tables import place

_BAND = "rgba(209,54,47,.14)"
_MOST_TOWERS = 150


def _route(figure: Figure, settings: Settings) -> None:
    length = settings["line.length"]
    figure.add_scatter(x=[0, length], y=[0, 0], mode="lines", line={"color": INK, "width": 4}, hoverinfo="skip")
    for x, name in ((0, "Local"), (length, "Remote")):
        figure.add_shape(type="line", x0=x, x1=x, y0=-0.45, y1=0.45, line={"color": INK, "width": 7})
        figure.add_annotation(x=x, y=0.45, text=name, showarrow=False, yanchor="bottom")
    if settings["zone1.enabled"]:
        reach = min(settings["zone1.reach_pu"], 1.05) * length
        figure.add_shape(
            type="line", x0=0, x1=reach, y0=-0.3, y1=-0.3, line={"color": GREEN, "width": 3}, layer="below"
        )
        figure.add_annotation(x=reach / 2, y=-0.3, text="zone 1", showarrow=False, yanchor="top", font_color=GREEN)
    start = 0.0
    for number, section in enumerate(settings["line.sections"] or (), 1):
        figure.add_shape(type="line", x0=start, x1=start, y0=-0.2, y1=0.2, line={"color": INK, "width": 2})
        name = label(section.get("name") or number)
        figure.add_annotation(x=start + section["length"] / 2, y=0.15, text=name, showarrow=False, yanchor="bottom")
        start += section["length"]
    if towers := settings["line.towers"]:
        towers = towers[:: 1 + len(towers) // _MOST_TOWERS]
        figure.add_scatter(
            x=[distance for _, distance in towers],
            y=[0] * len(towers),
            hovertext=[label(name) for name, _ in towers],
            hoverinfo="text+x",
            mode="markers",
            marker={"symbol": "line-ns", "size": 9, "line": {"color": MUTED, "width": 1}},
        )


def _estimates(figure: Figure, summary: dict[str, Any], length: float) -> list[float]:
    """One row for each method, on a scale of its own: they differ by metres on a line of kilometres."""
    methods = sorted(summary["estimates"], key=lambda method: method in TWO_ENDED)
    places = [summary["estimates"][method] * length for method in methods]
    colours = [RED if method == summary["method"] else VIOLET if method in TWO_ENDED else BLUE for method in methods]
    figure.add_scatter(
        x=places,
        y=[method.replace("_", " ") for method in methods],
        text=[f" {distance:.2f}" for distance in places],
        textposition="middle right",
        mode="markers+text",
        marker={
            "size": 11,
            "color": colours,
            "symbol": ["diamond" if one in TWO_ENDED else "circle" for one in methods],
        },
        hovertemplate="%{y}: %{x:.3f}<extra></extra>",
        xaxis="x2",
        yaxis="y2",
    )
    return places


def line(result: Result) -> Figure:
    settings, summary = result.settings, result.summary
    length, unit, distance = settings["line.length"], settings["line.unit"], summary["distance"]
    figure = Figure()
    _route(figure, settings)
    places, band = _estimates(figure, summary, length), (summary["patrol_pu"] or 0) * length
    rows_px = 19 * len(places)
    top = 1 - 100 / (140 + rows_px) if places else 0
    reach = [0, length]
    if distance is not None:
        places, reach = [*places, distance - band, distance + band], [*reach, distance]
        for x, y, y0, y1 in (("x", "y", -0.6, 0.6), ("x2", "y2 domain", 0, 1)):
            box = {"xref": x, "yref": y, "y0": y0, "y1": y1, "layer": "below"}
            figure.add_shape(type="rect", x0=distance - band, x1=distance + band, fillcolor=_BAND, line_width=0, **box)
            figure.add_shape(type="line", x0=distance, x1=distance, line={"color": RED, "width": 1}, **box)
        star = {"symbol": "star", "size": 20, "color": RED, "line": {"color": "white", "width": 1}}
        figure.add_scatter(x=[distance], y=[0], mode="markers", marker=star, hoverinfo="x")
        text = f"<b>{summary['fault_type']} at {place(summary)}</b>"
        figure.add_annotation(x=distance, y=0.85, text=text, showarrow=False, yanchor="bottom", font_color=RED)
    whole = {"range": [min(reach) - 0.04 * length, max(reach) + 0.04 * length], "showgrid": False, "zeroline": False}
    figure.update_layout(
        height=190 + rows_px if places else 160,
        showlegend=False,
        margin={"t": 8, "b": 36},
        xaxis=whole | {"ticksuffix": f" {unit}", "anchor": "y"},
        yaxis={"range": [-0.9, 1.5], "visible": False, "fixedrange": True, "domain": [top, 1]},
    )
    if places:
        margin = max(0.12 * (max(places) - min(places)), 0.002 * length)
        figure.update_layout(
            xaxis2={"range": [min(places) - margin, max(places) + margin], "ticksuffix": f" {unit}", "anchor": "y2"},
            yaxis2={"domain": [0, rows_px / (140 + rows_px)], "anchor": "x2", "fixedrange": True, "dtick": 1},
        )
        figure.update_layout(yaxis2_range=[len(summary["estimates"]) - 0.4, -0.6], xaxis2_zeroline=False)
    return figure


def profiles(result: Result, local: Measurement) -> Figure:
    settings = result.settings
    curves = voltage_profile(settings, local, result.remote_measurement, 201)
    places = [share * settings["line.length"] for share in curves["distance_pu"]]
    figure = Figure()
    for end, colour in (("local", BLUE), ("remote", VIOLET)):
        if kilovolts := curves[f"{end}_kv"]:
            name = f"from the {end} end"
            figure.add_scatter(x=places, y=kilovolts, name=name, line={"color": colour}, hovertemplate="%{y:.2f} kV")
    if result.summary["distance"] is not None:
        figure.add_vline(result.summary["distance"], line={"color": RED, "width": 1.2, "dash": "dash"})
    figure.update_yaxes(title="kV rms", rangemode="tozero")
    return figure.update_layout(height=400, hovermode="x unified", xaxis_title=settings["line.unit"], showlegend=True)
