"""The waveforms as the relay sampled them, with its own signals beside them, as COMTRADE."""

from datetime import timedelta
from pathlib import Path

import numpy as np

from relay21 import bus
from relay21.fault.event import ELEMENTS
from relay21_host.errors import InputError
from relay21_host.frontend import units_per_count
from relay21_host.output import refuse_existing, refuse_foreign
from relay21_host.records import Analog, line_channels, write_comtrade
from relay21_host.records.writer import comtrade_paths
from relay21_host.replay import Result, Trace
from relay21_host.replay.trace import LOOPS
from relay21_host.report.timeline import traced

_STATION = "relay21 signals"
_FLAGS = ("TRIP", "PICKUP", "DISTURBED", "FORWARD", "REVERSE", "CLOSE", "ALARM", "SWING", "POLE_OPEN", "LOCKOUT")
_LINE_LENGTHS_SHOWN = 20  # of impedance; load can be far more, and would leave a fault few of the 16 bits


def _analog(trace: Trace, has_line: bool) -> list[Analog]:
    settings = trace.settings
    channels = line_channels(trace.samples, settings)
    for channel, step in zip(channels, units_per_count(settings), strict=True):
        channel.step = step
    rms = np.abs(trace.phasors) / np.sqrt(2)
    channels += [Analog(f"{one.name} RMS", one.unit, rms[:, at]) for at, one in enumerate(channels)]
    rated_ohm = 1000 * settings["system.voltage_kv"] / np.sqrt(3) / settings.rated_current_a
    step_ohm = (_LINE_LENGTHS_SHOWN * abs(settings["line.z1_ohm"]) if has_line else 4 * rated_ohm) / 32767
    for loop, ohms in zip(LOOPS, trace.loop_impedances.T, strict=True):
        channels += [
            Analog(f"{part} {loop}", "ohm", values, step=step_ohm)
            for part, values in (("R", ohms.real), ("X", ohms.imag))
        ]
    if not has_line:
        return channels
    length = settings["line.length"]
    return [*channels, Analog("DISTANCE", settings["line.unit"], trace.distance_pu * length, step=length / 8000)]


def write(result: Result, path: Path) -> Path:
    trace, record = traced(result), result.waveforms
    cfg, dat = comtrade_paths(path)
    if any(one and one.source.resolve() in (cfg.resolve(), dat.resolve()) for one in (record, result.remote_waveforms)):
        raise InputError(f"{cfg}: this is the record being replayed. Choose another name for the signals.")
    refuse_foreign(cfg, _STATION.encode())
    if not cfg.exists():
        refuse_existing(dat)
    status = {name: trace.flag(getattr(bus, name)) for name in _FLAGS}
    status |= {f"{name.upper()} START": trace.flag(1 << at, bus.STARTS) for at, name in enumerate(ELEMENTS)}
    if result.settings["single_pole.enabled"]:
        status |= {name: trace.flag(getattr(bus, name)) for name in ("TRIP_A", "TRIP_B", "TRIP_C")}
    times_s = trace.time_s - trace.time_s[0]
    rate_hz = (len(times_s) - 1) / times_s[-1]
    even = np.abs(times_s - np.arange(len(times_s)) / rate_hz).max() < 1e-6  # unless the relay tracked the frequency
    return write_comtrade(
        cfg,
        _analog(trace, result.has_line),
        rate_hz,
        result.settings.frequency_hz,
        status,
        station=_STATION,
        start=record.start + timedelta(seconds=trace.time_s[0]) if record.start and record.start.year < 9000 else None,
        trigger_s=max(0.0, (result.summary["inception_ms"] or 0) / 1000 - trace.time_s[0]),
        times_s=None if even else times_s,
        overwrite=True,
    )
