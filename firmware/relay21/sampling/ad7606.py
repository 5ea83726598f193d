"""The AD7606 in serial mode: all eight channels on DOUTA, read after BUSY falls.

A reader brings each conversion's 16 bytes from the chip. `SpiReader` does so on any board, and a board may have a
better one of its own.

The chip has no CRC and no ID register, so its noise is the only sign of life. Frames that repeat exactly mean that
it, or the bus, is stuck.
"""

from array import array

from relay21.compat import TYPE_CHECKING, const, micropython, ptr8, ptr16, ptr32

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Reader(Protocol):
        """`fetch(raw, parts)` puts the oldest unread conversion in `raw`, and returns how many were unread.

        It does not allocate, and is no method, because a method's call would take longer than its work.
        """

        depth: int  # how many conversions can wait to be read
        fetch: Callable[[bytearray, Any], int]
        parts: Any

        def start(self, handler: Callable[[Any], None]) -> None:
            """Have `handler` called in a hard interrupt after each conversion."""

        def stop(self) -> None: ...


_PREVIOUS = const(0)  # 6 counts as read
_NOW = const(6)  # 6 weights of the new count, Q14
_BEFORE = const(12)  # 6 weights of the previous count, Q14
_BIAS = const(18)  # 6 constant terms, Q14
_SPARE = const(24)  # the low bytes of V7 and V8
_PATIENCE = const(25)  # repeats to go until the ADC counts as stuck
LENGTH = const(26)
WEIGHTS = const(6)  # where calibration's 18 words go

_LIVE_STEP = const(64)  # counts. A signal that moved this much cannot stop dead, so one repeat is enough
_QUIET_REPEATS = const(32)  # with no signal, a few repeats can be chance


@micropython.viper
def convert(own: ptr32, raw: ptr8, frame: ptr16) -> int:
    """Calibrate 16 big-endian bytes into six offset-binary counts. Returns 0 when the ADC is stuck.

    Counts are 16 bits; within the limits of `calibration`, the Q14 sum stays under 2**31. Results saturate.
    """
    moved = 0
    channel = 0
    while channel < 6:
        count = ((raw[2 * channel] ^ 0x80) << 8 | raw[2 * channel + 1]) - 0x8000
        before = own[channel]
        own[channel] = count
        moved |= count - before if count > before else before - count
        count = (count * own[_NOW + channel] + before * own[_BEFORE + channel] + own[_BIAS + channel] >> 14) + 0x8000
        if count >> 16:
            count = 0 if count < 0 else 0xFFFF
        frame[channel] = count
        channel += 1
    count = raw[13] << 8 | raw[15]
    if moved or count != own[_SPARE]:
        own[_SPARE] = count
        own[_PATIENCE] = 1 if moved >= _LIVE_STEP else _QUIET_REPEATS
    elif own[_PATIENCE]:
        own[_PATIENCE] = own[_PATIENCE] - 1
    return own[_PATIENCE]


@micropython.viper
def _transfer(raw: object, wires: object) -> int:
    untyped: Any = wires  # viper's signatures cannot say Any
    cs, read_into = untyped
    cs(0)
    read_into(raw)
    cs(1)
    return 1


class SpiReader:
    """The processor reads each conversion in BUSY's interrupt. `spi` is in mode 2, and `cs` is an output, now high."""

    depth = 1

    def __init__(self, spi: "Any", cs: "Any", busy: "Any") -> None:
        self.fetch: Callable[[bytearray, Any], int] = _transfer
        self.parts = cs, spi.readinto
        self._busy = busy

    def start(self, handler: "Callable[[Any], None]") -> None:
        self._busy.irq(handler, self._busy.IRQ_FALLING, hard=True)

    def stop(self) -> None:
        self._busy.irq(None)


class AD7606:
    """`reset_pin` is an output. CONVST is the sample clock's. `raw` and `frame` hold the latest conversion."""

    def __init__(self, reader: "Reader", reset_pin: "Any", own: "array[int]") -> None:
        self.reader, self.own = reader, own
        self.raw, self.frame = bytearray(16), array("H", bytearray(12))
        self._reset_pin = reset_pin

    def start(self, handler: "Callable[[Any], None]", sleep_us: "Callable[[int], None]") -> None:
        """Reset the chip, and have `handler` called in a hard interrupt after each conversion."""
        self._sleep_us = sleep_us
        self.reset()
        self.own[_PATIENCE] = _QUIET_REPEATS
        self.reader.start(handler)

    def reset(self) -> None:
        """May be called again at any time after `start`. It takes a millisecond, and may spoil one conversion."""
        self._reset_pin(1)
        self._sleep_us(10)  # these two times also suit the AD7606B's full reset
        self._reset_pin(0)
        self._sleep_us(1000)

    def stop(self) -> None:
        self.reader.stop()
