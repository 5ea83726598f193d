"""The state during the fault, fitted in the window that the relay chose.

A taper keeps the line's ringing and a CVT's transient out of the fit. Its skirt may reach back before the window.
"""

import math

from relay21.compat import TYPE_CHECKING
from relay21.locate.fitting import MOST_FRAMES, Stretch, box, scatter

if TYPE_CHECKING:
    from array import array
    from typing import Any

# Frames after the inception that belong to the front end's filter.
_SETTLE = 10
# An error that is not worth another try, in counts.
_GOOD = 6


def taper(count: int, power: float) -> "array[int]":
    weights, step = box(0, 0, count), math.pi / count
    for n in range((count + 1) // 2):
        weights[n] = weights[count - 1 - n] = 0x8000 + int(16384 * math.sin(step * (n + 0.5)) ** power)
    return weights


def widest(event: "Any", step: float, start: int = -1, trim: int = 0) -> Stretch:
    """The window and as much of the fault before it as a stretch can hold, or from `start`."""
    window = event.window
    if start < 0:
        start = max(window.inception + _SETTLE, window.end - MOST_FRAMES)
    count = window.end - trim - start
    # Time constants in frames. With a constant, two of them follow any offset; a short stretch can bear only one.
    return Stretch(event.capture, start, count, window.inception, step, (48, 16) if count > 40 else (32,))


def _tapered(stretch: Stretch) -> "tuple[Stretch, list[complex], list[float]]":
    """The phasors, and their error judged by how they move when the weight is shifted to the later frames."""
    count = stretch.count
    even, later = taper(count, min(3, count / 24 - 0.5)), box(0, 0, count)
    for n in range(count):
        later[n] = 0x8000 + (even[n] - 0x8000) * n // count
    stretch.weigh(later)
    shifted = stretch.phasors()
    stretch.weigh(even)
    phasors = stretch.phasors()
    return stretch, phasors, [2 * size for size in scatter(phasors, shifted)]


def fit(event: "Any", step: float, noise: "list[float]") -> "tuple[int, int, list[complex], list[float], list[float]]":
    """The stretch's start and length, its phasors, their error for voltage and current, and each channel's residual."""
    window = event.window
    stretch, phasors, errors = _tapered(widest(event, step))
    widest_start, widest_count = stretch.start, stretch.count
    # The skirt may hold an earlier stage of the fault, and the end may hold the far breaker's opening.
    for start, trim in ((window.start, 0), (-1, 6), (-1, 14), (-1, 36)):
        if sum(errors) > _GOOD and (widest_count - trim >= 30 if trim else start - widest_start >= 8):
            other = _tapered(widest(event, step, start, trim))
            if (4 if trim else 2) * sum(other[2]) < sum(errors):  # an earlier end has more of the transients
                stretch, phasors, errors = other
    residuals = [stretch.residual(channel) for channel in range(6)]

    if all(residuals[channel] < 1.5 * noise[channel // 3] + 0.5 for channel in range(6)):
        stretch.weigh(taper(stretch.count, 0.3))  # nothing but noise is left, and a flat window averages it best
        if all(stretch.residual(channel) < 1.5 * noise[channel // 3] + 0.5 for channel in range(6)):
            phasors = stretch.phasors()
    return stretch.start, stretch.count, phasors, errors, residuals
