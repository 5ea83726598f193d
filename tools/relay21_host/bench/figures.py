"""The report's charts, as plotly figures."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from relay21.settings import Settings
from relay21_host.bench.checks import Overreach, Reach, Result, Single, overreach
from relay21_host.bench.network import source_ohm
from relay21_host.characteristic import outline
from relay21_host.report.page import AMBER, BLUE, GREEN, INK, MUTED, RED, VIOLET, label

Figure = dict[str, Any]
_ZONE_COLOURS = {1: BLUE, 2: AMBER, 3: VIOLET, 4: MUTED}
_ALLOWED = "rgba(22,134,106,0.3)"


def figures(results: list[Result], system: Settings, settings: Settings) -> Iterator[tuple[str, Figure]]:
    """A heading and a figure for each chart that the results can fill."""
    reaches: dict[tuple[bool, float], list[tuple[Reach, Result]]] = defaultdict(list)
    timings: dict[str, list[tuple[Single, Result]]] = defaultdict(list)
    overreaches: dict[str, list[tuple[Overreach, Result]]] = defaultdict(list)
    for result in results:
        check = result.check
        if isinstance(check, Reach):
            reaches[len(check.shot.phases) == 1, check.shot.sir].append((check, result))
        elif isinstance(check, Overreach):
            overreaches[check.test].append((check, result))
        elif isinstance(check, Single) and check.kind == "timing" and check.at_pu is not None:
            timings[check.test].append((check, result))
    for (earth, sir), searches in reaches.items():
        yield f"{'Earth' if earth else 'Phase'} loops, SIR {sir:g}", _characteristic(searches, system, settings, earth)
    # A test at one place makes no curve, so those share a chart.
    curves = {test: shots for test, shots in timings.items() if len({check.at_pu for check, _ in shots}) > 1}
    if steps := [shot for test, shots in timings.items() if test not in curves for shot in shots]:
        yield "Trip time against distance", _time_steps(steps)
    for test, shots in curves.items():
        yield test, _sir_diagram(shots)
    for test, pairs in overreaches.items():
        yield test, _overreach(pairs)


def _figure(traces: list[Figure], x: Figure, y: Figure) -> Figure:
    legend = {"y": -0.16, "yanchor": "top"}
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y, "height": 500, "showlegend": True, "legend": legend}}


def _title(text: str) -> Figure:
    return {"title": {"text": text}}


def _plane(name: str, points: Sequence[complex | None], **style: Any) -> Figure:
    """A trace in the R-X plane; None lifts the pen."""
    x, y = ([None if z is None else round(getattr(z, part), 3) for z in points] for part in ("real", "imag"))
    return {"name": name, "x": x, "y": y, "mode": "lines"} | style


def _characteristic(searches: list[tuple[Reach, Result]], system: Settings, settings: Settings, earth: bool) -> Figure:
    traces = [_plane("line", [0j, system["line.z1_ohm"]], line={"color": INK, "width": 1})]
    for number, shot in sorted({check.zone: check.shot for check, _ in searches}.items()):
        if settings[f"zone{number}.enabled"]:
            colour = _ZONE_COLOURS[number]
            traces.append(_plane(f"zone {number} as set", outline(settings, number, earth), line={"color": colour}))
            if any(check.zone == number and check.spread > 0.001 for check, _ in searches):
                stretched = outline(settings, number, earth, source_ohm(system, shot))[1:-1]
                traces.append(_plane(f"zone {number} with memory", stretched, line={"color": colour, "dash": "dot"}))
    allowed: list[complex | None] = []
    for check, _ in searches:
        allowed += [*(_point(check, limit) for limit in check.limits), None]
    traces.append(_plane("allowed by the plan", allowed, line={"color": _ALLOWED, "width": 11}))
    if edge := _edge(searches):
        traces.append(_plane("measured edge", edge, line={"color": GREEN, "width": 1.5}))
    traces.append(_measured("measured: ● trip, ○ no trip", [s for s in searches if not s[1].failures], GREEN))
    traces.append(_measured("measured, failed", [s for s in searches if s[1].failures], RED))
    return _figure(traces, _title("R, primary ohms"), _title("X, primary ohms") | {"scaleanchor": "x"})


def _edge(searches: list[tuple[Reach, Result]]) -> list[complex | None]:
    """A line through each set of searches that differ only in angle, if there are enough to show a shape."""
    sets: dict[tuple[str, str], list[complex]] = defaultdict(list)
    for check, result in searches:
        if middle := result.brackets[0].middle:
            sets[check.test, re.sub(r" at \d+°", "", check.name)].append(_point(check, middle))
    curves = [sorted(points, key=lambda z: z.real / abs(z)) for points in sets.values() if len(points) > 3]
    return [point for curve in curves for point in (*curve, None)]


def _measured(name: str, searches: list[tuple[Reach, Result]], colour: str) -> Figure:
    """The edge lies between a full dot, which tripped, and an open one, which did not."""
    points: list[complex | None] = []
    hover = []
    for check, result in searches:
        found = result.brackets[0]
        points += [None if edge is None else _point(check, edge) for edge in (found.inside, found.outside, None)]
        hover += [label(f"{check.test}: {check.name}")] * 3
    marker = {"color": colour, "size": 7, "symbol": ["circle", "circle-open", "circle"] * len(searches)}
    return _plane(name, points, mode="lines+markers", text=hover, marker=marker, line={"color": colour, "width": 1})


def _point(check: Reach, fraction: float) -> complex:
    return check.shot.impedance_ohm * fraction * (-1 if check.shot.behind else 1)


def _time_steps(shots: list[tuple[Single, Result]]) -> Figure:
    x = [(check.at_pu or 0) * 100 for check, _ in shots]
    band = {
        "name": "allowed by the plan",
        "x": [value for at in x for value in (at, at, None)],
        "y": [value for check, _ in shots for value in (*(check.time_ms or ()), None)],
        "mode": "lines",
        "line": {"color": _ALLOWED, "width": 18},
    }
    y = [result.outcome and result.outcome.trip_ms for _, result in shots]
    colours = [RED if result.failures else GREEN for _, result in shots]
    measured = {"name": "measured", "x": x, "y": y, "mode": "markers", "marker": {"color": colours, "size": 8}}
    zero = {"rangemode": "tozero"}
    return _figure([band, measured], _title("Fault position, % of the line") | zero, _title("Trip time, ms") | zero)


def _sir_diagram(shots: list[tuple[Single, Result]]) -> Figure:
    times: dict[float, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    failed = []
    for check, result in shots:
        at, time_ms = (check.at_pu or 0) * 100, result.outcome and result.outcome.trip_ms
        if time_ms:
            times[check.shot.sir][at].append(time_ms)
        if result.failures:
            failed.append((at, time_ms or check.shot.duration_ms))
    traces: list[Figure] = []
    for sir, places in sorted(times.items()):
        x = sorted(places)
        mean = [sum(places[at]) / len(places[at]) for at in x]
        spread = {
            "array": [max(places[at]) - middle for at, middle in zip(x, mean, strict=True)],
            "arrayminus": [middle - min(places[at]) for at, middle in zip(x, mean, strict=True)],
            "thickness": 1,
        }
        traces.append({"name": f"SIR {sir:g}", "x": x, "y": mean, "mode": "lines+markers", "error_y": spread})
    marks: Figure = {
        "x": [at for at, _ in failed],
        "y": [ms for _, ms in failed],
        "marker": {"color": RED, "symbol": "x", "size": 9},
    }
    traces.append({"name": "failed", "mode": "markers"} | marks)
    y_axis = _title("Trip time, ms: least, mean, most") | {"rangemode": "tozero"}
    return _figure(traces, _title("Fault position, % of the line"), y_axis)


def _overreach(pairs: list[tuple[Overreach, Result]]) -> Figure:
    by_fault: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for check, result in pairs:
        if (excess := overreach(*result.brackets)) is not None:
            by_fault[check.steady.shot.fault].append((check.steady.shot.sir, excess * 100))
    traces: list[Figure] = [
        {
            "name": fault,
            "x": [x for x, _ in sorted(points)],
            "y": [y for _, y in sorted(points)],
            "mode": "lines+markers",
        }
        for fault, points in by_fault.items()
    ]
    sirs = sorted({check.steady.shot.sir for check, _ in pairs})
    limit = [pairs[0][0].limit * 100] * len(sirs)
    traces.append({"name": "limit", "x": sirs, "y": limit, "mode": "lines", "line": {"color": RED, "dash": "dash"}})
    return _figure(traces, _title("SIR") | {"type": "log", "tickvals": sirs}, _title("Transient overreach, %"))
