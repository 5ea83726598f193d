"""The emulated STM32, which boots MicroPython for the WeAct F411. A real one has too little RAM for the relay."""

import board_port
from machine import SPI, UART

NAME = "emulated_stm32"
MACHINE = "WEACT_F411_BLACKPILL with STM32F411CE"  # how MicroPython names it
PORT = "stm32"
PINS = {
    "sck": "B13",
    "miso": "B14",
    "mosi": "B15",
    "cs": "B12",
    "convst": "A0",
    "busy": "A1",
    "adc_reset": "A8",
    "trip": "B5",
    "pickup": "B6",
    "healthy": "B7",
    "close": "B8",
    "breaker": "B9",
    "trip_a": "B0",
    "trip_b": "B1",
    "trip_c": "B10",
    "breaker_a": "A15",
    "breaker_b": "B3",
    "breaker_c": "B4",
    "trip_led": "B2",
    "pickup_led": "C14",
    "healthy_led": "C15",
    "link_tx": "A2",
    "link_rx": "A3",
}

watchdog_fired = board_port.watchdog_fired


def adc_bus() -> SPI:
    return board_port.spi(2)  # 24 MHz / 4. The flash chip has SPI 1


def link_uart(baud: int) -> UART:
    return board_port.uart(2, baud)  # on A2 and A3


def SampleClock(period_ns: int) -> board_port.TimerClock:
    return board_port.TimerClock(PINS["convst"], period_ns)
