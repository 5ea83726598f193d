"""Reads the AD7606 with a PIO state machine, into a ring that DMA fills. It works on any pins of an RP2040 or RP2350.

Both go on while interrupts are off, as they are during a flash write, so a late interrupt finds its samples waiting.
It takes state machine 0 and two DMA channels.
"""

# ruff: noqa: F821
from array import array

import micropython
import rp2
from machine import Pin, freq
from micropython import const
from uctypes import addressof

_FRAMES = const(256)  # a power of two
_FRAME_WORDS = const(4)
_RING_WORDS = const(_FRAMES * _FRAME_WORDS)
_NEXT = const(_RING_WORDS)  # the word after the ring holds the place of the oldest unread frame
_SPARE_FRAMES = const(16)  # so that a full ring is never taken for an empty one

_FASTEST_HZ = const(16_000_000)  # a bit takes two instructions, so SCLK is at most 8 MHz
_RX_FIFO_READY = const(4)  # the DMA request of state machine 0
# A DMA channel's registers, in words
_WORDS_LEFT = const(2)
_WRITE_AND_START = const(11)


def _program(busy: int) -> list:
    """`set` drives CS, and the side-set drives SCLK, which idles high.

    The ADC changes DOUTA up to 30 ns after SCLK rises. `in_` sees the pin as it was just before its own side-set, so
    each bit has had a whole period to settle.
    """

    @rp2.asm_pio(set_init=rp2.PIO.OUT_HIGH, sideset_init=rp2.PIO.OUT_HIGH, autopush=True)
    def read_conversion():
        wait(1, gpio, busy).side(1)
        wait(0, gpio, busy).side(1)
        set(pins, 0).side(1)
        set(y, 3).side(1)  # four words
        label("word")
        set(x, 30).side(0)  # 31 bits in the loop, and one after it
        label("bit")
        in_(pins, 1).side(1)
        jmp(x_dec, "bit").side(0)
        in_(pins, 1).side(1)
        jmp(y_dec, "word").side(1)
        set(pins, 1).side(1)
        irq(rel(0)).side(1)

    return read_conversion


@micropython.viper
def _fetch(raw: ptr32, parts: object) -> int:
    words, channel = parts
    ring = ptr32(words)
    at = ring[_NEXT]
    # The count is used because the write address can be wrong during a transfer (erratum RP2040-E12).
    unread = ((_RING_WORDS - ptr32(channel)[_WORDS_LEFT] - at) & (_RING_WORDS - 1)) >> 2
    if unread:
        raw[0] = ring[at]
        raw[1] = ring[at + 1]
        raw[2] = ring[at + 2]
        raw[3] = ring[at + 3]
        ring[_NEXT] = (at + _FRAME_WORDS) & (_RING_WORDS - 1)
    return unread


class PioReader:
    """A `Reader` of relay21/sampling/ad7606.py.

    One channel fills the ring, and then has the other start it again at the top. A channel's own ring would need twice
    the heap to align it, and would stop when its count ran out, after six days.
    """

    depth = _FRAMES - _SPARE_FRAMES

    def __init__(self, pins: dict) -> None:
        self._ring = array("I", range(_RING_WORDS + 1))  # a list would need a second block as large
        self._top = array("I", [addressof(self._ring)])
        self._filler, self._rewinder = rp2.DMA(), rp2.DMA()
        self.fetch, self.parts = _fetch, (self._ring, self._filler.registers)
        Pin(pins["busy"], Pin.IN, Pin.PULL_DOWN)
        self._machine = rp2.StateMachine(
            0,
            _program(pins["busy"]),
            freq() // (freq() // _FASTEST_HZ + 1),  # a whole divisor gives an even clock
            in_base=Pin(pins["miso"], Pin.IN),
            set_base=Pin(pins["cs"]),
            sideset_base=Pin(pins["sck"]),
        )

    def start(self, handler: object) -> None:
        self.stop()  # a soft reset leaves a channel running
        filler, rewinder = self._filler, self._rewinder
        self._ring[_NEXT] = 0
        once = rewinder.pack_ctrl(inc_read=False, inc_write=False)
        rewinder.config(read=self._top, write=filler.registers[_WRITE_AND_START:], count=1, ctrl=once)
        # Swapped, the bytes stand in memory in the order in which they were sent.
        paced = filler.pack_ctrl(inc_read=False, treq_sel=_RX_FIFO_READY, bswap=True, chain_to=rewinder.channel)
        filler.config(read=self._machine, write=self._ring, count=_RING_WORDS, ctrl=paced, trigger=True)
        self._machine.irq(handler, hard=True)
        self._machine.active(1)

    def stop(self) -> None:
        self._machine.active(0)
        self._machine.irq(None)
        for channel in (self._rewinder, self._filler):
            channel.ctrl = channel.pack_ctrl(enable=False)  # or an RP2350 may chain as it aborts
            channel.active(0)
