"""The state before the fault: its frequency, phasors and noise."""

import cmath

from relay21.compat import TYPE_CHECKING
from relay21.locate.fitting import Stretch, table

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State

_NOMINAL_STEP = 0.19634954084936207  # radians a frame, at 32 frames a cycle
# In counts: a live voltage, and the most that a steady one moves between the two halves of the stretch.
_LIVE = 4000
_STEADY = 300


def _phasors(stretch: Stretch, first: int, last: int) -> "State":
    stretch.weigh(table((first <= n < last for n in range(stretch.count)), stretch.count))
    return [stretch.phasor(channel) for channel in range(6)]


def scatter(one: "State", other: "State") -> "list[float]":
    """The rms difference between two sets of phasors: of the voltages, then of the currents."""
    return [(sum(abs(one[k] - other[k]) ** 2 for k in range(at, at + 3)) / 3) ** 0.5 for at in (0, 3)]


def fit(capture: "Any", window: "Any") -> "tuple[float, State | None, list[float], list[float]]":
    """Radians a frame; the phasors; their standard error and the rms of a sample's noise, for voltage and current."""
    end = window.pre_start + window.pre_length
    step = _NOMINAL_STEP
    for count in (128, 64):  # the shorter one when the longer holds a switching
        half = count // 2
        if end < count:
            continue
        for _ in range(3):
            stretch = Stretch(capture, end - count, count, window.inception, step, 1)
            early, late = _phasors(stretch, 0, half), _phasors(stretch, half, count)
            if min(abs(phasor) for phasor in list(early[:3]) + list(late[:3])) < _LIVE:
                break
            slip = cmath.phase(sum(late[k] / early[k] for k in range(3))) / half
            if abs(slip) < 2e-8:
                break
            step += slip
        moved = scatter(early, late)
        if moved[0] < _STEADY and abs(step / _NOMINAL_STEP - 1) < 0.12:
            phasors = _phasors(stretch, 0, count)
            return step, phasors, [size / 2.8 for size in moved], [stretch.residual(0), stretch.residual(3)]
        step = _NOMINAL_STEP
    return step, None, [1, 1], [0, 0]
