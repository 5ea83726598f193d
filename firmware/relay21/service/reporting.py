"""From a finished record to its report: what the relay did, what it measured, and where the fault is."""

from relay21.compat import TYPE_CHECKING, const
from relay21.sampling.recorder import RELEASED

try:
    from relay21.locate.locator import locate

    _HAS_LOCATORS = True
except ImportError:  # a small board has Eq. 13 alone
    _HAS_LOCATORS = False

if TYPE_CHECKING:
    from relay21.fault.event import Event
    from relay21.locate.measurement import Measurement
    from relay21.service.service import Service
    from relay21.service.storage import Json
    from relay21.settings import Settings

_SAMPLE_MASK = const(0x3FFFFFFF)  # sample numbers wrap at 2**30
_SAMPLE_SIGN = const(0x20000000)

EQ13_ALONE = "This report holds Eq. 13 alone. On a PC, `relay21 events` completes the location from the record."
# Per unit. Further from the line than this, Eq. 13 says only that the fault is not on it.
_NEAREST, _FURTHEST = -0.1, 1.25
# What only the other locators can give
_UNKNOWN_TO_EQ13 = (
    "band_pu", "fault_resistance_ohm", "apparent_resistance_ohm", "refused", "section", "towers", "search_towers",
    "clock_offset_ms", "sync_deg", "measured_z1_ohm", "measured_z0_ohm", "measured_loop_x_ohm", "set_loop_x_ohm",
    "set_z1_ohm", "set_z0_ohm", "patrol_pu", "patrol_cause",
)  # fmt: skip


def report_oldest(service: "Service") -> None:
    """Analyse, measure, locate and file the oldest finished record. A trip is reported even if it cannot be located."""
    relay, reports, began_ms = service.started_relay(), service.reports, service.uptime_ms
    slot = relay.recorder.oldest_ready()
    reports.dropped += 1  # until it has been filed
    try:
        event = relay.poll()
    except Exception:  # or this record would be tried for ever, and hold up every later one
        relay.recorder.own[slot] = RELEASED
        raise
    assert event

    local, remote = _measure(service, event) if _HAS_LOCATORS else (None, None)
    relay.release(event)  # nothing below reads the samples, so the slot is free for another fault
    service.free_heap()  # the phasor fit makes room for the joint fit
    report = _facts(service, event, relay.sample_number, relay.settings)
    if event.kind == "fault":
        try:
            report.update(locate(relay.settings, local, remote) if _HAS_LOCATORS else _eq13(event, relay.settings))
        except Exception as error:
            service.note(error)
            report["warnings"] = ["The locator failed: " + repr(error)]

    service.free_heap()  # the report needs one large block
    report["measurement"] = local and local.to_dict()  # only now, to leave the locators its room
    service.supervise()
    report["location_ms"] = service.uptime_ms - began_ms
    reports.add(report, event.capture)
    reports.dropped -= 1


def revise(service: "Service", number: int, local: "Measurement", remote: "Measurement") -> None:
    """The far end's measurement came after the report was made."""
    service.reports.update(number, locate(service.started_relay().settings, local, remote))


def _measure(service: "Service", event: "Event") -> "tuple[Measurement | None, Measurement | str | None]":
    """This end's measurement; and the far end's, or why there is none."""
    local, remote = None, None
    try:
        from relay21.fault.phasors import measure  # a board holds it only while it is in use

        local = measure(event, service.started_relay().settings)
        if service.exchange and local and not service.injected:
            remote = service.exchange.share(event, local, service.reports.next_id)
    except Exception as error:
        service.note(error)
    return local, remote


def _facts(service: "Service", event: "Event", latest_sample: int, settings: "Settings") -> "Json":
    """A report with no location yet."""
    report, window, period_ns = event.report(), event.window, event.capture.period_ns
    service.supervise()
    age = 0 if service.injected else (latest_sample - event.inception_sample) & _SAMPLE_MASK
    report["uptime_ms"] = service.uptime_ms - age * period_ns // 1_000_000
    report["injected"] = service.injected
    report["window"] = window and {"start": window.start, "length": window.length}
    report["single_pole"] = settings["single_pole.enabled"]
    report["trip_ms"] = None
    if event.trip_sample is not None:
        samples = ((event.trip_sample - event.inception_sample) & _SAMPLE_MASK ^ _SAMPLE_SIGN) - _SAMPLE_SIGN
        report["trip_ms"] = samples * (period_ns / 1e6)
    report["frames"] = event.capture.count
    report["frequency_hz"] = settings.frequency_hz
    report["per_count"] = [settings.volts_per_count, settings.amps_per_count]
    report["ratios"] = [settings["system.vt_ratio"], settings["system.ct_ratio"]]
    report["distance_pu"] = report["distance"] = None
    report["warnings"] = []
    return report


def _eq13(event: "Event", settings: "Settings") -> "Json":
    """The keys of `locate`, from the analysis's own fixed-point distance."""
    answer: Json = {key: None for key in _UNKNOWN_TO_EQ13}
    answer.update(method=None, unit=settings["line.unit"], ends=1, estimates={}, resistances_ohm={})
    answer["warnings"] = [EQ13_ALONE]
    if event.takagi_q16 is not None:
        distance_pu = answer["estimates"]["takagi"] = event.takagi_q16 / 65536
        if _NEAREST < distance_pu < _FURTHEST:
            answer.update(distance_pu=distance_pu, distance=distance_pu * settings["line.length"], method="takagi")
    return answer
