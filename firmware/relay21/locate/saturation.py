"""Detects CT saturation, and fits the current to the part of each cycle in which the core was sound.

A core's flux is the integral of its secondary current, and near the flux's extreme the core takes current away. If
current is missing there, and leaving those frames out turns a poor fit into a good one, the CT saturated. Frames at
the ADC's limit are left out too.
"""

from array import array

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from relay21.locate.fitting import Stretch

_IMPROVEMENT = 3
# The share of a cycle's flux swing that is left out. A sinusoid of 1 count swings by 32 / pi.
_KNEE = 0.3
_CLIPPED = 32700
_FEWEST_FRAMES = 24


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


def repair(stretch: "Stretch", channel: int) -> "tuple[complex, float] | None":
    """The channel's phasor and its rms residual without the saturated frames, or None for a sound channel."""
    amplitude, spoilt, amounts = abs(stretch.phasor(channel)), stretch.residual(channel), stretch.amounts(channel)
    flux, left_out = _flux(stretch, channel)
    knee = int(_KNEE * min(max(flux) - min(flux), 10.2 * amplitude))
    best = _refit(stretch, channel, left_out) if left_out else None
    # An offset saturates one way only, and too high a burden both ways. Try the way that lacks more current first.
    ways = [
        (way * stretch.left(amounts, channel, flux.index(peak)), way, peak)
        for way, peak in ((1, max(flux)), (-1, min(flux)))
    ]
    for surplus, way, peak in sorted(ways):
        if surplus > (0 if best else -spoilt):
            break
        left_out += [n for n in range(stretch.count) if way * (peak - flux[n]) < knee]
        if len(left_out) > stretch.count - _FEWEST_FRAMES:
            break
        found = _refit(stretch, channel, left_out)
        if _IMPROVEMENT * found[1] < (best[1] if best else spoilt):
            best = found
    return best
