"""Boot and shut-down. Whatever fails here leaves tripping blocked and the console working, to say why."""

import gc
import sys
from time import sleep_us  # type: ignore[attr-defined]

from machine import Pin

from relay21.compat import TYPE_CHECKING
from relay21.sampling.recorder import FRAMES
from relay21.service.service import RECORD_SLOTS
from relay21.transient import call

if TYPE_CHECKING:
    from relay21.service.service import Service

_RESIDENT = ("settings", "sampling.capture")  # their objects stay, so a second copy of the code would be a waste
_RECORDS_BYTES = 2 * 12 * FRAMES * RECORD_SLOTS + 512  # an array is copied from a bytearray


def start(service: "Service") -> None:
    sampler, pins = service.sampler, service.board.PINS
    stage = "self_test"
    try:
        gc.threshold(50000)  # type: ignore[attr-defined]  # or what lives long would be strewn over the whole heap
        gc.collect()
        room = bytearray(_RECORDS_BYTES)  # set aside while the heap still has so much in one piece
        for name in _RESIDENT:
            __import__("relay21." + name)
        from relay21.relay import Relay, step
        from relay21.sampling.ad7606 import AD7606

        service.resident = [name for name in sys.modules if name != "relay21.service.startup"]
        call("service.storage", "resume", service)
        stage = "bad_settings"
        settings, weights = call("service.configuration", "load")
        del room
        gc.collect()
        relay = Relay(settings, RECORD_SLOTS)
        stage = "self_test"
        call("service.selftest", "run", relay)
        cs, reset = Pin(pins["cs"], Pin.OUT, value=1), Pin(pins["adc_reset"], Pin.OUT, value=0)
        adc = AD7606(service.board.adc_bus(), cs, reset, Pin(pins["busy"], Pin.IN, Pin.PULL_DOWN), weights)
        if settings["link.enabled"]:
            service.link = call("link.setup", "build", relay, service.board.link_uart(int(settings["link.baud"])))
        sampler.connect(adc, relay, step, service.link)
        service.relay = relay
        adc.start(sampler.interrupt, sleep_us)
        service.supervise()
        service.heard_ms = service.uptime_ms
        sampler.clock = service.board.SampleClock(relay.period_ns)
        for made in (service, relay, relay.recorder, service.console, sampler, sampler.clock, adc):
            _shed(type(made), "__init__")
        _shed(type(sampler), "connect")
        _shed(type(adc), "start")
        _shed(service.board, "adc_bus", "link_uart", "watchdog_fired")
    except Exception as error:
        service.relay = service.link = None
        sampler.fail("self_test" if isinstance(error, MemoryError) else stage)
        service.problem = str(error) or repr(error)


def _shed(owner: object, *names: str) -> None:
    """On a board, free code that runs only once."""
    for name in names if sys.implementation.name == "micropython" else ():
        delattr(owner, name)


def stop(service: "Service") -> None:
    """The contacts are already open. Keep the records, which the coming reset would lose."""
    sampler = service.sampler
    try:
        service.pause("paused")
        service.collect()
        service.call("storage", "save")
    finally:
        if sampler.clock:
            sampler.clock.stop()
            sampler.adc.stop()
