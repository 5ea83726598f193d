"""What a fit leaves of each channel."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.stretches import between, taper

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.during import Fit


def measure(event: "Any", step: float, fit: "Fit", noise: "list[float]") -> "tuple[list[complex], list[float]]":
    """The phasors, made better if nothing but noise is left, and each channel's rms residual."""
    start, end, phasors, _ = fit
    stretch = between(event, step, start, end)
    residuals = [stretch.residual(channel) for channel in range(6)]
    if all(residuals[channel] < 1.5 * noise[channel // 3] + 0.5 for channel in range(6)):
        stretch.weigh(taper(stretch.count, 0.3))  # a flat window averages noise best
        if all(stretch.residual(channel) < 1.5 * noise[channel // 3] + 0.5 for channel in range(6)):
            phasors = stretch.phasors()
    return phasors, residuals
