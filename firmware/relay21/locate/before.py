"""The state before the fault: its frequency, phasors and noise."""

import cmath

from relay21.compat import TYPE_CHECKING
from relay21.locate.fitting import Stretch, box, scatter

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State

_NOMINAL_STEP = 0.19634954084936207  # radians a frame, at 32 frames a cycle
# A slip smaller than this, in radians a frame, turns a phasor but does not spoil its fit.
_SMALL_SLIP = 1e-5
# In counts: a live voltage, and the most that a steady one moves between the two halves of the stretch.
_LIVE = 4000
_STEADY = 300


def _halves(stretch: Stretch) -> "tuple[State, State, float]":
    """The phasors of each half as they would be with no slip, and the slip of the voltages in radians a frame."""
    half = stretch.count // 2
    stretch.weigh(box(0, half, 2 * half))
    early = stretch.phasors()
    stretch.weigh(box(half, 2 * half, 2 * half))
    late = stretch.phasors()
    if min(abs(phasor) for phasor in early[:3] + late[:3]) < _LIVE:
        return early, late, 0
    slip = cmath.phase(sum(late[k] / early[k] for k in range(3))) / half
    age = stretch.reference - stretch.start - (half - 1) / 2
    turn_early, turn_late = cmath.rect(1, slip * age), cmath.rect(1, slip * (age - half))
    return [phasor * turn_early for phasor in early], [phasor * turn_late for phasor in late], slip


def fit(capture: "Any", window: "Any") -> "tuple[float, State | None, list[float], list[float]]":
    """Radians a frame; the phasors; their standard error and the rms of a sample's noise, for voltage and current."""
    end = window.pre_start + window.pre_length
    for count in (128, 64):  # the shorter one when the longer holds a switching
        step = _NOMINAL_STEP
        for _ in range(4 if end >= count else 0):
            stretch = Stretch(capture, end - count, count, window.inception, step, ())
            early, late, slip = _halves(stretch)
            step += slip
            moved = scatter(early, late)
            if abs(slip) < _SMALL_SLIP and moved[0] < _STEADY and abs(step / _NOMINAL_STEP - 1) < 0.12:
                mean = [(one + other) / 2 for one, other in zip(early, late)]
                return step, mean, [size / 2.8 for size in moved], [stretch.residual(0), stretch.residual(3)]
            if abs(slip) < _SMALL_SLIP:
                break
    return _NOMINAL_STEP, None, [1, 1], [0, 0]
