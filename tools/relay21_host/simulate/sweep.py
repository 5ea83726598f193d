"""Runs a scenario for every combination of some of its values."""

import itertools
import math
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from tqdm import tqdm

from relay21_host.bench.table import Table
from relay21_host.errors import InputError
from relay21_host.simulate.engine import load_dpsim
from relay21_host.simulate.reader import parse_scenario
from relay21_host.simulate.run import simulate
from relay21_host.simulate.scenario import Scenario
from relay21_host.simulate.tables import changed, typed

Axes = dict[str, list[Any]]
Row = dict[str, Any]

MOST_RUNS = 20_000
DEFAULT_AXES: Axes = {
    "fault.position_pu": [0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95],
    "fault.resistance_ohm": [0, 10, 25, 50],
}
_RANGE_KEYS = ("from", "to", "count")


def read_axes(tables: dict[str, Any], name: str, options: Sequence[str] = (), fixed: Sequence[str] = ()) -> Axes:
    """The file's [sweep] table, then each `TABLE.KEY=VALUES` option, which adds an axis or replaces one.

    The keys in `fixed` have been given one value, and are not varied.
    """
    entries = tables.get("sweep", {})
    if not isinstance(entries, dict):
        raise InputError(f"{name}: sweep must be a table. Write [sweep], and under it fault.position_pu = [0.2, 0.8].")
    axes = {key.lower(): _values(f"{name}: [sweep] {key}", values) for key, values in _flattened(entries)}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        axes[key.lower()] = _values(f"--vary {key}", _typed(text))
    held = {key.strip().lower() for key in fixed}
    axes = {key: values for key, values in (axes or DEFAULT_AXES).items() if key not in held}
    runs = math.prod(len(values) for values in axes.values())
    if runs > MOST_RUNS:
        raise InputError(f"{name}: the sweep has {runs} runs, and the limit is {MOST_RUNS}. Give fewer values.")
    return axes


def _flattened(entries: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads `fault.type = ...` as a table in a table, and `"fault.type" = ...` as one key."""
    for key, value in entries.items():
        if "." not in key and isinstance(value, dict):
            yield from ((f"{key}.{inner}", values) for inner, values in value.items())
        else:
            yield key, value


def _typed(text: str) -> Any:
    """`0.1:0.9:5` is a range, and `AG,BC` or `[1,15],[2,30]` a list."""
    if text.count(":") == 2:
        return dict(zip(_RANGE_KEYS, map(typed, text.split(":")), strict=True))
    whole = typed(f"[{text}]")
    return whole if isinstance(whole, list) else [typed(word) for word in text.split(",")]


def _values(where: str, given: Any) -> list[Any]:
    if isinstance(given, dict):
        table = Table(where, given, _RANGE_KEYS)
        start, end = table.number("from", -1e9, 1e9), table.number("to", -1e9, 1e9)
        count = table.number("count", 2, MOST_RUNS)
        if count % 1:
            raise table.error(f"count is how many values there are, so it must be a whole number, not {count:g}")
        return np.linspace(start, end, int(count)).round(9).tolist()
    if not isinstance(given, list) or not given:
        raise InputError(f"{where}: give a list of values, or a range with from, to and count.")
    return given


def _varied(tables: dict[str, Any], name: str, point: dict[str, Any]) -> Scenario:
    try:
        scenario = parse_scenario(changed(tables, name, point), name)
    except InputError as problem:
        raise InputError(f"{problem} (in the sweep, at {_label(point)})") from None
    if not scenario.closed_loop or not scenario.faults:
        raise InputError(f"{name}: a sweep needs a [fault], and the relays in the loop (closed_loop = true).")
    return scenario


def _label(point: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def _row(scenario: Scenario) -> Row:
    """The first fault, and what the local relay made of it."""
    summary = simulate(scenario).summary
    fault, (local, remote) = summary["truth"]["faults"][0], summary["relays"].values()

    def trip_ms(relay: dict[str, Any]) -> float | None:
        return round(relay["trip_time_ms"] - fault["inception_ms"], 3) if relay["trip"] else None

    def error_pct(found: float | None) -> float | None:
        return None if found is None or not fault["on_line"] else round(100 * (found - fault["distance_pu"]), 4)

    return {
        "fault_type": fault["fault_type"],
        "position_pu": fault["distance_pu"],
        "on_line": fault["on_line"],
        "reach_pct": round(100 * fault["distance_pu"] / scenario.settings["zone1.reach_pu"], 3),
        "resistance_ohm": fault["fault_resistance_ohm"],
        "sir": summary["truth"]["sir"]["local"],
        "found_type": local["fault_type"],
        "zone": local["zone"],
        "element": local["element"],
        "trip_ms": trip_ms(local),
        "remote_element": remote["element"],
        "remote_trip_ms": trip_ms(remote),
        "one_ended_method": local["one_ended"]["method"],
        "one_ended_error_pct": error_pct(local["one_ended"]["distance_pu"]),
        "two_ended_method": local["method"] if local["ends"] == 2 else None,
        "two_ended_error_pct": error_pct(local["distance_pu"] if local["ends"] == 2 else None),
        "warnings": " ".join(local["warnings"] + summary["warnings"]),
        "problem": None,
        "selected_poles": local["selected_poles"],
        **_stretch("one_ended", local["one_ended"]),
        **_stretch("two_ended", local if local["ends"] == 2 else {}),
    }


def _stretch(name: str, answer: dict[str, Any]) -> Row:
    width = answer.get("patrol_pu")
    return {f"{name}_patrol_pct": width and round(100 * width, 2), f"{name}_patrol_cause": answer.get("patrol_cause")}


def _guarded_row(scenario: Scenario) -> Row:
    try:
        return _row(scenario)
    except InputError as problem:  # such as a load that this combination of sources cannot carry
        return {"problem": str(problem)}


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def sweep(tables: dict[str, Any], name: str, axes: Axes, jobs: int | None = None) -> list[Row]:
    """One row for each combination, in order. Every combination is checked before the first is run."""
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    scenarios = [_varied(tables, name, point) for point in points]
    load_dpsim()
    if jobs == 1:
        rows = list(tqdm(map(_guarded_row, scenarios), total=len(points), unit="run", disable=None))
    else:
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _leave_interrupts_to_the_parent)
        try:
            rows = list(tqdm(pool.map(_guarded_row, scenarios), total=len(points), unit="run", disable=None))
        finally:
            pool.shutdown(cancel_futures=True)
    if all(row["problem"] for row in rows):
        raise InputError(rows[0]["problem"])
    return [point | row for point, row in zip(points, rows, strict=True)]
