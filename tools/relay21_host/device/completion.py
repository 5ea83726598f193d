"""Completes, on the PC, the location of a report that holds Eq. 13 alone."""

from array import array

import numpy as np
from numpy.typing import NDArray

from relay21 import bus
from relay21.fault.analysis import diagnose
from relay21.fault.event import ELEMENTS, Event
from relay21.fault.phasors import measure
from relay21.locate.locator import locate
from relay21.sampling import recorder
from relay21.sampling.capture import Capture
from relay21.service.reporting import EQ13_ALONE
from relay21.settings import Settings
from relay21_host.device import Report
from relay21_host.device.client import Device

_RECORD_GONE = "This report holds Eq. 13 alone, and its record has been overwritten, so the PC cannot complete it."
_OTHER_SETTINGS = "This report holds Eq. 13 alone. The settings have changed since, so the PC cannot complete it."
_COMPLETED = "The board gave Eq. 13 alone. The PC has completed the location from its record."
_ROUNDING_Q16 = 16  # Eq. 13 is in integers, so the PC differs from the board only by the rounding of the settings


def completed(device: Device, report: Report, counts: NDArray[np.int32] | None = None) -> Report:
    """The report as a board with the full build would have made it, from one end. Any other is returned as it is."""
    if EQ13_ALONE not in report["warnings"]:
        return report
    if not report["frames"]:
        return report | {"warnings": [_RECORD_GONE]}
    settings = device.settings()
    event = _event(report, device.record(report["id"]) if counts is None else counts)
    same_scale = np.allclose(report["per_count"], [settings.volts_per_count, settings.amps_per_count])
    if not same_scale or not _diagnose_as_reported(event, report, settings):
        return report | {"warnings": [_OTHER_SETTINGS]}
    local = measure(event, settings)
    located = locate(settings, local)
    return report | located | {"measurement": local and local.to_dict(), "warnings": [*located["warnings"], _COMPLETED]}


def _diagnose_as_reported(event: Event, report: Report, settings: Settings) -> bool:
    """Whether these settings give the board's own fault type and Eq. 13.

    In a power swing the type is the one that the relay tripped for, and not the record's. A report does not say
    whether there was a swing, so both are tried.
    """
    for flags in (0, bus.SWING):
        event.flags = flags
        diagnose(event, settings)
        apart_q16 = abs((event.takagi_q16 or 0) - (report["takagi_q16"] or 0))
        if event.fault_type == report["fault_type"] and apart_q16 <= _ROUNDING_Q16:
            return True
    return False


def _event(report: Report, counts: NDArray[np.int32]) -> Event:
    """What the relay did, and its record in a recorder of its own."""
    source = recorder.Recorder(1)
    slot = source.slots[0]
    source.store[: counts.size] = array("H", (counts + 0x8000).ravel().tolist())
    source.own[slot + recorder.FILLED] = len(counts)
    source.own[slot + recorder.FIRST_SAMPLE] = report["first_sample"]
    source.own[slot + recorder.SAMPLE_NS] = report["period_ns"]
    event = Event(Capture(source, slot))
    event.inception_sample, event.pickup_sample = report["inception_sample"], report["pickup_sample"]
    event.tripped, event.trip_sample = report["trip"], report["trip_sample"]
    event.started = sum(1 << ELEMENTS.index(name) for name in report["started"])
    event.selected_poles = report["selected_poles"]
    if event.tripped:
        event.tripped_phases = sum(1 << "ABCG".index(conductor) for conductor in report["fault_type"] or "")
    return event
