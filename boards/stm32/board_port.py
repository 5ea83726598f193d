"""What the boards of MicroPython's stm32 port share."""

from machine import SPI, UART, WDT_RESET, reset_cause
from pyb import Pin, Timer


def spi(number: int) -> SPI:
    return SPI(number, baudrate=8_000_000, polarity=1, phase=0)  # rounded down to the bus clock over a power of two


def uart(number: int, baud: int) -> UART:
    # The link sends from the sample interrupt, and this port's `write` returns only when the last bit is out.
    if baud < 1_000_000:
        raise ValueError("set link.baud = 1000000: this board waits for each byte that it sends")
    return UART(number, baudrate=baud, rxbuf=64)


def watchdog_fired() -> bool:
    return reset_cause() == WDT_RESET


class TimerClock:
    """CONVST from channel 1 of timer 2, which counts 32 bits and buffers its period."""

    def __init__(self, pin: str, period_ns: int) -> None:
        self._timer = Timer(2)
        self._mhz = self._timer.source_freq() // 1_000_000
        self._timer.init(prescaler=0, period=self._top(period_ns))
        self._timer.channel(1, Timer.PWM, pin=Pin(pin), pulse_width=100 * self._mhz)

    def _top(self, period_ns: int) -> int:
        return (period_ns * self._mhz - 500) // 1000

    def set_period(self, period_ns: int) -> None:
        """Takes effect after the next conversion. Does not allocate."""
        self._timer.period(self._top(period_ns))

    def stop(self) -> None:
        self._timer.deinit()
