"""Helpers for the tests that run the simulator."""

import cmath
import importlib.util
import math

import numpy as np
import pytest

from relay21_host.resources import EXAMPLES
from relay21_host.simulate import parse_scenario, simulate
from relay21_host.text import read_toml

SCENARIOS = EXAMPLES / "scenarios"
needs_dpsim = pytest.mark.skipif(
    importlib.util.find_spec("dpsimpy") is None, reason='DPsim is not installed: pip install ".[simulate]"'
)


A = cmath.rect(1, 2 * math.pi / 3)
TO_PHASES = np.array([[1, 1, 1], [1, A * A, A], [1, A, A * A]])
BARE_LINE = {"c1_uf": 0, "c0_uf": 0}
Z1, Z0, EMF = 4.8 + 32j, 20 + 100j, 220e3 * math.sqrt(2 / 3)  # of the example named `speed`, and those on its line


def open_loop(duration_ms):
    return {"closed_loop": False, "duration_ms": duration_ms}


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
