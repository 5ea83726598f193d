"""The commands that show the relay's state."""

import cmath
import gc
import math
import sys

from relay21 import VERSION, bus
from relay21.compat import TYPE_CHECKING, const
from relay21.meter import loop_impedances, phasors
from relay21.service import storage
from relay21.service.sampler import FRAMES, RUNNING, SHOWN

if TYPE_CHECKING:
    from relay21.service.service import Service
    from relay21.service.storage import Json

_FLAGS = (
    ("trip", bus.TRIP),
    ("trip_a", bus.TRIP_A),
    ("trip_b", bus.TRIP_B),
    ("trip_c", bus.TRIP_C),
    ("pickup", bus.PICKUP),
    ("close", bus.CLOSE),
    ("permit", bus.PERMIT),
    ("alarm", bus.ALARM),
    ("armed", bus.ARMED),
    ("disturbed", bus.DISTURBED),
    ("vt_failed", bus.VT_FAILED),
    ("swing", bus.SWING),
    ("load_block", bus.LOAD_BLOCK),
    ("pole_open", bus.POLE_OPEN),
    ("single_pole_cycle", bus.SINGLE_POLE_CYCLE),
    ("line_dead", bus.LINE_DEAD),
    ("lockout", bus.LOCKOUT),
)
_NOISE_COUNTS = const(8)  # a smaller phasor has no angle to refer the others to


def _poles_closed(service: "Service") -> "str | None":
    """By their inputs, such as "BC"; None when the relay does not read them."""
    if not (service.relay and service.relay.settings["single_pole.enabled"] and service.sampler.pole_inputs):
        return None
    return "".join(name for name, pin in zip("ABC", service.sampler.pole_inputs) if pin())


def status(service: "Service") -> "Json":
    sampler, relay = service.sampler, service.relay
    gc.collect()
    heap_free = gc.mem_free()  # type: ignore[attr-defined]
    flags = relay.bus[bus.FLAGS] if relay and sampler.own[RUNNING] else 0
    worst_us, mean_us = sampler.timing()
    frames_read = -1
    while frames_read != sampler.own[FRAMES]:  # until both are of the same sample
        frames_read, sample_number = sampler.own[FRAMES], relay and relay.sample_number
    return {
        "version": VERSION,
        "board": service.board.NAME,
        "micropython": "%d.%d.%d" % sys.implementation.version[:3],
        "mode": service.hold or ("failed" if sampler.failure else "protecting" if flags & bus.ARMED else "starting"),
        "healthy": sampler.own[SHOWN] & (bus.ARMED | bus.ALARM) == bus.ARMED,
        "failure": sampler.failure,
        "failures": sampler.failures,
        "problem": repr(sampler.error) if sampler.error else service.problem,
        "traceback": service.latest_traceback() or storage.old_traceback(),
        "self_test": service.self_test,
        "debug": service.debug,
        "flags": [name for name, bit in _FLAGS if flags & bit],
        "breaker_closed": bool(sampler.breaker()),
        "poles_closed": _poles_closed(service),
        "trip_led": bool(sampler.trip_led()),
        "uptime_ms": service.uptime_ms,
        "frames_read": frames_read,
        "sample_number": sample_number,
        "period_ns": relay and relay.period_ns,
        "last_event": service.reports.next_id - 1,
        "unsaved": len(service.reports.unsaved()),
        "lost_records": relay and relay.recorder.lost,
        "dropped_reports": service.reports.dropped,
        "service_errors": service.service_errors,
        "restart_needed": service.restart_needed,
        "link": service.link and service.link.status(),
        "worst_sample_us": worst_us,
        "mean_sample_us": mean_us,
        "heap_free": heap_free,
    }


def meter(service: "Service") -> "Json":
    if not (service.sampler.own[RUNNING] or service.hold == "injecting"):
        raise ValueError("the relay is not measuring: `status` says why")
    relay = service.started_relay()
    counts, settings = phasors(relay), relay.settings
    units = [settings.volts_per_count] * 3 + [settings.amps_per_count] * 3
    rms = [count * unit / math.sqrt(2) for count, unit in zip(counts, units)]
    reference = next((count for count in counts if abs(count) > _NOISE_COUNTS), 1)
    power = sum(rms[at] * complex(rms[at + 3].real, -rms[at + 3].imag) for at in range(3)) / 1e6
    return {
        "rms": [abs(phasor) for phasor in rms],
        "angle_deg": [math.degrees(cmath.phase(count / reference)) for count in counts],
        "frequency_hz": 1e9 / 32 / relay.period_ns,
        "p_mw": power.real,
        "q_mvar": power.imag,
        "loops_ohm": [None if ohms is None else [ohms.real, ohms.imag] for ohms in loop_impedances(relay)],
        "injected": service.hold == "injecting",
    }
