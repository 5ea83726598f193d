"""NUCLEO-F413ZH on stock MicroPython. The comments give each pin's name on the board's Zio headers."""

import board_port
from machine import SPI, UART
from pyb import repl_uart

NAME = "nucleo_f413zh"
MACHINE = "NUCLEO-F413ZH with STM32F413"  # how MicroPython names it
PORT = "stm32"
PINS = {
    "sck": "PA5",  # D13
    "miso": "PA6",  # D12
    "mosi": "PA7",  # D11: claimed by the bus, but not wired
    "cs": "PD14",  # D10
    "convst": "PA0",  # D32
    "busy": "PE0",  # D34
    "adc_reset": "PD15",  # D9
    "trip": "PF15",  # D2
    "pickup": "PE13",  # D3
    "healthy": "PF14",  # D4
    "close": "PE11",  # D5
    "breaker": "PE9",  # D6
    "trip_a": "PF13",  # D7
    "trip_b": "PF12",  # D8
    "trip_c": "PE15",  # D37
    "breaker_a": "PE14",  # D38
    "breaker_b": "PE12",  # D39
    "breaker_c": "PE10",  # D40
    "trip_led": "LED_BLUE",  # on the board, as is the green one. MicroPython drives the red one at each flash write
    "pickup_led": "PE7",  # D41
    "healthy_led": "LED_GREEN",
    "link_tx": "PG14",  # D1
    "link_rx": "PG9",  # D0
}

# The console is on USB alone. The ST-LINK's serial port is always ready for more, so with it the relay could not tell
# that a PC has stopped reading, and would wait until the watchdog fired.
repl_uart(None)

watchdog_fired = board_port.watchdog_fired


def adc_bus() -> SPI:
    return board_port.spi(1)  # 48 MHz / 8, on PA5 to PA7


def link_uart(baud: int) -> UART:
    return board_port.uart(6, baud)  # on PG14 and PG9


def SampleClock(period_ns: int) -> board_port.TimerClock:
    return board_port.TimerClock(PINS["convst"], period_ns)
