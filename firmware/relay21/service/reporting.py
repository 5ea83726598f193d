"""Turns a finished disturbance into a report, and keeps as many reports in RAM as the heap has room for."""

import gc
import json

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.locator import locate
from relay21.locate.measurement import Measurement, measure

if TYPE_CHECKING:
    from typing import Any

    from relay21.event import Event
    from relay21.service.service import Service

_FEWEST = const(3)
_MOST = const(64)
_RESERVE_BYTES = const(40000)  # for the locators and the console


def report(service: "Service", event: "Event") -> None:
    relay, injected = service.relay, service.injected
    service.supervise()
    began_ms = service.uptime_ms
    age = relay.sample_number - event.inception_sample & 0x3FFFFFFF
    located: dict[str, Any] = {"distance_pu": None, "distance": None, "warnings": []}
    measured = None
    try:
        try:
            measured = measure(event, relay.settings)
        finally:
            relay.release(event)
        if event.kind == "fault":
            shared = service.link and measured and not injected
            remote = service.link.share(event, measured, service.next_id) if shared else None
            located = locate(relay.settings, measured, remote)
    except Exception as error:  # a trip must be reported even when it cannot be located
        service.service_errors += 1
        service.problem = repr(error)
        located["warnings"] = ["The locator failed: " + service.problem]
    service.supervise()
    located.update(_facts(event, relay.settings))
    located["measurement"] = measured and measured.to_dict()
    located["id"] = service.next_id
    located["injected"] = injected
    located["uptime_ms"] = began_ms - (0 if injected else age * (event.capture.period_ns // 1000) // 1000)
    located["location_ms"] = service.uptime_ms - began_ms
    rank = 0 if injected else 2 if event.tripped else 1
    service.reports.append((service.next_id, json.dumps(located), event.capture, rank))
    service.next_id += 1
    del located, measured
    _make_room(service)


def revise(service: "Service", number: int, local: Measurement, remote: Measurement) -> None:
    """The far end's measurement came after the report was made: locate again, from both ends."""
    located = locate(service.relay.settings, local, remote)
    for at, entry in enumerate(service.reports):
        if entry[0] == number:
            revised = json.loads(entry[1])
            revised.update(located)
            service.reports[at] = (number, json.dumps(revised)) + entry[2:]


def _facts(event: "Event", settings: "Any") -> "dict[str, Any]":
    facts, window = event.report(), event.window
    facts["version"] = 1
    facts["window"] = window and {"start": window.start, "length": window.length}
    facts["trip_ms"] = None
    if event.trip_sample is not None:
        samples = (event.trip_sample - event.inception_sample & 0x3FFFFFFF ^ 0x20000000) - 0x20000000
        facts["trip_ms"] = samples * (event.capture.period_ns / 1e6)
    facts["frames"] = event.capture.count
    facts["frequency_hz"] = settings.frequency_hz
    facts["per_count"] = [settings.volts_per_count, settings.amps_per_count]
    facts["ratios"] = [settings["system.vt_ratio"], settings["system.ct_ratio"]]
    return facts


def _make_room(service: "Service") -> None:
    """Injected reports go first and trips last, each oldest first. The newest always stays."""
    reports = service.reports
    while len(reports) > _FEWEST:
        gc.collect()
        if len(reports) <= _MOST and gc.mem_free() > _RESERVE_BYTES:  # type: ignore[attr-defined]
            return
        reports.remove(min(reports[:-1], key=lambda entry: (entry[3], entry[0])))
        service.dropped_reports += 1
