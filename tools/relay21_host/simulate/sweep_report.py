"""A sweep's rows as a table, a page of charts and a few lines of text."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from relay21_host import patrol
from relay21_host.errors import require
from relay21_host.output import write_file
from relay21_host.output.spreadsheet import csv_text
from relay21_host.report.page import AMBER, BLUE, GREEN, MUTED, RED, VIOLET, write_page
from relay21_host.simulate.sweep import Axes, Row

FILES = ("sweep.csv", "sweep.html")
_COLOURS = (BLUE, RED, GREEN, AMBER, VIOLET, MUTED, "#12a0b8", "#c2459b", "#7c5a2b", "#86a61d")
_LOCATORS = {"one_ended_error_pct": "One end", "two_ended_error_pct": "Both ends"}
_TITLES = {
    "position_pu": "Distance, per unit of the line",
    "resistance_ohm": "Fault resistance, ohm",
    "reach_pct": "Distance, % of the zone 1 reach",
    "trip_ms": "Trip time, ms",
    **dict.fromkeys(_LOCATORS, "Error, % of the line"),
}
_LEGEND = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top", "tracegroupgap": 0}
_SERIES = {"position_pu": "at {:g}", "resistance_ohm": "{:g} ohm", "sir": "SIR {:.3g}"}


def _grouped(rows: Iterable[Row], key: str) -> list[tuple[Any, list[Row]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return sorted(groups.items())


def _having(rows: list[Row], key: str) -> list[Row]:
    return [row for row in rows if row.get(key) is not None]


def _zone1(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row.get("zone") == 1]


def _chart(rows: list[Row], x: str, y: str, series: str) -> Any:
    """A dot for each run, and for each series a line through the medians. None when there is nothing to draw."""
    go = require("plotly.graph_objects", "report")
    figure, drawn = go.Figure(), False
    for number, (value, members) in enumerate(_grouped(_having(rows, series), series)):
        if not (members := _having(members, y)):
            continue
        name, colour, columns = _SERIES[series].format(value), _COLOURS[number % len(_COLOURS)], _grouped(members, x)
        shared = {"name": name, "legendgroup": name, "marker": {"color": colour, "size": 6}}
        medians = [statistics.median(row[y] for row in column) for _, column in columns]
        figure.add_scatter(x=[at for at, _ in columns], y=medians, mode="lines", hoverinfo="skip", **shared)
        xs, ys, types = ([row[key] for row in members] for key in (x, y, "fault_type"))
        figure.add_scatter(x=xs, y=ys, text=types, mode="markers", opacity=0.55, showlegend=False, **shared)
        drawn = True
    figure.update_layout(height=380, showlegend=True, legend=_LEGEND, xaxis_title=_TITLES[x], yaxis_title=_TITLES[y])
    return figure.update_yaxes(rangemode="tozero") if drawn else None


def facts(rows: list[Row]) -> list[tuple[str, str, str]]:
    """A heading, a figure, and a remark on it."""
    failed, trips = len(_having(rows, "problem")), [row["trip_ms"] for row in _zone1(rows)]
    found = [("Runs", str(len(rows) - failed), f"{failed} more could not run: see the table" if failed else "")]
    if trips:
        remark = f"median of {len(trips)} trips, which took {min(trips):.1f} to {max(trips):.1f} ms"
        found.append(("Zone 1", f"{statistics.median(trips):.1f} ms", remark))
    else:
        found.append(("Zone 1", "no trip", ""))
    on_line = sum(bool(row.get("on_line")) for row in rows)
    for key, heading in _LOCATORS.items():
        if errors := [abs(row[key]) for row in _having(rows, key)]:
            remark = f"median error, worst {max(errors):.2f} %; located {len(errors)} of {on_line}"
            found.append((heading, f"{statistics.median(errors):.2f} %", remark))
            found += _patrol(_having(rows, key), key.removesuffix("_error_pct"))
        else:
            found.append((heading, "no distance", ""))
    return found


def _patrol(rows: list[Row], name: str) -> list[tuple[str, str, str]]:
    widths = [row[f"{name}_patrol_pct"] for row in rows]
    inside = sum(abs(row[f"{name}_error_pct"]) <= width for row, width in zip(rows, widths, strict=True))
    commonest = patrol.cause({"patrol_cause": statistics.mode(row[f"{name}_patrol_cause"] for row in rows)})
    remark = f"median stretch, {commonest}; it holds {inside} of {len(rows)}"
    return [("Patrol", f"+/- {statistics.median(widths):.2g} %", remark)]


def write_sweep(rows: list[Row], axes: Axes, name: str, folder: Path) -> None:
    columns = list(next(row for row in rows if not row["problem"]))
    cells = [
        {key: str(value) if isinstance(value, list | dict) else value for key, value in row.items()} for row in rows
    ]
    write_file(folder / "sweep.csv", csv_text(columns, cells))
    errors = [
        (f"{heading}: error against {against}", _chart(rows, x, key, series))
        for against, x, series in (
            ("distance", "position_pu", "resistance_ohm"),
            ("resistance", "resistance_ohm", "position_pu"),
        )
        for key, heading in _LOCATORS.items()
        if x == "position_pu" or len(_grouped(_having(rows, x), x)) > 1
    ]
    write_page(
        folder / "sweep.html",
        Path(__file__).with_name("sweep.html"),
        f"Sweep of {Path(name).name}",
        facts=facts(rows),
        axes=axes,
        errors=errors,
        speed=_chart(_zone1(rows), "reach_pct", "trip_ms", "sir"),
    )
