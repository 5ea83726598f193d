"""From an event's capture to a measurement."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.measurement import Measurement
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.settings import Settings


def measure(event: "Any", settings: "Settings") -> Measurement:
    period_ns = event.capture.period_ns
    step, before, floor, noise = call("locate.before", "fit", event.capture, event.window)
    fit, first = call("locate.during", "fits", event, step)
    latest = event.window.end
    if first and before and call("locate.stages", "same_fault", event.fault_type, first[2], fit[2], before):
        fit, latest = first, first[1]
    start, end, _, errors = fit
    phasors, residuals = call("locate.residuals", "measure", event, step, fit, noise)
    largest = max(abs(phasor) for phasor in phasors[3:])
    suspects = [k for k in (3, 4, 5) if residuals[k] > 0.003 * largest + 2 and abs(phasors[k]) > 0.3 * largest]
    saturation_error = 0
    repaired = call("locate.saturation", "repair", event, step, latest, suspects) if suspects else []
    for channel, phasor, residual in repaired:
        saturation_error = max(saturation_error, residual / 2 + abs(phasor - phasors[channel]) / 20)
        phasors[channel], residuals[channel] = phasor, residual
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
        cycles=(end - start) / 32,
        error_v=(errors[0] ** 2 + floor[0] ** 2 + 0.002) ** 0.5 * scales[0],
        error_a=(errors[1] ** 2 + floor[1] ** 2 + 0.002) ** 0.5 * scales[3],
        distortion=max(distortions),
        saturated=saturation_error > 0,
        takagi=None if event.takagi_q16 is None else event.takagi_q16 / 65536,
    )
