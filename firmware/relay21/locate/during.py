"""The state during the fault, fitted in the window that the relay chose.

A taper keeps the line's ringing and a CVT's transient out of the fit. Its skirt may reach back before the window.
"""

import math

from relay21.compat import TYPE_CHECKING
from relay21.locate.fitting import MOST_FRAMES, Stretch, box, scatter
from relay21.locate.loops import I, V, loop, weights

if TYPE_CHECKING:
    from array import array
    from typing import Any

    from relay21.locate.loops import State

    Fit = tuple[Stretch, list[complex], list[float]]

# Frames after the inception that belong to the front end's filter.
_SETTLE = 10
# An error that is not worth another try, in counts.
_GOOD = 6
LONGEST_TRIM = 36
# Frames after the inception in which no breaker has opened yet: the fastest trip, and a two-cycle breaker.
_FIRST_STAGE = 68


def taper(count: int, power: float) -> "array[int]":
    shape, step = box(0, 0, count), math.pi / count
    for n in range((count + 1) // 2):
        shape[n] = shape[count - 1 - n] = 0x8000 + int(16384 * math.sin(step * (n + 0.5)) ** power)
    return shape


def widest(event: "Any", step: float, start: int = -1, trim: int = 0) -> Stretch:
    """The window and as much of the fault before it as a stretch can hold, or from `start`."""
    window = event.window
    if start < 0:
        start = max(window.inception + _SETTLE, window.end - trim - MOST_FRAMES)
    count = window.end - trim - start
    # Time constants in frames. With a constant, two of them follow any offset; a short stretch can bear only one.
    return Stretch(event.capture, start, count, window.inception, step, (48, 16) if count > 40 else (32,))


def _tapered(stretch: Stretch) -> "Fit":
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


def _same_fault(fault_type: str, early: "State", late: "State", before: "State") -> bool:
    """Whether each faulted phase already had a third of its later change, and the loop roughly its later reactance."""
    for k in (3, 4, 5):
        if "ABC"[k - I] in fault_type and 3 * abs(early[k] - before[k]) < abs(late[k] - before[k]):
            return False
    for name in ("AB", "BC") if fault_type == "ABC" else (fault_type,):
        shares = weights(name)
        first, last = (loop(shares, state, V) / (loop(shares, state, I) or 1e-9) for state in (early, late))
        if abs((first - last).imag) > 0.35 * abs(last):
            return False
    return True


def _steadiest(event: "Any", step: float) -> "Fit":
    window = event.window
    best = _tapered(widest(event, step))
    widest_start, widest_count = best[0].start, best[0].count
    # The skirt may hold an earlier stage of the fault, and the end may hold the far breaker's opening.
    for start, trim in ((window.start, 0), (-1, 6), (-1, 14), (-1, LONGEST_TRIM)):
        if sum(best[2]) > _GOOD and (widest_count - trim >= 28 if trim else start - widest_start >= 8):
            other = _tapered(widest(event, step, start, trim))
            if (4 if trim else 2) * sum(other[2]) < sum(best[2]):  # an earlier end has more of the transients
                best = other
    return best


def fit(
    event: "Any", step: float, before: "State | None", noise: "list[float]"
) -> "tuple[int, int, list[complex], list[float], list[float]]":
    """The stretch's start and length, its phasors, their error for voltage and current, and each channel's residual."""
    window = event.window
    stretch, phasors, errors = _steadiest(event, step)
    # The far end often trips first. Only the stage before that is fed from both ends, as every method assumes.
    first_end = window.inception + _FIRST_STAGE
    if before and stretch.start + stretch.count > first_end + 14:
        first = _tapered(widest(event, step, window.inception + _SETTLE, window.end - first_end))
        moved = max(sum(scatter(first[1], phasors)) / 2, sum(errors))
        if moved > 4 * sum(first[2]) + _GOOD and _same_fault(event.fault_type, first[1], phasors, before):
            stretch, phasors, errors = first
        del first
    residuals = [stretch.residual(channel) for channel in range(6)]

    if all(residuals[channel] < 1.5 * noise[channel // 3] + 0.5 for channel in range(6)):
        stretch.weigh(taper(stretch.count, 0.3))  # nothing but noise is left, and a flat window averages it best
        if all(stretch.residual(channel) < 1.5 * noise[channel // 3] + 0.5 for channel in range(6)):
            phasors = stretch.phasors()
    return stretch.start, stretch.count, phasors, errors, residuals
