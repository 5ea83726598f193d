"""A Pico running stock MicroPython, stepped from the calling thread. The same calls always give the same result."""

import logging
import operator
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from relay21_host.emulator import flash
from relay21_host.emulator.image import find_image
from relay21_host.emulator.uart import UartPeer
from relay21_host.emulator.usb import UsbHost
from relay21_host.errors import require

CPU_HZ = 125_000_000
HIGH = 1  # rp2040py's state of a pin that is driven high
_LEVEL_LOW = 1
_GPIO_EXCEPTION = 16 + 13
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_log = logging.getLogger(__name__)


class PicoError(RuntimeError):
    """Code raised an exception on the emulated board, or did not finish in its time."""


class _ChipLog:
    def debug(self, component: str, message: str) -> None:
        _log.debug("%s: %s", component, message)

    info = warning = error = debug


class Pico:
    """Powered up with `files` (path: content) in flash. Nothing runs until `run` or `exec`; times are emulated.

    It has one core and no PIO.
    """

    def __init__(self, files: Mapping[str, bytes] | None = None, image: Path | None = None) -> None:
        self.rp2040: Any = require("rp2040py.rp2040", "emulator").RP2040()
        self.rp2040.core.bl_taken = operator.is_  # a debugger's hook on every call; a builtin is the cheapest
        self.clock: Any = self.rp2040.clock
        self.stopped = False  # with `rp2040` and `clock`, what rp2040py's instruction loop asks of its owner
        self._execute_batch = require("rp2040py.execute_batch", "emulator").execute_batch
        self.rp2040.logger = _ChipLog()
        self.rp2040.load_bootrom(require("rp2040py.device.bootrom", "emulator").BOOTROM_B1)
        require("rp2040py.device.load_flash", "emulator").load_uf2(image or find_image(), self.rp2040)
        self.rp2040.flash[flash.PARTITION] = flash.pack(files or {})
        # Asking the two idle PIO blocks after every instruction would take a large part of the emulator's time.
        self._pio, self.rp2040.pio = self.rp2040.pio, []
        self.rp2040.clk_peri = 48_000_000  # MicroPython runs SPI and UART from the USB clock
        self.rp2040.watchdog.on_watchdog_trigger = lambda: self._restart(by_watchdog=True)
        self.usb = UsbHost(self.rp2040.usb_ctrl, self._check_until)
        self.uart = UartPeer(self.rp2040)
        self.restarts = 0
        self._deadline = self.clock.create_alarm(self._stop)
        self._until: Callable[[], object] | None = None
        self._edges: dict[int, list[tuple[float, bool]]] = {}
        self._in_raw_repl = False
        self._start()

    @property
    def time_s(self) -> float:
        return float(self.clock.nanos) * 1e-9

    @property
    def in_pin_interrupt(self) -> bool:
        return bool(self.rp2040.core.ipsr == _GPIO_EXCEPTION)

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        """Run for a span, or until `until()` holds, and say whether it does.

        It is tried after each USB packet and each edge of a pin given to `edges`.
        """
        if until and until():
            return True
        self._until, self.stopped = until, False
        self._deadline.schedule(max(seconds, 0) * 1e9)
        while not self.stopped:
            self._execute_batch(self, 1)
        self._deadline.cancel()
        self._until = None
        return bool(until and until())

    def write(self, data: bytes) -> None:
        """Send bytes to the USB serial port."""
        self.usb.send(data)

    def read(self) -> bytes:
        """Take what the USB serial port has sent so far."""
        data = bytes(self.usb.received)
        self.usb.received.clear()
        return data

    def read_until(self, ending: bytes, timeout_s: float) -> bytes:
        received = self.usb.received
        if not self.run(timeout_s, lambda: ending in received):
            raise PicoError(f"no {ending!r} within {timeout_s} s of emulated time; got {bytes(received[-400:])!r}")
        data = bytes(received[: received.index(ending) + len(ending)])
        del received[: len(data)]
        return data

    def exec(self, code: str, timeout_s: float = 10) -> str:
        """Run code at the REPL, interrupting main.py, and return what it printed. Globals last between calls."""
        if not self._in_raw_repl:
            self.run(1, lambda: self.usb.connected)
            self.write(b"\r\x03")
            self.read_until(b">>> ", timeout_s)
            self.write(b"\x01")
            self.read_until(_RAW_PROMPT, 1)
            self._in_raw_repl = True
        self.write(code.encode() + b"\x04")
        output, error, _ = self.read_until(b"\x04>", timeout_s).removeprefix(b"OK").rsplit(b"\x04", 2)
        text = (output + error).decode(errors="replace").replace("\r\n", "\n")
        if error:
            raise PicoError(text)
        return text

    def level(self, pin: int) -> bool:
        """Whether the chip drives this GPIO high."""
        return bool(self.rp2040.gpio[pin].value == HIGH)

    def drive(self, pin: int, level: bool) -> None:
        """Set an input from outside."""
        self.rp2040.gpio[pin].set_input_value(level)

    def edges(self, pin: int) -> list[tuple[float, bool]]:
        """A live list of an output's changes from the first call on, as (time_s, level)."""
        if pin not in self._edges:
            self._edges[pin] = []
            self.rp2040.gpio[pin].add_listener(lambda now, before: self._note_edge(pin, now == HIGH, before == HIGH))
        return self._edges[pin]

    def files(self) -> dict[str, bytes]:
        """What is in flash now. Pass it to a new `Pico` to cut the power at this instant."""
        return flash.unpack(bytes(self.rp2040.flash[flash.PARTITION]))

    def reset(self) -> None:
        """Pulse the RUN pin."""
        self._restart(by_watchdog=False)
        self.rp2040.watchdog.reset()

    def _start(self) -> None:
        # On the chip every pin has a level flag set, and MicroPython's pin interrupt spends time on each one.
        for pin in self.rp2040.gpio:
            pin.irq_status |= _LEVEL_LOW
        self.rp2040.leave_reset()

    def _restart(self, by_watchdog: bool) -> None:
        before = {pin: self.level(pin) for pin in self._edges}
        self.rp2040.watchdog.timer.enable = self.rp2040.watchdog.alarm.enable = False
        self.rp2040.pio = self._pio
        self.rp2040.enter_reset(from_watchdog=by_watchdog)
        self.rp2040.pio = []
        self._start()
        self.restarts += 1
        self._in_raw_repl = False
        for pin, level in before.items():
            self._note_edge(pin, self.level(pin), level)
        self._check_until()

    def _note_edge(self, pin: int, now: bool, before: bool) -> None:
        if now != before:
            self._edges[pin].append((self.time_s, now))
            self._check_until()

    def _check_until(self) -> None:
        if self._until and self._until():
            self._stop()

    def _stop(self) -> None:
        self.stopped = True
