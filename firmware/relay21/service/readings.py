"""The commands that show the relay's state, and the small ones that change it."""

import cmath
import gc
import sys

from relay21 import VERSION, bus
from relay21.compat import TYPE_CHECKING
from relay21.meter import loop_impedances, phasors
from relay21.service.sampler import FRAMES, RUNNING, SHOWN

if TYPE_CHECKING:
    from typing import Any

    from relay21.service.service import Service

_NAMES = "trip pickup close permit alarm armed disturbed vt_failed swing load_block pole_open line_dead lockout"
_BITS = (bus.TRIP, bus.PICKUP, bus.CLOSE, bus.PERMIT, bus.ALARM, bus.ARMED, bus.DISTURBED)
_MORE_BITS = (bus.VT_FAILED, bus.SWING, bus.LOAD_BLOCK, bus.POLE_OPEN, bus.LINE_DEAD, bus.LOCKOUT)


def status(service: "Service") -> "dict[str, Any]":
    sampler, relay = service.sampler, service.relay
    flags = relay.bus[bus.FLAGS] if sampler.own[RUNNING] else 0
    count = -1
    while count != sampler.own[FRAMES]:  # until both are of the same sample
        count, sample_number = sampler.own[FRAMES], relay and relay.sample_number
    return {
        "version": VERSION,
        "board": service.board.NAME,
        "micropython": "%d.%d.%d" % sys.implementation.version[:3],
        "mode": service.hold or ("failed" if sampler.failure else "protecting" if flags & bus.ARMED else "starting"),
        "healthy": sampler.own[SHOWN] & (bus.ARMED | bus.ALARM) == bus.ARMED,
        "failure": sampler.failure,
        "failures": sampler.failures,
        "problem": repr(sampler.error) if sampler.error else service.problem,
        "flags": [name for name, bit in zip(_NAMES.split(), _BITS + _MORE_BITS) if flags & bit],
        "breaker_closed": bool(sampler.breaker()),
        "trip_led": bool(sampler.trip_led()),
        "uptime_ms": service.uptime_ms,
        "frames_read": count,
        "sample_number": sample_number,
        "period_ns": relay and relay.period_ns,
        "last_event": service.next_id - 1,
        "unsaved": sum(1 for entry in service.reports if entry[3]),
        "lost_records": relay and relay.recorder.lost,
        "dropped_reports": service.dropped_reports,
        "service_errors": service.service_errors,
        "restart_needed": service.restart_needed,
        "link": service.link and service.link.status(),
        "heap_free": gc.mem_free(),  # type: ignore[attr-defined]
    }


def meter(service: "Service") -> "dict[str, Any]":
    if not (service.sampler.own[RUNNING] or service.hold == "injecting"):
        raise ValueError("the relay is not measuring: `status` says why")
    relay = service.relay
    counts, settings = phasors(relay), relay.settings
    units = [settings.volts_per_count] * 3 + [settings.amps_per_count] * 3
    rms = [count * unit * 0.70710678 for count, unit in zip(counts, units)]
    reference = next((count for count in counts if abs(count) > 8), 1)
    power = sum(rms[at] * complex(rms[at + 3].real, -rms[at + 3].imag) for at in range(3)) / 1e6
    return {
        "rms": [abs(phasor) for phasor in rms],
        "angle_deg": [cmath.phase(count / reference) * 57.29578 for count in counts],
        "frequency_hz": 31250000 / relay.period_ns,
        "p_mw": power.real,
        "q_mvar": power.imag,
        "loops_ohm": [None if ohms is None else [ohms.real, ohms.imag] for ohms in loop_impedances(relay)],
        "injected": service.hold == "injecting",
    }


def clock(service: "Service", unix_ms: str) -> "dict[str, Any]":
    if not 0 < int(unix_ms) < 10**13:
        raise ValueError("give the time as milliseconds since 1970, UTC")
    service.epoch_ms = int(unix_ms) - service.uptime_ms
    return {}


def clear(service: "Service") -> "dict[str, Any]":
    service.sampler.trip_led(service.sampler.own[SHOWN] & bus.TRIP)
    return {}


def pause(service: "Service") -> "dict[str, Any]":
    service.pause("paused")
    return {}


def resume(service: "Service") -> "dict[str, Any]":
    if service.hold:
        service.pause(None)
    return {}
