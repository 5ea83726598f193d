"""A Pico running stock MicroPython, stepped from the calling thread."""

import logging
import operator
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from relay21_host.builder.files import board_constant
from relay21_host.emulator import flash
from relay21_host.emulator.cache import FlashCache
from relay21_host.emulator.chip import Chip, SpiDevice
from relay21_host.emulator.image import find_image
from relay21_host.emulator.pio import PioRunner
from relay21_host.emulator.uart import UartPeer
from relay21_host.emulator.usb import UsbHost
from relay21_host.errors import require

CPU_HZ = 125_000_000
_DRIVEN = {0: False, 1: True}  # rp2040py's states of an output
_LEVEL_LOW = 1
_SAMPLE_EXCEPTIONS = (16 + 7, 16 + 13)  # of the first PIO block, and of the pins
_CLOCKS_PER_BYTE = 9.5  # the SPI rests between bytes in the ADC's mode
_POLARITY, _PHASE = 0x40, 0x80  # in its control register
_log = logging.getLogger(__name__)


class _ChipLog:
    def debug(self, component: str, message: str) -> None:
        _log.debug("%s: %s", component, message)

    info = warning = error = debug


class Pico(Chip):
    """Powered up with `files` (path: content) in flash. It has one core, and one PIO state machine."""

    name = "Pico"
    uart: UartPeer

    def __init__(self, files: Mapping[str, bytes] | None = None, image: Path | None = None) -> None:
        self.rp2040: Any = require("rp2040py.rp2040", "emulator").RP2040()
        self.rp2040.core.bl_taken = operator.is_  # a debugger's hook on every call; a builtin is the cheapest
        self.clock = self.rp2040.clock
        super().__init__()  # `rp2040`, `clock` and `stopped` are what rp2040py's instruction loop asks of its owner
        self._execute_batch = require("rp2040py.execute_batch", "emulator").execute_batch
        self.rp2040.logger = _ChipLog()
        self.rp2040.load_bootrom(require("rp2040py.device.bootrom", "emulator").BOOTROM_B1)
        require("rp2040py.device.load_flash", "emulator").load_uf2(image or find_image(), self.rp2040)
        self.rp2040.flash[flash.PARTITION] = flash.pack(files or {})
        self.rp2040.simulator = self  # or rp2040py would run the PIO in a task of its own
        self._pio = PioRunner(self.rp2040, CPU_HZ)
        self.cache: FlashCache | None = None  # while there is one, its misses take time
        self.rp2040.clk_peri = 48_000_000  # MicroPython runs SPI and UART from the USB clock
        self.rp2040.watchdog.on_watchdog_trigger = lambda: self._restart(by_watchdog=True)
        self.console = self.usb = UsbHost(self.rp2040.usb_ctrl, self._check_until)
        self.uart = UartPeer(self.rp2040)
        self._listeners: list[tuple[int, Callable[[bool | None], None]]] = []
        self._start()

    @property
    def in_sample_interrupt(self) -> bool:
        return bool(self.rp2040.core.ipsr in _SAMPLE_EXCEPTIONS)

    def level(self, pin: int) -> bool:
        return _DRIVEN.get(self.rp2040.gpio[pin].value, False)

    def drive(self, pin: int, level: bool) -> None:
        self.rp2040.gpio[pin].set_input_value(level)
        self._pio.wake()

    def watch(self, pin: int, listener: Callable[[bool | None], None]) -> None:
        self._listeners.append((pin, listener))
        self.rp2040.gpio[pin].add_listener(lambda now, _: listener(_DRIVEN.get(now)))

    def attach_spi(self, device: SpiDevice) -> None:
        spi, byte = self.rp2040.spi[0], 0
        byte_end = self.clock.create_alarm(lambda: spi.complete_transmit(byte))

        def clock_byte(_: int) -> None:
            nonlocal byte
            control = spi.read_uint32(0)
            byte = device(2 * bool(control & _POLARITY) + bool(control & _PHASE), spi.clock_frequency)
            byte_end.schedule(_CLOCKS_PER_BYTE * 1e9 / spi.clock_frequency)

        spi.on_transmit = clock_byte
        pins = board_constant("pico", "PINS")
        self._pio.attach(device, pins["sck"], pins["miso"])

    def stall(self, seconds: float) -> None:
        """Let time pass with the processor stopped and all else running, as a real flash write does."""
        self.rp2040.clock.tick(seconds * 1e9)

    def files(self) -> dict[str, bytes]:
        return flash.unpack(bytes(self.rp2040.flash[flash.PARTITION]))

    def reset(self) -> None:
        self._restart(by_watchdog=False)
        self.rp2040.watchdog.reset()

    def _execute(self) -> None:
        if self.cache:
            self.cache.execute(self)
        while not self.stopped:
            self._pio.before_batch()
            self._execute_batch(self, 1)

    def _start(self) -> None:
        # On the chip every pin has a level flag set, and MicroPython's pin interrupt spends time on each one.
        for pin in self.rp2040.gpio:
            pin.irq_status |= _LEVEL_LOW
        self.rp2040.leave_reset()

    def _restart(self, by_watchdog: bool) -> None:
        self.rp2040.watchdog.timer.enable = self.rp2040.watchdog.alarm.enable = False
        self.rp2040.enter_reset(from_watchdog=by_watchdog)
        self._start()
        for pin, listener in self._listeners:  # rp2040py resets its pins without telling them
            listener(_DRIVEN.get(self.rp2040.gpio[pin].value))
        self._restarted()
