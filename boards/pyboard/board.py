"""pyboard v1.1 (STM32F405) on stock MicroPython."""

import board_port
from machine import SPI, UART

NAME = "pyboard"
MACHINE = "PYBv1.1 with STM32F405RG"  # how MicroPython names it
PORT = "stm32"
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

watchdog_fired = board_port.watchdog_fired


def adc_bus() -> SPI:
    return board_port.spi(1)  # 84 MHz / 16, on X6 to X8


def link_uart(baud: int) -> UART:
    return board_port.uart(6, baud)  # on Y1 and Y2


def SampleClock(period_ns: int) -> board_port.TimerClock:
    return board_port.TimerClock(PINS["convst"], period_ns)
