"""From an event to a measurement: floating-point phasors, and how far they can be trusted."""

import math

from relay21.compat import const
from relay21.fault import stages
from relay21.fault.event import Event
from relay21.fault.fitting import taper
from relay21.locate.loops import I
from relay21.locate.measurement import Measurement
from relay21.settings import Settings

_CYCLE = const(32)  # frames
# A residual is noise alone while it is under this many times the pre-fault noise, plus the ADC's rounding in counts.
_NOISE_MARGIN = const(1.5)
_ROUNDING = const(0.5)
_NEARLY_FLAT = const(0.3)  # the power of a taper
# A CT may have saturated if it carries this share of the largest current, and its residual is this share of that
# current plus this many counts of noise.
_HEAVY = const(0.3)
_SUSPECT_RESIDUAL = const(0.003)
_SUSPECT_COUNTS = const(2)
# A phasor's error: of a repaired current's residual, of how far the repair moved it, and of any current's residual.
_OF_REPAIRED_RESIDUAL = 1 / 2
_OF_REPAIR = 1 / 20
_OF_RESIDUAL = 1 / 8
_LEAST_VARIANCE = const(0.002)  # counts squared: what rounding leaves in a phasor
# A tenth of the nominal voltage and a fortieth of the rated current, in counts, keep noise from counting as distortion.
_LEAST_VOLTAGE = const(1500)
_LEAST_CURRENT = const(20)
# A voltage may hold a long arc's harmonics when its residual is this many counts more than so many times its noise.
_ARC_RESIDUAL = const(300)
_ARC_NOISES = const(1.5)
_PEAK = const(1.414)  # over rms


def measure(event: Event, settings: Settings) -> "Measurement | None":
    """None when the event has no window or no fault type. Its capture may be any object shaped like a Capture."""
    if event.window is None or event.fault_type is None:
        return None
    capture, window = event.capture, event.window
    before = stages.before_fault(capture, window)
    during = stages.FaultStages(capture, window, before.step)
    fit = during.steadiest()
    first = during.first_stage(fit, event.fault_type, before.phasors) if before.phasors else None
    stage_end = during.end
    if first and during.are_distinct(first, fit):
        fit, stage_end, first = first, first.end, None

    residuals = [fit.stretch.residual(channel) for channel in range(6)]
    phasors = _flat_phasors(fit, residuals, before.noise) or fit.phasors
    arc_pu = _arc(settings, event.fault_type, fit, residuals, before)
    # A long arc flattens the current about its zeros much as a CT's core does, but a CT leaves the voltage alone.
    repair_error = 0 if arc_pu else _repair_currents(during, stage_end, phasors, residuals)
    # What is left of a current that is no sinusoid may have moved its phasor too.
    error_i = max(repair_error or fit.error_i, _OF_RESIDUAL * max(residuals[I:]))
    before_error_v, before_error_i = before.errors

    scales = [settings.volts_per_count] * 3 + [settings.amps_per_count] * 3
    measured = Measurement(
        [phasor * scale for phasor, scale in zip(phasors, scales)],
        before.phasors and [phasor * scale for phasor, scale in zip(before.phasors, scales)],
        event.fault_type,
        event.forward,
        frequency_hz=before.step / (2e-9 * math.pi * capture.period_ns),
        stamp_us=event.inception_sample * capture.period_ns // 1000,
        start_cycles=(fit.start - window.inception) / _CYCLE,
        cycles=(fit.end - fit.start) / _CYCLE,
        error_v=(fit.error_v**2 + before_error_v**2 + _LEAST_VARIANCE) ** 0.5 * settings.volts_per_count,
        error_a=(error_i**2 + before_error_i**2 + _LEAST_VARIANCE) ** 0.5 * settings.amps_per_count,
        distortion=max(
            _distortion(phasors[:I], residuals[:I], _LEAST_VOLTAGE),
            _distortion(phasors[I:], residuals[I:], _LEAST_CURRENT),
        ),
        saturated=repair_error > 0,
        takagi=None if event.takagi_q16 is None else event.takagi_q16 / 65536,
        arc_pu=arc_pu,
    )
    if first:
        measured.early = [phasor * scale for phasor, scale in zip(first.phasors, scales)]
        measured.early_error_v = measured.error_v + first.error_v * settings.volts_per_count
        measured.early_error_a = measured.error_a + first.error_i * settings.amps_per_count
    return measured


def _arc(
    settings: Settings, fault_type: str, fit: stages.Fit, residuals: "list[float]", before: stages.Prefault
) -> float:
    """The line that a long arc from one phase to earth seems to add."""
    phase = "ABC".index(fault_type[0])
    if fault_type[1] != "G" or not before.phasors or residuals[phase] < _ARC_RESIDUAL + _ARC_NOISES * before.noise[0]:
        return 0
    from relay21.fault import arc  # a board holds it only while it is in use

    if not arc.shows_in(fit.stretch, phase, before.step, _PEAK * residuals[phase]):
        return 0
    return arc.extra_line(settings, fit.stretch, phase, before.step, fit.phasors, before.phasors)


def _flat_phasors(fit: stages.Fit, residuals: "list[float]", noise: "list[float]") -> "list[complex] | None":
    """Better phasors, if nothing but noise is left: a flat window averages noise best."""
    limits = [_NOISE_MARGIN * noise[channel // 3] + _ROUNDING for channel in range(6)]
    if all(residual < limit for residual, limit in zip(residuals, limits)):
        stretch = fit.stretch
        stretch.weigh(taper(stretch.count, _NEARLY_FLAT))
        if all(stretch.residual(channel) < limit for channel, limit in enumerate(limits)):
            return stretch.phasors()
    return None


def _repair_currents(during: stages.FaultStages, end: int, phasors: "list[complex]", residuals: "list[float]") -> float:
    """Replace the phasor and residual of each current that saturated. Returns the worst one's error, or 0."""
    largest = max(abs(phasor) for phasor in phasors[I:])
    limit = _SUSPECT_RESIDUAL * largest + _SUSPECT_COUNTS
    suspects = [k for k in range(I, I + 3) if residuals[k] > limit and abs(phasors[k]) > _HEAVY * largest]
    if not suspects:
        return 0
    from relay21.fault import saturation  # a board holds it only while it is in use

    stretch, error = during.stretch(end, power=1), 0.0
    for channel in suspects:
        repaired = saturation.repair(stretch, channel)
        if repaired:
            phasor, residual = repaired
            error = max(error, _OF_REPAIRED_RESIDUAL * residual + _OF_REPAIR * abs(phasor - phasors[channel]))
            phasors[channel], residuals[channel] = phasor, residual
    return error


def _distortion(phasors: "list[complex]", residuals: "list[float]", least: float) -> float:
    return _PEAK * max(residuals) / (max(abs(phasor) for phasor in phasors) + least)
