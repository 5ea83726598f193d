"""pyboard v1.1 (STM32F405) on stock MicroPython. Tested against fake peripherals only."""

from machine import SPI, UART, WDT_RESET, reset_cause
from pyb import Pin, Timer

NAME = "pyboard"
MACHINE = "PYBv1.1 with STM32F405RG"  # how MicroPython names it
PINS = {
    "sck": "X6",
    "miso": "X7",
    "mosi": "X8",  # claimed by the bus, but not wired
    "cs": "X5",
    "convst": "X1",
    "busy": "X2",
    "adc_reset": "X3",
    "trip": "Y5",
    "pickup": "Y6",
    "healthy": "Y7",
    "close": "Y8",
    "breaker": "Y11",
    "trip_a": "X19",  # not X9, X10, Y9 or Y10, whose I2C pull-ups could close a contact at power-on
    "trip_b": "X20",
    "trip_c": "X21",
    "breaker_a": "Y3",
    "breaker_b": "Y4",
    "breaker_c": "Y12",
    "trip_led": "LED_BLUE",  # on the board, as are the next two. MicroPython drives the red one at each flash write
    "pickup_led": "LED_YELLOW",
    "healthy_led": "LED_GREEN",
    "link_tx": "Y1",
    "link_rx": "Y2",
}


def adc_bus() -> SPI:
    return SPI(1, baudrate=5_250_000, polarity=1, phase=0)  # 84 MHz / 16, on X6 to X8


def link_uart(baud: int) -> UART:
    # The link sends from the sample interrupt, and this port's `write` returns only when the last bit is out.
    if baud < 1_000_000:
        raise ValueError("set link.baud = 1000000: this board waits for each byte that it sends")
    return UART(6, baudrate=baud, rxbuf=64)  # on Y1 and Y2


def watchdog_fired() -> bool:
    return reset_cause() == WDT_RESET


class SampleClock:
    """CONVST from channel 1 of timer 2, which counts 32 bits and buffers its period."""

    def __init__(self, period_ns: int) -> None:
        self._timer = Timer(2)
        self._mhz = self._timer.source_freq() // 1_000_000
        self._timer.init(prescaler=0, period=self._top(period_ns))
        self._timer.channel(1, Timer.PWM, pin=Pin(PINS["convst"]), pulse_width=100 * self._mhz)

    def _top(self, period_ns: int) -> int:
        return (period_ns * self._mhz - 500) // 1000

    def set_period(self, period_ns: int) -> None:
        """Takes effect after the next conversion. Does not allocate."""
        self._timer.period(self._top(period_ns))

    def stop(self) -> None:
        self._timer.deinit()
