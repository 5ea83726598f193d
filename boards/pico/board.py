"""Raspberry Pi Pico (RP2040) on stock MicroPython."""

from machine import PWM, SPI, UART, Pin, freq, mem32

NAME = "pico"
MACHINE = "Raspberry Pi Pico with RP2040"  # how MicroPython names it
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

_PWM_SLICE = 0x40050000 + 0x14 * (PINS["convst"] >> 1 & 7)
_PWM_DIV = _PWM_SLICE + 0x04
_PWM_TOP = _PWM_SLICE + 0x10
_WATCHDOG_REASON = 0x40058008
_WATCHDOG_SCRATCH4 = 0x4005801C
_SET_BY_WDT = 0x6AB73121  # what the SDK's watchdog_enable leaves there


def adc_reader() -> object:
    """Without this function, the processor reads the ADC over `adc_bus`."""
    from pio_reader import PioReader

    return PioReader(PINS)


def adc_bus() -> SPI:
    pins = {name: Pin(PINS[name]) for name in ("sck", "mosi", "miso")}
    return SPI(0, baudrate=8_000_000, polarity=1, phase=0, **pins)


def link_uart(baud: int) -> UART:
    return UART(0, baudrate=baud, tx=Pin(PINS["link_tx"]), rx=Pin(PINS["link_rx"]), txbuf=32, rxbuf=64)


def watchdog_fired() -> bool:
    # machine.reset() and the UF2 loader also restart through the watchdog, so reset_cause() cannot tell them apart.
    return bool(mem32[_WATCHDOG_REASON] & 1) and mem32[_WATCHDOG_SCRATCH4] == _SET_BY_WDT


class SampleClock:
    """CONVST from a PWM slice. `PWM.freq` takes whole hertz and disturbs the running period, so TOP is set directly."""

    def __init__(self, period_ns: int) -> None:
        self._mhz = freq() // 1_000_000
        self._divider = self._mhz // 85 + 1  # keeps a 45 Hz system's period within the 16-bit counter
        self._pwm = PWM(Pin(PINS["convst"]), freq=1_000_000_000 // period_ns, duty_u16=16384)
        mem32[_PWM_DIV] = self._divider << 4
        self.set_period(period_ns)

    def set_period(self, period_ns: int) -> None:
        """Takes effect after the next conversion. Does not allocate."""
        mem32[_PWM_TOP] = (period_ns * self._mhz // (500 * self._divider) - 1) >> 1

    def stop(self) -> None:
        self._pwm.deinit()
