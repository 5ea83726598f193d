"""A board's record as COMTRADE."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from relay21.service.harmonics import spectrum
from relay21_host.device import Report
from relay21_host.device.client import Device
from relay21_host.device.played import samples_between
from relay21_host.errors import InputError
from relay21_host.frontend import CHANNELS
from relay21_host.records import Analog, write_comtrade


def choose(device: Device, number: int | None) -> Report:
    """The event with that id; by default the latest real trip, or else the latest event."""
    if number is not None:
        return device.event(number)
    latest = None
    for known in reversed(device.command("events")["ids"]):
        event = device.event(known)
        if event["trip"] and not event["injected"]:
            return event
        latest = latest or event
    if latest is None:
        raise InputError(f"{device.port.name}: the board holds no events")
    return latest


def write_record(path: Path, event: Report, counts: NDArray[np.int32], overwrite: bool = False) -> Path:
    """The exact ADC counts, scaled as when they were taken, whatever the settings are now."""
    analog = []
    for at, name in enumerate(CHANNELS):
        step, ratio = event["per_count"][at // 3], event["ratios"][at // 3]
        analog.append(Analog(name.upper(), "VA"[at // 3], counts[:, at] * step, name[1].upper(), ratio, step=step))
    frames, first = np.arange(len(counts)), event["first_sample"]
    # A report tells when each signal rose, and not when it fell.
    marks = {name.upper() + " FROM": event[name + "_sample"] for name in ("pickup", "trip")}
    status = {name: frames >= (len(frames) if at is None else samples_between(first, at)) for name, at in marks.items()}
    trigger_s = samples_between(first, event["inception_sample"]) * event["period_ns"] * 1e-9
    start = None
    if event["time_ms"]:
        start = datetime.fromtimestamp(event["time_ms"] / 1000, UTC) - timedelta(seconds=trigger_s)
    station = f"relay21 event {event['id']}" + (" INJECTED TEST" if event["injected"] else "")
    rate_hz = 1e9 / event["period_ns"]
    return write_comtrade(
        path,
        analog,
        rate_hz,
        event["frequency_hz"],
        status,
        station=station,
        start=start,
        trigger_s=trigger_s,
        overwrite=overwrite,
    )


def harmonics(event: Report, counts: NDArray[np.int32]) -> dict[str, Report]:
    """What the console's `harmonics` gives by default, for every channel."""
    first = min(event["window"]["start"] if event["window"] else 0, len(counts) - 32)
    cycle = counts[first : first + 32] * np.repeat(event["per_count"], 3)
    return {name: spectrum(cycle[:, at].tolist()) for at, name in enumerate(CHANNELS)}
