"""The first half of a report: all that needs the record. After it, the record's slot is free for another fault."""

from relay21.compat import TYPE_CHECKING
from relay21.fault.phasors import measure

if TYPE_CHECKING:
    from typing import Any

    from relay21.fault.event import Event
    from relay21.service.service import Service


def examine(service: "Service", event: "Event") -> "tuple[dict[str, Any], Any, Any, Any]":
    """The report so far; this end's measurement; the far end's, or why there is none; and the record."""
    relay, local, remote = service.relay, None, None
    try:
        local = measure(event, relay.settings)
        if service.link and local and not service.injected:
            remote = service.link.share(event, local, service.next_id)
    except Exception as error:  # a trip must be reported even when it cannot be measured
        service.service_errors += 1
        service.problem = repr(error)
    relay.release(event)
    return _facts(service, event), local, remote, event.capture


def _facts(service: "Service", event: "Event") -> "dict[str, Any]":
    facts, window, settings = event.report(), event.window, service.relay.settings
    period_ns = event.capture.period_ns
    service.supervise()
    age = 0 if service.injected else service.relay.sample_number - event.inception_sample & 0x3FFFFFFF
    facts["uptime_ms"] = service.uptime_ms - age * period_ns // 1000000
    facts["injected"] = service.injected
    facts["window"] = window and {"start": window.start, "length": window.length}
    facts["trip_ms"] = None
    if event.trip_sample is not None:
        samples = (event.trip_sample - event.inception_sample & 0x3FFFFFFF ^ 0x20000000) - 0x20000000
        facts["trip_ms"] = samples * (period_ns / 1e6)
    facts["frames"] = event.capture.count
    facts["frequency_hz"] = settings.frequency_hz
    facts["per_count"] = [settings.volts_per_count, settings.amps_per_count]
    facts["ratios"] = [settings["system.vt_ratio"], settings["system.ct_ratio"]]
    return facts
