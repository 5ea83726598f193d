"""Lines whose data and instrument transformers have ordinary errors, and records of them."""

import cmath

import numpy as np

from host_tests.helpers.locator_waveforms import Fault
from host_tests.helpers.record_files import comtrade
from relay21.settings import Settings

EXACT = dict.fromkeys(("x1_pct", "x0_pct", "resistance_pct", "capacitance_pct", "uneven_pct", "ct_pct", "vt_pct"), 0)


def changed(settings, **tables):
    old = settings.tables()
    return Settings(old | {name: old.get(name, {}) | entries for name, entries in tables.items()})


def misjudged(settings, rng):
    """Each constant is out by a draw from its default tolerance, taken as two standard deviations."""

    def off(value, sigma):
        return value * rng.lognormvariate(0, sigma)

    line = settings.tables()["line"]
    (r1, x1), (r0, x0) = line["z1_ohm"], line["z0_ohm"]
    wrong = {"z1_ohm": [off(r1, 0.15), off(x1, 0.02)], "z0_ohm": [off(r0, 0.15), off(x0, 0.1)]}
    return changed(settings, line=wrong | {key: off(line[key], 0.1) for key in ("c1_uf", "c0_uf")})


def transformer_errors(rng):
    return [cmath.exp(complex(rng.gauss(0, sigma), rng.gauss(0, sigma))) for sigma in [0.005] * 3 + [0.01] * 3]


def misread(end, gains):
    end.fault, end.prefault = ((np.array(state) * gains).tolist() for state in (end.fault, end.prefault))
    return end


def waveform(before, during, cycles=5):
    """At 32 samples a cycle: seven cycles of load, the fault, and a dead line."""
    wave = Fault(np.array(before), np.array(during), cycles=cycles)
    return wave.values[wave.times >= -7][::8]


def save_ends(folder, values):
    return [comtrade(folder, one, stem=stem) for one, stem in zip(values, ("local", "remote"), strict=True)]
