"""What the boards of MicroPython's rp2 port share. An RP2040 and an RP2350 differ only in their blocks' addresses."""

from machine import PWM, SPI, UART, Pin, freq, mem32

_PWM_SLICE_BYTES, _PWM_DIV, _PWM_TOP = 0x14, 0x04, 0x10
_WATCHDOG_REASON, _WATCHDOG_SCRATCH4 = 0x08, 0x1C
_SET_BY_WDT = 0x6AB73121  # what the SDK's watchdog_enable leaves there


def pio_reader(pins: dict) -> object:
    from pio_reader import PioReader

    return PioReader(pins)


def spi(pins: dict) -> SPI:
    bus_pins = {name: Pin(pins[name]) for name in ("sck", "mosi", "miso")}
    return SPI(0, baudrate=8_000_000, polarity=1, phase=0, **bus_pins)


def uart(pins: dict, baud: int) -> UART:
    return UART(0, baudrate=baud, tx=Pin(pins["link_tx"]), rx=Pin(pins["link_rx"]), txbuf=32, rxbuf=64)


def watchdog_fired(base: int) -> bool:
    # machine.reset() and the UF2 loader also restart through the watchdog, so reset_cause() cannot tell them apart.
    return bool(mem32[base + _WATCHDOG_REASON] & 1) and mem32[base + _WATCHDOG_SCRATCH4] == _SET_BY_WDT


class PwmClock:
    """CONVST from a PWM slice. `PWM.freq` takes whole hertz and disturbs the running period, so TOP is set directly."""

    def __init__(self, base: int, pin: int, period_ns: int) -> None:
        registers = base + _PWM_SLICE_BYTES * (pin >> 1 & 7)
        self._top = registers + _PWM_TOP  # a big integer, so it is made here and not in the interrupt
        self._mhz = freq() // 1_000_000
        self._divider = self._mhz // 85 + 1  # keeps a 45 Hz system's period within the 16-bit counter
        self._pwm = PWM(Pin(pin), freq=1_000_000_000 // period_ns, duty_u16=16384)
        mem32[registers + _PWM_DIV] = self._divider << 4
        self.set_period(period_ns)

    def set_period(self, period_ns: int) -> None:
        """Takes effect after the next conversion. Does not allocate."""
        mem32[self._top] = (period_ns * self._mhz // (500 * self._divider) - 1) >> 1

    def stop(self) -> None:
        self._pwm.deinit()
