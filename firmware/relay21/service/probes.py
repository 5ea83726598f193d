"""The commands with which `relay21 check` looks at a new board's wires."""

from time import sleep_ms  # type: ignore[attr-defined]

from machine import Pin

from relay21.compat import TYPE_CHECKING, const
from relay21.sampling import ring
from relay21.service.sampler import FRAMES, POLE_CONTACTS, RUNNING

if TYPE_CHECKING:
    from relay21.service.service import Service
    from relay21.service.storage import Json

_COUNTING_MS = const(100)
_CONTACT_MS = const(1000)
_STEP_MS = const(10)
_CYCLE_WORDS = const(32 * 6)


def probe(service: "Service", what: str) -> "Json":
    relay = service.started_relay()
    if what == "rate":
        service.supervise()  # which brings the uptime up to date
        frames, began_ms = service.sampler.own[FRAMES], service.uptime_ms
        _wait(service, _COUNTING_MS)
        frames = service.sampler.own[FRAMES] - frames & 0xFFFF
        return {"frames_per_s": 1000 * frames / (service.uptime_ms - began_ms)}
    if what == "noise":
        if not service.sampler.own[RUNNING]:
            raise ValueError("the relay is not measuring: `status` says why")
        return {"noise_counts": [_noise(relay.ring, channel) for channel in range(6)]}
    if what == "wires":
        return _wires(service)
    raise ValueError("use probe rate, probe noise or probe wires")


def _wait(service: "Service", duration_ms: int) -> None:
    for _ in range(duration_ms // _STEP_MS):
        sleep_ms(_STEP_MS)
        service.supervise()


def _noise(samples: ring.Ring, channel: int) -> float:
    """The rms of what does not repeat from one cycle to the next, so a steady injection is left out."""
    words = samples.words
    places = range(ring.FIRST_FRAME + channel + _CYCLE_WORDS, len(words), 6)
    return float((sum(float(words[at] - words[at - _CYCLE_WORDS]) ** 2 for at in places) / len(places) / 2) ** 0.5)


def _wires(service: "Service") -> "Json":
    """Whether the ADC drives its two outputs. This takes the pins from the driver, so the board must then be reset."""
    sampler, pins = service.sampler, service.board.PINS
    if sampler.failure not in ("adc_silent", "adc_stuck"):
        raise ValueError("the wires are probed only while the ADC has failed")
    sampler.disconnect()
    service.restart_needed = True
    cs = Pin(pins["cs"], Pin.OUT, value=1)
    found = {"busy_driven": _is_driven(pins["busy"])}
    cs(0)  # DOUTA floats while CS is high
    found["data_driven"] = _is_driven(pins["miso"])
    cs(1)
    return found


def _is_driven(name: "int | str") -> bool:
    """A wire that nothing drives follows the pin's own weak pull."""
    levels = []
    for pull in (Pin.PULL_UP, Pin.PULL_DOWN):
        pin = Pin(name, Pin.IN, pull)
        sleep_ms(1)
        levels.append(pin())
    return levels != [1, 0]


def contact(service: "Service", name: str) -> "Json":
    """Close one contact for a second. Protection is off meanwhile, and starts again by itself."""
    names = [one for one in ("trip", "close", "pickup", "healthy") + POLE_CONTACTS if one in service.board.PINS]
    if name not in names:
        raise ValueError("the contacts are " + ", ".join(names))
    if service.hold == "injecting":
        raise ValueError("no contact closes in the test mode: send `inject stop` first")
    service.stand_down()
    pin = Pin(service.board.PINS[name], Pin.OUT, value=1)
    try:
        _wait(service, _CONTACT_MS)
    finally:
        pin(0)
    return {}
