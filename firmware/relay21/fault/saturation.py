"""Detects CT saturation, and fits the current to the part of each cycle in which the core was sound.

A core's flux is the integral of its secondary current, and near the flux's extreme the core takes current away. If
current is missing there, and leaving those frames out turns a poor fit into a good one, the CT saturated. Frames at
the ADC's limit are left out too.
"""

from array import array

from relay21.compat import const
from relay21.fault.fitting import ZERO, Stretch

_IMPROVEMENT = const(3)  # leaving frames out must shrink the residual this many times: any fit gains a little by it
_FURTHER_IMPROVEMENT = const(2)  # the same, for one cut over another
_GOOD = const(0.002)  # a fit that leaves less than this share of the amplitude is good enough
_CLIPPED = const(32700)  # counts: the ADC's limit
_FEWEST_FRAMES = const(20)  # fewer cannot tell a sinusoid from an offset
_FLUX_SWING = const(10.2)  # a sinusoid of 1 count swings the flux by 32 / pi
_MISSING = const(0.2)  # of the residual: with less missing at the flux's extremes, the core is not the cause
# Shares of the swing to leave out, at the sounder extreme and at the other. An offset saturates one way, too high a
# burden both ways, and a soft core long before its extreme.
_CUTS = ((0, 0.3), (0.25, 0.25), (0, 0.6))


def _flux(stretch: Stretch, channel: int) -> "tuple[list[int], list[int]]":
    """The flux in each frame, and the frames that are clipped."""
    flux, clipped, total = [0] * stretch.count, [], 0
    for n in range(stretch.count):
        value = stretch.capture.value(stretch.start + n, channel)
        flux[n] = total + value // 2
        total += value
        if not -_CLIPPED < value < _CLIPPED:
            clipped.append(n)
    return flux, clipped


def _refit(stretch: Stretch, channel: int, left_out: "list[int]") -> "tuple[complex, float]":
    weights = array("H", stretch.weights)
    for n in left_out:
        weights[n] = ZERO
    return stretch.reweighed(weights, lambda: (stretch.phasor(channel), stretch.residual(channel)))


def repair(stretch: Stretch, channel: int) -> "tuple[complex, float] | None":
    """The channel's phasor and its rms residual without the saturated frames, or None for a sound channel."""
    amplitude, spoilt = abs(stretch.phasor(channel)), stretch.residual(channel)
    flux, clipped = _flux(stretch, channel)
    low, high = min(flux), max(flux)
    swing = min(high - low, _FLUX_SWING * amplitude)
    at_low, at_high = stretch.left(channel, [flux.index(low), flux.index(high)])
    lack_low, lack_high = at_low, -at_high  # the current that is missing at each extreme
    cuts = _CUTS if max(lack_low, lack_high) > _MISSING * spoilt else ()
    best = _refit(stretch, channel, clipped) if clipped else None
    for sounder, worse in cuts:
        if best and best[1] < _GOOD * amplitude:
            break
        below, above = (sounder, worse) if lack_high > lack_low else (worse, sounder)
        bottom, top = low + int(below * swing), high - int(above * swing)
        left_out = clipped + [n for n in range(stretch.count) if not bottom <= flux[n] <= top]
        if len(left_out) <= stretch.count - _FEWEST_FRAMES:
            found = _refit(stretch, channel, left_out)
            if found[1] < (best[1] / _FURTHER_IMPROVEMENT if best else spoilt / _IMPROVEMENT):
                best = found
    return best
