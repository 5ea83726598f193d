"""Detects CT saturation, and fits the current to the part of each cycle in which the core was sound.

A core's flux is the integral of its secondary current, and near the flux's extreme the core takes current away. If
current is missing there, and leaving those frames out turns a poor fit into a good one, the CT saturated. Frames at
the ADC's limit are left out too.
"""

from array import array

from relay21.compat import TYPE_CHECKING
from relay21.locate.stretches import between, earliest

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.fitting import Stretch

_IMPROVEMENT = 3
# A fit that leaves less than this share of the amplitude is good enough.
_GOOD = 0.002
_CLIPPED = 32700
_FEWEST_FRAMES = 20


def _flux(stretch: "Stretch", channel: int) -> "tuple[list[int], list[int]]":
    """The flux in each frame, and the frames that are clipped."""
    flux, clipped, total = [0] * stretch.count, [], 0
    for n in range(stretch.count):
        value = stretch.capture.value(stretch.start + n, channel)
        flux[n] = total + value // 2
        total += value
        if not -_CLIPPED < value < _CLIPPED:
            clipped.append(n)
    return flux, clipped


def _refit(stretch: "Stretch", channel: int, left_out: "list[int]") -> "tuple[complex, float]":
    taper = stretch.weights
    weights = array("H", taper)
    for n in left_out:
        weights[n] = 0x8000
    stretch.weigh(weights)
    found = stretch.phasor(channel), stretch.residual(channel)
    stretch.weigh(taper)
    return found


def _repair(stretch: "Stretch", channel: int) -> "tuple[complex, float] | None":
    """The channel's phasor and its rms residual without the saturated frames, or None for a sound channel."""
    amplitude, spoilt, amounts = abs(stretch.phasor(channel)), stretch.residual(channel), stretch.amounts(channel)
    flux, clipped = _flux(stretch, channel)
    low, high = min(flux), max(flux)
    swing = min(high - low, 10.2 * amplitude)  # a sinusoid of 1 count swings the flux by 32 / pi
    lack_low, lack_high = (way * stretch.left(amounts, channel, flux.index(at)) for way, at in ((1, low), (-1, high)))
    # Shares of the swing to leave out, below and above. An offset saturates one way, too high a burden both ways, and
    # a soft core long before its extreme.
    cuts = ((0, 0.3), (0.25, 0.25), (0, 0.6)) if max(lack_low, lack_high) > 0.2 * spoilt else ()
    best = _refit(stretch, channel, clipped) if clipped else None
    for cut in cuts:
        if best and best[1] < _GOOD * amplitude:
            break
        below, above = cut if lack_high > lack_low else (cut[1], cut[0])
        bottom, top = low + int(below * swing), high - int(above * swing)
        left_out = clipped + [n for n in range(stretch.count) if not bottom <= flux[n] <= top]
        if len(left_out) <= stretch.count - _FEWEST_FRAMES:
            found = _refit(stretch, channel, left_out)
            if found[1] < (best[1] / 2 if best else spoilt / _IMPROVEMENT):
                best = found
    return best


def repair(event: "Any", step: float, end: int, channels: "list[int]") -> "list[tuple[int, complex, float]]":
    """Those of the channels that saturated, each with its new phasor and residual."""
    stretch, repaired = between(event, step, earliest(event, end), end, 1), []
    for channel in channels:
        found = _repair(stretch, channel)
        if found:
            repaired.append((channel, found[0], found[1]))
    return repaired
