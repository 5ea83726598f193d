"""Boot. Whatever fails here leaves tripping blocked and the console working, to say why."""

import gc
import os
from time import ticks_ms  # type: ignore[attr-defined]

from machine import Pin

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.link.link import Link
from relay21.relay import Relay
from relay21.sampling.ad7606 import AD7606, SpiReader
from relay21.service import configuration, storage

try:
    from relay21.link.exchange import Exchange

    _HAS_TELEGRAMS = True
except ImportError:  # a small board has the permissive scheme alone
    _HAS_TELEGRAMS = False

if TYPE_CHECKING:
    from relay21.sampling.ad7606 import Reader
    from relay21.service.hardware import Board
    from relay21.service.sampler import Sampler
    from relay21.service.service import Service

_DEBUG = "debug.txt"  # `deploy --debug` leaves it
_SAVE_WHEN = {"on_request": 0, "line_open": bus.NO_CURRENT, "quiet": bus.ARMED}
_COLLECT_EVERY_BYTES = const(50000)  # seldom, for a location makes much garbage


def start(service: "Service") -> None:
    board, sampler = service.board, service.sampler
    blame = "self_test"  # the failure that an exception counts as
    try:
        service.debug = _DEBUG in os.listdir()
        storage.recall(service)

        blame = "bad_settings"
        settings, weights = configuration.load()
        _check_pole_pins(sampler, bool(settings["single_pole.enabled"]))
        gc.collect()  # the records need the largest block of all
        relay = Relay(settings, configuration.RECORD_SLOTS)

        blame = "self_test"
        gc.collect()  # the reader may need a large block too, so it comes before the self-test
        adc = AD7606(_adc_reader(board), Pin(board.PINS["adc_reset"], Pin.OUT, value=0), weights)
        service.self_test = _self_test(relay)
        service.save_when = _SAVE_WHEN[settings["events.save"]]
        if settings["link.enabled"]:
            _start_link(service, relay)
        service.relay = relay
        sampler.connect(adc, relay, service.link)
        service.supervise()
        service.heard_ticks_ms = ticks_ms()
        sampler.clock = board.SampleClock(relay.period_ns)
    except Exception as error:
        service.relay = service.link = service.exchange = None
        sampler.fail("self_test" if isinstance(error, MemoryError) else blame)
        service.problem = str(error) or repr(error)
        service.keep_traceback(error)
    gc.threshold(_COLLECT_EVERY_BYTES)  # type: ignore[attr-defined]


def _self_test(relay: Relay) -> str:
    from relay21.service.selftest import run  # only now, for loading it breaks up the heap

    return "full" if run(relay, configuration.SETTINGS) else "basic"


def _check_pole_pins(sampler: "Sampler", single_pole: bool) -> None:
    if len(sampler.pole_contacts) not in (0, 3) or len(sampler.pole_inputs) not in (0, 3):
        raise ValueError("board.py's PINS names only some poles: give trip_ and breaker_ for all of a, b, c, or none")
    if single_pole and not sampler.pole_contacts:
        raise ValueError("add trip_a, trip_b and trip_c to PINS in board.py, or set single_pole.enabled = false")


def _adc_reader(board: "Board") -> "Reader":
    if hasattr(board, "adc_reader"):
        reader: Reader = board.adc_reader()
        return reader
    cs, busy = Pin(board.PINS["cs"], Pin.OUT, value=1), Pin(board.PINS["busy"], Pin.IN, Pin.PULL_DOWN)
    return SpiReader(board.adc_bus(), cs, busy)


def _start_link(service: "Service", relay: Relay) -> None:
    service.link = Link(relay, service.board.link_uart(int(relay.settings["link.baud"])))
    if _HAS_TELEGRAMS:
        service.exchange = Exchange(service.link)
    elif relay.settings["link.resistance_compensation"]:
        service.problem = "this board has no room for the two-ended zone: set link.resistance_compensation = false"
