"""Raspberry Pi Pico (RP2040) on stock MicroPython."""

import board_port
from machine import SPI, UART

NAME = "pico"
MACHINE = "Raspberry Pi Pico with RP2040"  # how MicroPython names it
PORT = "rp2"
PINS = {
    "sck": 18,
    "miso": 16,
    "mosi": 19,  # claimed by the SPI bus, but not wired
    "cs": 17,
    "convst": 20,
    "busy": 21,
    "adc_reset": 22,
    "trip": 10,
    "pickup": 11,
    "healthy": 12,
    "close": 13,
    "breaker": 14,
    "trip_a": 2,
    "trip_b": 3,
    "trip_c": 4,
    "breaker_a": 26,
    "breaker_b": 27,
    "breaker_c": 28,
    "trip_led": 6,
    "pickup_led": 7,
    "healthy_led": 25,  # on the board
    "link_tx": 0,
    "link_rx": 1,
}

_PWM_BASE, _WATCHDOG_BASE = 0x40050000, 0x40058000


def adc_reader() -> object:
    """Without this function, the processor reads the ADC over `adc_bus`."""
    return board_port.pio_reader(PINS)


def adc_bus() -> SPI:
    return board_port.spi(PINS)


def link_uart(baud: int) -> UART:
    return board_port.uart(PINS, baud)


def watchdog_fired() -> bool:
    return board_port.watchdog_fired(_WATCHDOG_BASE)


def SampleClock(period_ns: int) -> board_port.PwmClock:
    return board_port.PwmClock(_PWM_BASE, PINS["convst"], period_ns)
