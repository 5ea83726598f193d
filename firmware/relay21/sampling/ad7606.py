"""The AD7606 in serial mode: all eight channels on DOUTA, read after BUSY falls.

The chip has no CRC and no ID register, so its noise is the only sign of life. Frames that repeat exactly mean that
it, or the bus, is stuck.
"""

from array import array

from relay21.compat import TYPE_CHECKING, const, micropython, ptr8, ptr16, ptr32

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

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
def read(own: ptr32, raw: ptr8, frame: ptr16, wires: object) -> int:
    """Read 16 big-endian bytes, and calibrate them into six offset-binary counts. Returns 0 when the ADC is stuck.

    Counts are 16 bits; within the limits of `calibration`, the Q14 sum stays under 2**31. Results saturate.
    """
    untyped: Any = wires  # viper's signatures cannot say Any
    cs, transfer, buffer = untyped
    cs(0)
    transfer(buffer)
    cs(1)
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
        own[_PATIENCE] -= 1
    return own[_PATIENCE]


class AD7606:
    """`spi` is in mode 2. `cs` and `reset` are outputs, and `busy` is an input. CONVST is the sample clock's.

    `read(*adc.parts)` fills `frame`, and does not allocate. A method would take the interrupt 15 us longer.
    """

    def __init__(self, spi: "Any", cs: "Any", reset: "Any", busy: "Any", own: "array[int]") -> None:
        self.frame = array("H", bytearray(12))
        self.own = own
        raw = bytearray(16)
        self.read, self.parts = read, (own, raw, self.frame, (cs, spi.readinto, raw))
        self._cs = cs
        self._reset = reset
        self._busy = busy

    def start(self, handler: "Callable[[Any], None]", sleep_us: "Callable[[int], None]") -> None:
        """Reset the chip, and have `handler` called in a hard interrupt after each conversion."""
        self._cs(1)
        self._reset(1)
        sleep_us(10)  # these two times also suit the AD7606B's full reset
        self._reset(0)
        sleep_us(1000)
        self.own[_PATIENCE] = _QUIET_REPEATS
        self._busy.irq(handler, self._busy.IRQ_FALLING, hard=True)

    def stop(self) -> None:
        self._busy.irq(None)
