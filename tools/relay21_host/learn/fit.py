"""Fits the line's constants and the mismatch between its ends to many observations, each held by its tolerance.

The equations are those of the joint locator, in relay21.locate.gaps. Here the line's unknowns are shared by all the
observations, and the fit is repeated until it settles, because set data can be far out.
"""

import cmath
import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21.locate import patrol, synchronise
from relay21.locate.gaps import Gaps
from relay21.locate.line import Line
from relay21.locate.synchronise import DRIFT
from relay21.locate.terminal import Terminal
from relay21.settings import Settings
from relay21_host.learn.pairs import Observation

Tables = dict[str, Any]
Vector = NDArray[np.float64]

# The unknowns that all observations share. Each is the logarithm of a factor, so a channel has a ratio and an angle.
CONSTANTS = ("x1", "x0", "r1", "r0", "c1", "c0")
MISMATCHES = slice(6, 18)  # the far end's channels against the local ones
_LOCAL_ERRORS = slice(18, 30)  # the local channels against the truth: never known, but they blur the constants
_SHARED = 30
_KEY_AND_PART = {"x1": ("z1_ohm", 1), "x0": ("z0_ohm", 1), "r1": ("z1_ohm", 0), "r0": ("z0_ohm", 0)}

_USUAL_C0_OVER_C1 = 0.65
_UNSET_CAPACITANCE = 0.5  # the standard deviation about a usual value
_PATROL_PU = 0.005  # the same, of a place that a patrol reports: a span or two
_SURE_SIGMAS = 3  # a value that is further out was not held by its tolerance in the first place
_LONGEST_STEP = 0.3
_MOST_FACTOR = math.log(3)
_MOST_MISMATCH = 0.18
_ROUNDS = 10


@dataclass
class Fit:
    """`misfits` holds the rms of each observation's gaps, in standard deviations."""

    moves: Vector
    sigmas: Vector
    prior_sigmas: Vector
    misfits: list[float]


def with_capacitance(settings: Settings) -> Tables:
    """The tables, with a usual capacitance to start from where none is set."""
    tables = copy.deepcopy(settings.tables())
    model, line = Line(settings, None), tables["line"]
    line["c1_uf"] = line.get("c1_uf") or 1e6 * abs(model.usual_y) / model.omega
    line["c0_uf"] = line.get("c0_uf") or _USUAL_C0_OVER_C1 * line["c1_uf"]
    return tables


def moved(tables: Tables, moves: Vector) -> Tables:
    """A copy with the constants and the mismatch changed by these logarithms. Sections all change alike."""
    tables = copy.deepcopy(tables)
    for part in [tables["line"], *tables["line"].get("sections", ())]:
        for name, move in zip(CONSTANTS, moves.tolist(), strict=False):
            if name in _KEY_AND_PART:
                key, at = _KEY_AND_PART[name]
                part[key][at] *= math.exp(move)
            elif part.get(f"{name}_uf"):
                part[f"{name}_uf"] *= math.exp(move)
    mismatch = tables.setdefault("mismatch", {})
    for name, phases in zip(("vt", "ct"), moves[MISMATCHES].reshape(2, 3, 2).tolist(), strict=True):
        if np.any(phases):
            old = mismatch.get(name, [(0, 0)] * 3)
            mismatch[name] = [_compounded(*was, *move) for was, move in zip(old, phases, strict=True)]
    return tables


def _compounded(percent: float, degrees: float, ratio: float, radians: float) -> list[float]:
    factor = cmath.rect(1 + percent / 100, math.radians(degrees)) * cmath.exp(complex(ratio, radians))
    return [min(max(value, -20), 20) for value in (100 * (abs(factor) - 1), math.degrees(cmath.phase(factor)))]


def fit(settings: Settings, observations: list[Observation], same_transformers: bool = True) -> Fit:
    """Unless `same_transformers`, each observation has a mismatch of its own, and none is learned."""
    tables, stated = with_capacitance(settings), _prior_sigmas(settings)
    stated[MISMATCHES] *= same_transformers
    moves, places = np.zeros(_SHARED), [one.place_pu for one in observations]
    held = stated
    for _ in range(_ROUNDS):
        current = Settings(moved(tables, moves))
        parts = [_Equations(current, *each, same_transformers) for each in zip(observations, places, strict=True)]
        # In units of each prior, so that a tolerance of zero fixes its value.
        columns = np.vstack([part.shared for part in parts])
        gaps = np.concatenate([part.gaps for part in parts]) - columns @ moves
        inverse = np.linalg.inv((columns * held).T @ (columns * held) + np.eye(_SHARED))
        wanted = -held * (inverse @ (columns * held).T @ gaps)
        step = np.clip(wanted - moves, -_LONGEST_STEP, _LONGEST_STEP)
        places = [part.place(step) for part in parts]
        sigmas = held * np.sqrt(np.diag(inverse))
        # The local errors are never applied, so their part of the gaps is there again in each round.
        local_errors, moves = wanted[_LOCAL_ERRORS], np.clip(moves + step, -_MOST_FACTOR, _MOST_FACTOR)
        moves[MISMATCHES] = np.clip(moves[MISMATCHES], -_MOST_MISMATCH, _MOST_MISMATCH)
        moves[_LOCAL_ERRORS], step[_LOCAL_ERRORS] = 0, local_errors
        held = np.maximum(stated, abs(moves) * (abs(moves) > _SURE_SIGMAS * stated))
    misfits = [float(np.sqrt(np.mean((part.gaps + part.shared @ step) ** 2))) for part in parts]
    return Fit(moves, sigmas * max(1, float(np.sqrt(np.mean(np.square(misfits))))), held, misfits)


def _prior_sigmas(settings: Settings) -> Vector:
    doubt = Line(settings, None).tolerances
    of_c = [doubt.capacitance if settings[f"line.{name}_uf"] else _UNSET_CAPACITANCE for name in ("c1", "c0")]
    channels = np.repeat([doubt.vt_match, doubt.ct_match, doubt.vt, doubt.ct], 6)
    return np.array([doubt.x1, doubt.x0, doubt.resistance, doubt.resistance, *of_c, *channels])


class _Equations:
    """One observation's gaps and the shared unknowns' effects: real, whitened, and free of its own unknowns."""

    def __init__(self, settings: Settings, seen: Observation, place: float, same_transformers: bool) -> None:
        line = Line(settings, seen.local.frequency_hz)
        near = Terminal(line, seen.local, seen.local.fault_type)
        internal = seen.kind == "internal"
        gaps = Gaps(
            line, near, synchronise.far_terminal(line, near, seen.remote, place), place, near.fault_type * internal
        )

        channels = [np.array(gaps.by_channel(channel)) for channel in range(6)]
        shared = [np.array(effect) for _, _, effect in gaps.by_constants()]
        shared += [-theirs * part for _, theirs in channels for part in (1, 1j)]
        shared += [(ours + theirs) * part for ours, theirs in channels for part in (1, 1j)]
        # What belongs to this observation alone: errors with a tolerance, and then unknowns with none.
        errors = [np.array(one) * part for one in (*gaps.by_unevenness(), *gaps.by_earth_noise()) for part in (1, 1j)]
        errors.append(DRIFT * np.array(gaps.by_drift()))
        if not same_transformers:
            matches = [max(line.tolerances.vt_match, gaps.odd_vt(k)) for k in range(3)] + [line.tolerances.ct_match] * 3
            errors += [sigma * effect for sigma, effect in zip(np.repeat(matches, 2), shared[MISMATCHES], strict=True)]
        free = [gaps.by_clock()] + [gaps.by_resistance()] * internal
        self._place, self._seeks_place = place, internal and not seen.patrolled
        if self._seeks_place:
            free.append(gaps.by_place())
        elif internal:
            errors.append(math.sqrt(_PATROL_PU**2 + patrol.by_uneven_x1(line, place)) * np.array(gaps.by_place()))

        noise = np.tile(np.add(gaps.noise(), gaps.nonlinearity()), 2)
        root = np.linalg.cholesky(np.diag(noise) + _real(errors) @ _real(errors).T)
        white, own = (np.linalg.solve(root, _real(effects)) for effects in ([*shared, gaps.values], free))
        self._own = np.linalg.lstsq(own, white, rcond=None)[0]
        left = white - own @ self._own
        self.shared, self.gaps = left[:, :-1], left[:, -1]

    def place(self, step: Vector) -> float:
        """Where the fault is, once the shared unknowns have moved by `step`."""
        if not self._seeks_place:
            return self._place
        return min(max(self._place - float(self._own[-1] @ np.append(step, 1)), -0.1), 1.1)


def _real(effects: list[Any]) -> Vector:
    """A column for each effect, with its real parts above its imaginary ones."""
    columns = np.array(effects, complex).T
    return np.vstack([columns.real, columns.imag])
