"""Fits the fault's phasors in the window that the relay chose, and says how far they can be trusted.

A taper keeps the line's ringing and a CVT's transient out of the fit. Its skirt may reach back before the window.
"""

import math

from relay21.compat import TYPE_CHECKING
from relay21.locate.before import fit as fit_before
from relay21.locate.before import scatter
from relay21.locate.fitting import MOST_FRAMES, Stretch, table
from relay21.locate.loader import call
from relay21.locate.measurement import Measurement

if TYPE_CHECKING:
    from typing import Any

    from relay21.settings import Settings

# Frames after the inception that belong to the front end's filter.
_SETTLE = 10
_LONGEST = 144


def _all(stretch: Stretch) -> "list[complex]":
    return [stretch.phasor(channel) for channel in range(6)]


def _taper(count: int, power: float) -> "Any":
    return table((math.sin(math.pi * (n + 0.5) / count) ** power for n in range(count)), count)


def _tapered(stretch: Stretch) -> "tuple[list[complex], list[float]]":
    """The phasors, and their error judged by how they move when the weight is shifted to the later frames."""
    count = stretch.count
    taper = _taper(count, min(3, count / 24 - 0.5))
    later = table((), count)
    for n in range(count):
        later[n] = 0x8000 + (taper[n] - 0x8000) * n // count
    stretch.weigh(later)
    shifted = _all(stretch)
    stretch.weigh(taper)
    phasors = _all(stretch)
    return phasors, [2 * size for size in scatter(phasors, shifted)]


def _stretch(event: "Any", start: int, step: float) -> Stretch:
    count = event.window.end - start
    return Stretch(event.capture, start, count, event.window.inception, step, 3 if count > 56 else 2)


def _steadiest(event: "Any", step: float) -> "tuple[Stretch, list[complex], list[float]]":
    """The window with the skirt before it, or without when the fault was still changing there."""
    window = event.window
    start = min(window.start, max(window.inception + _SETTLE, window.end - _LONGEST))
    stretch = _stretch(event, start, step)
    phasors, errors = _tapered(stretch)
    if window.start - start > 8 and max(errors) > 2:
        short = _stretch(event, window.start, step)
        others, other_errors = _tapered(short)
        if 2 * sum(other_errors) < sum(errors):
            return short, others, other_errors
    return stretch, phasors, errors


def measure(event: "Any", settings: "Settings") -> Measurement:
    capture, window = event.capture, event.window
    step, before, floor, noise = fit_before(capture, window)
    stretch, phasors, errors = _steadiest(event, step)
    residuals = [stretch.residual(channel) for channel in range(6)]
    start, count = stretch.start, stretch.count

    if max(residuals[:3]) < 1.5 * noise[0] and max(residuals[3:]) < 1.5 * noise[1] + 1:
        stretch.weigh(_taper(count, 0.3))  # nothing but noise is left, and a flat window averages it best
        if all(stretch.residual(channel) < 1.5 * noise[channel // 3] + 0.5 for channel in range(6)):
            phasors = _all(stretch)

    saturated = False
    largest = [max(abs(phasor) for phasor in phasors[at : at + 3]) for at in (0, 3)]
    suspects = [k for k in (3, 4, 5) if residuals[k] > 0.003 * largest[1] + 2 and abs(phasors[k]) > 0.3 * largest[1]]
    if suspects:
        stretch = _stretch(event, max(min(window.start, window.inception + _SETTLE), window.end - MOST_FRAMES), step)
        stretch.weigh(_taper(stretch.count, 1))
        left = 0
        for channel in suspects:
            repaired = call("saturation", "repair", stretch, channel)
            if repaired:
                saturated = True
                left = max(left, repaired[1] / 2 + abs(repaired[0] - phasors[channel]) / 20)
                phasors[channel], residuals[channel] = repaired
                errors[1] = left

    scales = [settings.volts_per_count] * 3 + [settings.amps_per_count] * 3
    return Measurement(
        [phasor * scale for phasor, scale in zip(phasors, scales)],
        before and [phasor * scale for phasor, scale in zip(before, scales)],
        event.fault_type,
        event.forward,
        step / (6.283185307179586e-9 * capture.period_ns),
        event.inception_sample * capture.period_ns // 1000,
        (start - window.inception) / 32,
        count / 32,
        (errors[0] ** 2 + floor[0] ** 2 + 0.002) ** 0.5 * scales[0],
        (errors[1] ** 2 + floor[1] ** 2 + 0.002) ** 0.5 * scales[3],
        max(max(residuals[:3]) / (largest[0] + 1500), max(residuals[3:]) / (largest[1] + 20)) * 1.414,
        saturated,
        None if event.takagi_q16 is None else event.takagi_q16 / 65536,
    )
