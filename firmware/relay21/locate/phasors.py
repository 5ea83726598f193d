"""From an event's capture to a measurement."""

from relay21.compat import TYPE_CHECKING
from relay21.locate import during
from relay21.locate.measurement import Measurement
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.settings import Settings


def _repair(event: "Any", step: float, end: int, phasors: "list[complex]", residuals: "list[float]") -> float:
    """Fit again the large currents that are not sinusoids. Returns their error if a CT saturated, else 0."""
    largest = max(abs(phasor) for phasor in phasors[3:])
    suspects = [k for k in (3, 4, 5) if residuals[k] > 0.003 * largest + 2 and abs(phasors[k]) > 0.3 * largest]
    error = 0
    if suspects:
        trim = event.window.end - end  # a small trim was only an attempt to escape the saturation
        stretch = during.widest(event, step, -1, trim if trim > during.LONGEST_TRIM else 0)
        stretch.weigh(during.taper(stretch.count, 1))
        for channel in suspects:
            repaired = call("locate.saturation", "repair", stretch, channel)
            if repaired:
                error = max(error, repaired[1] / 2 + abs(repaired[0] - phasors[channel]) / 20)
                phasors[channel], residuals[channel] = repaired
    return error


def measure(event: "Any", settings: "Settings") -> Measurement:
    period_ns = event.capture.period_ns
    step, before, floor, noise = call("locate.before", "fit", event.capture, event.window)
    start, count, phasors, errors, residuals = during.fit(event, step, before, noise)
    saturation_error = _repair(event, step, start + count, phasors, residuals)
    # What is left of a current that is no sinusoid may have moved its phasor too.
    errors[1] = max(saturation_error or errors[1], max(residuals[3:]) / 8)
    scales = [settings.volts_per_count] * 3 + [settings.amps_per_count] * 3
    # A tenth of the nominal voltage and a fortieth of the rated current keep noise from counting as distortion.
    distortions = [
        1.414 * max(residuals[at : at + 3]) / (max(abs(phasor) for phasor in phasors[at : at + 3]) + least)
        for at, least in ((0, 1500), (3, 20))
    ]
    return Measurement(
        [phasor * scale for phasor, scale in zip(phasors, scales)],
        before and [phasor * scale for phasor, scale in zip(before, scales)],
        event.fault_type,
        event.forward,
        frequency_hz=step / (6.283185307179586e-9 * period_ns),
        stamp_us=event.inception_sample * period_ns // 1000,
        start_cycles=(start - event.window.inception) / 32,
        cycles=count / 32,
        error_v=(errors[0] ** 2 + floor[0] ** 2 + 0.002) ** 0.5 * scales[0],
        error_a=(errors[1] ** 2 + floor[1] ** 2 + 0.002) ** 0.5 * scales[3],
        distortion=max(distortions),
        saturated=saturation_error > 0,
        takagi=None if event.takagi_q16 is None else event.takagi_q16 / 65536,
    )
