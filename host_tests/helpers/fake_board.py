"""The service under CPython, with fake pins, ADC, watchdog and serial port on a clock that the test owns.

The sample interrupt runs whenever the firmware waits, or the test lets time pass. Flash is the current folder.
"""

import gc
import importlib
import json
import math
import struct
import sys
import time
import traceback
from types import SimpleNamespace

import pytest

from relay21 import compat
from relay21_host.device.client import Device

TABLES = {
    "system": {"frequency_hz": 60, "voltage_kv": 230, "vt_ratio": 2000, "ct_ratio": 600, "ct_secondary_a": 1},
    "line": {"length": 100, "z1_ohm": [4, 50], "z0_ohm": [25, 150]},
}
PINS = {name: name for name in "cs miso busy adc_reset trip pickup healthy close breaker".split()}
PINS |= {name: name for name in ("trip_led", "pickup_led", "healthy_led")}
RELEASED_PINS = dict(PINS)  # of a board.py from before single-pole tripping
PINS |= {f"{name}_{pole}": f"{name}_{pole}" for name in ("trip", "breaker") for pole in "abc"}
_TICKS = 1 << 30
_BOUND_TO_A_BOARD = ("service", "sampler", "console", "commands", "startup", "readings", "probes")


class Restart(BaseException):
    """machine.reset(), or the watchdog."""


def load(time_s):
    turn = 2 * math.pi * 60 * time_s
    volts = [14894 * math.cos(turn - 2 * math.pi / 3 * phase) for phase in range(3)]
    amps = [400 * math.cos(turn - 0.3 - 2 * math.pi / 3 * phase) for phase in range(3)]
    return [round(value) for value in volts + amps]


def faults(*spans):
    """Load, with a three-phase fault at 0.4 of the line during each (start_s, end_s)."""
    current = 6000 * (230 * 816.4966 / 14894) / (0.4 * abs(4 + 50j)) / (600 * 1.4142136 / 819.175)

    def source(time_s):
        if not any(start_s <= time_s < end_s for start_s, end_s in spans):
            return load(time_s)
        turns = [2 * math.pi * (60 * time_s - phase / 3) for phase in range(3)]
        amps = [current * math.cos(turn - math.atan2(50, 4)) for turn in turns]
        return [round(value) for value in [6000 * math.cos(turn) for turn in turns] + amps]

    return source


class FakeBoard:
    """Stands for the board's module, `machine`, the ADC and the PC's end of the port."""

    NAME, PINS, name = "fake", PINS, "the fake board"

    def __init__(self, patch):
        self.time_s = 0.0
        self.source = load
        self.adc_failure = None  # "silent", "frozen", "low", "high", or an exception for the bus to raise
        self.adc_needs_reset = False  # it is silent until then
        self.floating = set()  # the inputs that nothing drives
        self.tick = None  # the running timer's period, next time and callback
        self.levels, self.edges = {}, []
        self.sent, self.received, self.reading = bytearray(), bytearray(), True
        self.fed_s = self.handler = self.period_s = self.next_s = None
        self.free_bytes, self.fired, self.conversions, self.raw = 150_000, False, 0, bytes(16)
        self.device = Device(self)
        self._install(patch)

    def _install(self, patch):
        board = self

        class Pin:
            IN = OUT = PULL_DOWN = IRQ_FALLING = 0
            PULL_UP = 1

            def __init__(self, name, mode=0, pull=0, value=0):
                self.name = name
                self(value or (pull and name in board.floating))

            def __call__(self, value=None):
                if value is None:
                    return board.levels[self.name]
                if board.levels.get(self.name, 0) != bool(value) and self.name != "cs":
                    board.edges.append((board.time_s, self.name, bool(value)))
                board.levels[self.name] = int(bool(value))
                board.adc_needs_reset &= not (self.name == "adc_reset" and value)

            def irq(self, handler, *_, hard=False):
                assert hard or not handler
                board.handler = handler

        class Timer:
            def __init__(self, number):
                assert number == -1

            def init(self, period, callback):
                board.tick = [period / 1000, board.time_s + period / 1000, callback]

            def deinit(self):
                board.tick = None

        def watchdog(timeout):
            self.timeout_s, self.fed_s = timeout / 1000, self.time_s
            return SimpleNamespace(feed=lambda: setattr(self, "fed_s", self.time_s))

        def reset():
            raise Restart("reset")

        patch.setitem(sys.modules, "machine", SimpleNamespace(Pin=Pin, Timer=Timer, WDT=watchdog, reset=reset))
        for name, function in {
            "ticks_ms": lambda: int(self.time_s * 1e3) % _TICKS,
            "ticks_us": lambda: round(self.time_s * 1e6) % _TICKS,
            "ticks_diff": lambda new, old: (new - old + _TICKS // 2) % _TICKS - _TICKS // 2,
            "sleep_ms": lambda ms: self.wait(ms / 1e3),
            "sleep_us": lambda us: self.wait(us / 1e6),
        }.items():
            patch.setattr(time, name, function, raising=False)
        patch.setattr(
            sys, "print_exception", lambda error, to: traceback.print_exception(error, file=to), raising=False
        )
        patch.setattr(gc, "mem_free", lambda: self.free_bytes, raising=False)
        patch.setattr(gc, "threshold", lambda _: None, raising=False)
        patch.setattr(gc, "collect", lambda: 0)
        for name in ("alloc_emergency_exception_buf", "kbd_intr"):
            patch.setattr(compat.micropython, name, lambda _: None, raising=False)
        forget_service()
        console = importlib.import_module("relay21.service.console")
        stream = SimpleNamespace(buffer=SimpleNamespace(readinto=self._take, write=self.received.extend))
        poller = SimpleNamespace(register=lambda *_: None, ipoll=self._readable, poll=self._writable)
        console.sys = SimpleNamespace(stdin=stream, stdout=stream)
        console.select = SimpleNamespace(poll=lambda: poller, POLLIN=1, POLLOUT=4)
        self.module = importlib.import_module("relay21.service.service")

    # The board's module
    def adc_bus(self):
        return SimpleNamespace(readinto=self._transfer)

    def watchdog_fired(self):
        return self.fired

    def SampleClock(self, period_ns):
        self.period_s, self.next_s = period_ns * 1e-9, self.time_s + period_ns * 1e-9
        return SimpleNamespace(
            set_period=lambda ns: setattr(self, "period_s", ns * 1e-9), stop=lambda: setattr(self, "next_s", None)
        )

    def _transfer(self, buffer):
        assert not self.levels["cs"]
        if isinstance(self.adc_failure, Exception):
            raise self.adc_failure
        buffer[:] = {"low": bytes(16), "high": b"\xff" * 16}.get(self.adc_failure, self.raw)

    # The serial port, from both ends
    def _take(self, byte):
        byte[0] = self.sent.pop(0)

    def _readable(self, wait_ms):
        if not self.sent:
            self.wait(wait_ms / 1000)
        return [1] * bool(self.sent)

    def _writable(self, wait_ms):
        if not self.reading:
            self.wait(wait_ms / 1000)
        return self.reading

    def write(self, data):
        self.sent += data

    def read_line(self, timeout_s):
        if not self.run(timeout_s, lambda: b"\n" in self.received):
            return None
        line = bytes(self.received[: self.received.index(b"\n") + 1])
        del self.received[: len(line)]
        return line

    def close(self):
        """There is nothing to release."""

    # For tests
    def wait(self, seconds, interrupts=True):
        """The main loop is busy. Without interrupts, the last conversion's is served late."""
        end_s, pending = self.time_s + seconds, False
        while self.next_s is not None and self.next_s <= end_s:
            self.time_s, self.conversions = self.next_s, self.conversions + 1
            if self.adc_failure != "frozen":
                self.raw = struct.pack(">8h", *self.source(self.time_s), 0, self.conversions % 2)
            pending = self.adc_failure != "silent" and not self.adc_needs_reset
            if pending and interrupts:
                self.handler(None)
            if self.tick and interrupts and self.time_s >= self.tick[1]:
                self.tick[1] += self.tick[0]
                self.tick[2](None)
            self.next_s += self.period_s
        self.time_s = end_s
        if pending and not interrupts:
            self.handler(None)
        if self.fed_s is not None and self.time_s - self.fed_s > self.timeout_s:
            raise Restart("watchdog")

    def boot(self):
        """From power-on, with whatever is in flash, until it protects or has had the time to."""
        self.fed_s = self.next_s = None
        self.sent.clear()
        self.service = self.module.Service(self)
        self.service.start()
        if self.run(0.5, lambda: self.levels["healthy"]):
            self.run(0.05)
        return self

    def run(self, seconds, until=lambda: False):
        end_s = self.time_s + seconds
        while self.time_s < end_s and not until():
            self.service.turn()
        return until()

    def fault(self, seconds=0.06, then_s=0.3):
        self.source = faults((self.time_s + 0.01, self.time_s + 0.01 + seconds))
        self.run(0.01 + seconds + then_s)

    def rises(self, name):
        return [time_s for time_s, pin, level in self.edges if pin == name and level]


def forget_service():
    """These modules take `machine` and the clock as they are imported."""
    package = importlib.import_module("relay21.service")
    for name in _BOUND_TO_A_BOARD:
        sys.modules.pop("relay21.service." + name, None)
        vars(package).pop(name, None)


@pytest.fixture
def blank(tmp_path, monkeypatch):
    """Not yet booted, with settings in flash."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "settings.json").write_text(json.dumps(TABLES))
    yield FakeBoard(monkeypatch)
    forget_service()


@pytest.fixture
def board(blank):
    return blank.boot()
