"""The test mode in which the host supplies the samples.

The interrupt leaves the relay alone meanwhile, and nothing here knows a pin, so no contact can operate. The relay's
state is wiped on the way in and on the way out.
"""

import binascii
from array import array

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.sampling.ring import push

if TYPE_CHECKING:
    from typing import Any

    from relay21.service.service import Service

_REPORTED = const(1 + 2 + 4 + 8 + 16 + 32)  # TRIP, PICKUP, CLOSE, PERMIT, ALARM, ARMED


def inject(service: "Service", action: str, text: str = "") -> "dict[str, Any]":
    if not service.relay:
        raise ValueError("the relay has not started: `status` says why")
    if action == "start":
        return _start(service)
    if service.hold != "injecting":
        raise ValueError("the relay is not in test mode: send `inject start` first")
    if action == "data":
        return _feed(service, text)
    if action == "breaker" and text in ("open", "closed"):
        service.relay.set_input(bus.IN_BREAKER, int(text == "closed"))
    elif action == "stop":
        service.pause(None)
    else:
        raise ValueError("use inject start, inject data BASE64, inject breaker open|closed or inject stop")
    return {}


def _start(service: "Service") -> "dict[str, Any]":
    """Also ends the shot before, if there was one."""
    service.stand_down(service.hold)
    if any(entry[3] for entry in service.reports):
        service.call("storage", "save")  # or injected faults would take the place of real records
    service.hold = "injecting"
    service.relay.set_input(bus.IN_BREAKER, 0)
    return {"period_ns": service.relay.period_ns}


def _feed(service: "Service", text: str) -> "dict[str, Any]":
    """Stops after a frame that changes the period, because the host has timed the rest by the old one."""
    data = binascii.a2b_base64(text)
    if not data or len(data) % 12:
        raise ValueError("inject data takes whole frames of 12 bytes, in base64")
    relay, frames = service.relay, array("H", bytearray(data))
    service.fresh, service.injected = False, True
    before = relay.bus[bus.FLAGS] & _REPORTED
    changes = []
    for taken in range(len(data) // 12):
        push(relay.ring.words, frames, 6 * taken)
        flags = relay.step()
        if flags & _REPORTED != before:
            before = flags & _REPORTED
            changes.append([relay.sample_number, before])
        if flags & bus.RETIME:
            break
    return {"taken": taken + 1, "sample": relay.sample_number, "period_ns": relay.period_ns, "changes": changes}
