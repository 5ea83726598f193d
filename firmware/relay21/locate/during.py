"""The state during the fault: the steadiest fit in the window that the relay chose, and one to its first stage."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.fitting import scatter
from relay21.locate.stretches import between, earliest

if TYPE_CHECKING:
    from typing import Any

    Fit = tuple[int, int, list[complex], list[float]]  # start, end, phasors, and the error of voltage and current

# An error that is not worth another try, in counts.
_GOOD = 6
# Frames after the inception in which no breaker has opened yet: the fastest trip, and a two-cycle breaker.
_FIRST_STAGE = 68


def _fit(event: "Any", step: float, end: int, start: "int | None" = None) -> "Fit":
    """The phasors' error is judged by how they move when the weight is shifted to the later frames."""
    stretch = between(event, step, start or earliest(event, end), end)
    phasors, weights, count = stretch.phasors(), stretch.weights, stretch.count
    for n in range(count):
        weights[n] = 0x8000 + (weights[n] - 0x8000) * n // count
    stretch.weigh(weights)
    return stretch.start, end, phasors, [2 * size for size in scatter(phasors, stretch.phasors())]


def fits(event: "Any", step: float) -> "tuple[Fit, Fit | None]":
    """The steadiest fit; and that of the first stage, if it is steady and clearly another state."""
    window = event.window
    best = _fit(event, step, window.end)
    widest_start = best[0]
    # The skirt may hold an earlier stage of the fault, and the end may hold the far breaker's opening.
    for trim in (0, 6, 14, 36):
        end = window.end - trim
        if sum(best[3]) > _GOOD and (end - widest_start >= 28 if trim else window.start - widest_start >= 8):
            other = _fit(event, step, end, None if trim else window.start)
            if (4 if trim else 2) * sum(other[3]) < sum(best[3]):  # an earlier end has more of the transients
                best = other
    if best[1] > window.inception + _FIRST_STAGE + 14:
        first = _fit(event, step, window.inception + _FIRST_STAGE)
        if max(sum(scatter(first[2], best[2])) / 2, sum(best[3])) > 4 * sum(first[3]) + _GOOD:
            return best, first
    return best, None
