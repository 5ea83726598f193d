"""`machine` and `pyb` of a pyboard v1.1, as far as the relay uses them, after MicroPython's ports/stm32."""

import runpy
import sys
from types import SimpleNamespace

from relay21_host.builder.files import board_sources

HEADER = [f"X{n}" for n in (*range(1, 13), *range(17, 23))] + [f"Y{n}" for n in range(1, 13)]
LEDS = ["LED_RED", "LED_GREEN", "LED_YELLOW", "LED_BLUE"]
SPI_PINS = {1: ("X6", "X7", "X8"), 2: ("Y6", "Y7", "Y8")}  # SCK, MISO, MOSI
UART_PINS = {1: ("X9", "X10"), 2: ("X3", "X4"), 3: ("Y9", "Y10"), 4: ("X1", "X2"), 6: ("Y1", "Y2")}
TIMER_PINS = {(2, channel): f"X{channel}" for channel in (1, 2, 3, 4)}
BUS_HZ = {1: 84_000_000, 2: 42_000_000}
TIMER_HZ = 84_000_000
HARD_RESET, WDT_RESET = 2, 3


class Peripherals:
    """Takes over the bus and the sample clock of a `FakeBoard`, which goes on playing the ADC and the PC."""

    def __init__(self, rig, patch):
        self.rig, self.cause, self.usb = rig, HARD_RESET, "VCP+MSC"
        self.top = self.spi = self.convst = None
        machine = sys.modules["machine"]
        vars(machine).update(SPI=self._spi, UART=self._uart, WDT_RESET=WDT_RESET, reset_cause=lambda: self.cause)
        timer = type("Timer", (_Timer,), {"chip": self})
        pyb = SimpleNamespace(Pin=machine.Pin, Timer=timer, usb_mode=lambda mode: setattr(self, "usb", mode))
        patch.setitem(sys.modules, "pyb", pyb)
        patch.setitem(sys.modules, "board_port", self.run("board_port.py"))

    def run(self, name):
        return SimpleNamespace(**runpy.run_path(str(board_sources("pyboard")[name])))

    def _spi(self, number, baudrate=500_000, *, polarity=0, phase=0):
        hz = next(BUS_HZ[number] >> shift for shift in range(1, 9) if BUS_HZ[number] >> shift <= baudrate)
        self.spi = SimpleNamespace(hz=hz, mode=2 * polarity + phase, pins=SPI_PINS[number])
        return SimpleNamespace(readinto=self.rig.adc_bus().readinto)

    def _uart(self, number, baudrate, *, rxbuf=64):
        return SimpleNamespace(pins=UART_PINS[number], baudrate=baudrate)


class _Timer:
    PWM = 0

    def __init__(self, number):
        self._number = number

    def source_freq(self):
        return TIMER_HZ

    def init(self, *, prescaler, period):
        self._tick_ns = (prescaler + 1) * 1e9 / TIMER_HZ
        self.chip.top = period

    def channel(self, channel, mode, *, pin, pulse_width):
        assert mode == self.PWM and TIMER_PINS[self._number, channel] == pin.name
        self.chip.convst = SimpleNamespace(pin=pin.name, high_ns=pulse_width * self._tick_ns)
        self._clock = self.chip.rig.SampleClock((self.chip.top + 1) * self._tick_ns)

    def period(self, top):
        self.chip.top = top
        self._clock.set_period((top + 1) * self._tick_ns)

    def deinit(self):
        self._clock.stop()
