"""Helpers for the tests that run the simulator."""

import importlib.util

import numpy as np
import pytest

from relay21_host.resources import EXAMPLES
from relay21_host.simulate import parse_scenario, simulate
from relay21_host.text import read_toml

SCENARIOS = EXAMPLES / "scenarios"
needs_dpsim = pytest.mark.skipif(
    importlib.util.find_spec("dpsimpy") is None, reason='DPsim is not installed: pip install ".[simulate]"'
)


def example(name, **changes):
    """An example's tables, with more keys. A list replaces a table."""
    tables = read_toml(SCENARIOS / f"{name}.toml")
    for table, entries in changes.items():
        tables[table] = entries if isinstance(entries, list) else tables.get(table, {}) | entries
    return tables


def run(name, **changes):
    return simulate(parse_scenario(example(name, **changes)))


def phasors(record, hz, start_s, end_s):
    """Six peak phasors, referred to time 0, by a fit that leaves room for a decaying offset."""
    times = np.arange(len(record.values)) / record.rate_hz
    inside = (times >= start_s) & (times < end_s)
    angles, trend = 2 * np.pi * hz * times[inside], np.linspace(-1, 1, inside.sum())
    basis = np.column_stack([np.cos(angles), -np.sin(angles), np.vander(trend, 3)])
    fit = np.linalg.lstsq(basis, record.values[inside], rcond=None)[0]
    return fit[0] + 1j * fit[1]


def times_of(result, where, what):
    return [e["time_ms"] for e in result.summary["sequence"] if e["where"] == where and e["what"].startswith(what)]
