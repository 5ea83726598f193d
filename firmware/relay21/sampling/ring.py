"""The sample ring: one writer, one reader, and history behind the reader.

Samples are offset binary (counts + 32768), because viper loads 16 bits unsigned. Each index has one writer and is
stored in one instruction after the data, so an interrupt and the main loop need no lock.
"""

from array import array

from relay21.compat import const, micropython, ptr16, ptr32

_HEAD = const(0)  # frames written; wraps at 2**16, like the next
_TAIL = const(1)  # frames read
_OVERRUNS = const(2)
_OVERRUNS_SEEN = const(3)
_MASK = const(4)
_BACKLOG = const(5)  # unread frames allowed; the rest of the ring is history
FIRST_FRAME = const(6)

_COUNT = const(1)
_SAMPLE = const(68)
_CHANGE = const(74)
_WARM_UP = const(7)

WARM_UP_SAMPLES = const(96)


@micropython.viper
def push(ring: ptr16, source: ptr16, start: int) -> int:
    """Append `source[start:start + 6]`. A full ring drops the frame, counts it and returns 0."""
    head = ring[_HEAD]
    if (head - ring[_TAIL]) & 0xFFFF >= ring[_BACKLOG]:
        ring[_OVERRUNS] = (ring[_OVERRUNS] & 0x7FFF) + 1  # wraps, but never to zero
        return 0
    at = FIRST_FRAME + (head & ring[_MASK]) * 6
    end = at + 6
    while at < end:
        ring[at] = source[start]
        at += 1
        start += 1
    ring[_HEAD] = (head + 1) & 0xFFFF
    return 1


@micropython.viper
def pop(ring: ptr16, bus: ptr32) -> int:
    """Put the next frame on the bus, with its change over one cycle (17 bits). Returns 0 when there is none."""
    tail = ring[_TAIL]
    if tail == ring[_HEAD]:
        return 0
    now = FIRST_FRAME + (tail & ring[_MASK]) * 6
    before = FIRST_FRAME + ((tail - 32) & ring[_MASK]) * 6
    channel = 0
    while channel < 6:
        sample = ring[now + channel]
        bus[_SAMPLE + channel] = sample - 0x8000
        bus[_CHANGE + channel] = sample - ring[before + channel]
        channel += 1
    ring[_TAIL] = (tail + 1) & 0xFFFF
    bus[_COUNT] = (bus[_COUNT] + 1) & 0x3FFFFFFF
    if ring[_OVERRUNS] != ring[_OVERRUNS_SEEN]:
        # A gap looks like a fault, so the relay disarms until it has left every filter.
        ring[_OVERRUNS_SEEN] = ring[_OVERRUNS]
        bus[_WARM_UP] = WARM_UP_SAMPLES + ring[_BACKLOG]
    return 1


class Ring:
    """`frames` is a power of two. All but `backlog` of them stay readable as history."""

    def __init__(self, frames: int = 256, backlog: int = 32) -> None:
        self.words = array("H", bytearray(2 * FIRST_FRAME + 12 * frames))
        self.words[_MASK] = frames - 1
        self.words[_BACKLOG] = backlog
        self.clear()

    def clear(self, count: int = 0) -> None:
        """Empty the ring. `count` is the number that the next frame will have."""
        words = self.words
        for at in range(FIRST_FRAME, len(words)):
            words[at] = 0x8000
        words[_HEAD] = words[_TAIL] = count & 0xFFFF

    def push(self, frame: "array[int]") -> int:
        return push(self.words, frame, 0)

    @property
    def overruns(self) -> int:
        return self.words[_OVERRUNS]

    @property
    def pending(self) -> int:
        return (self.words[_HEAD] - self.words[_TAIL]) & 0xFFFF
