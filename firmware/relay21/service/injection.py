"""The test mode in which the host supplies the samples.

The interrupt leaves the relay alone meanwhile, and nothing here knows a pin, so no contact can operate. The relay's
state is wiped on the way in and on the way out.
"""

import binascii
from array import array

from relay21 import bus
from relay21.compat import TYPE_CHECKING
from relay21.sampling.ring import push
from relay21.service import storage

if TYPE_CHECKING:
    from relay21.relay import Relay
    from relay21.service.service import Service
    from relay21.service.storage import Json

_REPORTED = (
    bus.TRIP | bus.PICKUP | bus.CLOSE | bus.PERMIT | bus.ALARM | bus.ARMED | bus.TRIP_A | bus.TRIP_B | bus.TRIP_C
)


def inject(service: "Service", action: str, text: str = "") -> "Json":
    relay = service.started_relay()
    if action == "start":
        return _start(service, relay)
    if service.hold != "injecting":
        raise ValueError("the relay is not in test mode: send `inject start` first")
    if action == "data":
        return _feed(service, relay, text)
    if action == "breaker" and text in ("open", "closed"):
        relay.set_input(bus.IN_BREAKER, int(text == "closed"))
    elif action == "poles" and text in ("none", "A", "B", "C", "AB", "AC", "BC", "ABC"):
        relay.set_input(bus.IN_POLES, sum(1 << bit for bit in range(3) if "ABC"[bit] in text))
    elif action == "stop":
        service.pause(None)
    else:
        raise ValueError("use inject start, data BASE64, breaker open|closed, poles ABC|BC|...|none, or stop")
    return {}


def _start(service: "Service", relay: "Relay") -> "Json":
    """Also ends the shot before, if there was one."""
    service.stand_down()
    storage.save(service)  # or injected faults would take the place of real records
    service.hold = "injecting"
    relay.set_input(bus.IN_BREAKER, 0)
    relay.set_input(bus.IN_POLES, 0)
    return {"period_ns": relay.period_ns}


def _feed(service: "Service", relay: "Relay", text: str) -> "Json":
    """Stops after a frame that changes the period, because the host has timed the rest by the old one."""
    data = binascii.a2b_base64(text)
    if not data or len(data) % storage.FRAME_BYTES:
        raise ValueError("inject data takes whole frames of 12 bytes, in base64")
    frames = array("H", bytearray(data))
    service.fresh, service.injected = False, True
    before = relay.bus[bus.FLAGS] & _REPORTED
    changes = []
    for taken in range(len(data) // storage.FRAME_BYTES):
        push(relay.ring.words, frames, 6 * taken)
        flags = relay.step()
        if flags & _REPORTED != before:
            before = flags & _REPORTED
            changes.append([relay.sample_number, before])
        if flags & bus.RETIME:
            break
    return {"taken": taken + 1, "sample": relay.sample_number, "period_ns": relay.period_ns, "changes": changes}
