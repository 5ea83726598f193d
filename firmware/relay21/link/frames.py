"""The link's part of the sample interrupt: one short frame each way, every few samples. It allocates nothing.

    0      0xA5
    1      version << 4 | end B << 2 | hearing << 1 | permit
    2, 3   stamp: the sender's sample number
    4, 5   echo: the newest stamp that it has heard
    6      the number of a piece of the sender's outbox
    7-14   that piece
    15, 16 CRC-16/CCITT-FALSE of the bytes before

The echo gives each frame's round trip on the receiver's own clock, so a late frame is known with no shared time. The
pieces go round and round, so the far inbox becomes a copy of this outbox whatever is lost on the way.

Formats: stamps are 16 bits, low byte first, and are only compared by their masked difference. The CRC needs 20 bits.
"""

from relay21.compat import TYPE_CHECKING, const, micropython, ptr8, ptr32

if TYPE_CHECKING:
    from typing import Any

_HEADER = const(0)
_PACE = const(1)
_LONGEST_TRIP = const(2)
_TIMEOUT = const(3)
_RECEIVED = const(4)
_LOST = const(5)
_LATE = const(6)
_REPEATED = const(7)
_REORDERED = const(8)
_CORRUPT = const(9)
_FOREIGN = const(10)
_LOOPED = const(11)
_UNANSWERED = const(12)
_LATEST = const(13)
_HEARD = const(14)
_HEARING = const(15)
_ROUND_TRIP = const(16)
_OFFSET = const(17)
_PERMITTED = const(18)
_DOUBT = const(19)
_FAILED = const(20)
_UNREAD = const(21)
_GATHERED = const(22)
_NEXT_PIECE = const(23)
_NEWS = const(24)
_HELD = const(25)
_HELD_AT = const(26)
_HELD_AGE = const(27)
_HELD_FLAGS = const(28)
_HELD_PHASES = const(29)
_EARLY = const(30)
_LATER = const(42)
_FRAME_BYTES = const(17)
_TELEGRAM_BYTES = const(136)
_FRAME = const(20)
_INBOX = const(40)
_OUTBOX = const(176)

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_PHASES = const(8)
_PHASOR = const(32)
_IN_PERMIT = const(87)
_PERMIT = const(8)
_ALARM = const(16)

_START = const(0xA5)
_PERMIT_BIT = const(1)
_HEARING_BIT = const(2)
_END_BIT = const(4)
_PIECES = const(_TELEGRAM_BYTES // 8)
_CRC_AT = const(15)

_GOOD_FRAME_WORTH = const(4)  # in frames sent, so the link stands while one in four gets through
_PERMIT_FRAMES = const(3)  # a permit outlasts two lost frames, and then scheme.py lets it run out
# Phasors are held at ages 64 and 96, after a disturbance's second and third cycles, and again every 64 cycles.
_FIRST_HOLD = const(64)
_SECOND_HOLD = const(32)
_HOLD_MASK = const(2047 - _SECOND_HOLD)


@micropython.viper
def crc(data: ptr8, at: int, end: int) -> int:
    """Zero over a whole frame that is sound."""
    total = 0xFFFF
    while at < end:
        mix = (total >> 8) ^ data[at]
        mix ^= mix >> 4
        total = ((total << 8) ^ (mix << 12) ^ (mix << 5) ^ mix) & 0xFFFF
        at += 1
    return total


@micropython.viper
def accept(own: ptr32, wire: ptr8, bus: ptr32) -> int:
    """Act on a frame with a sound CRC, or drop it. Returns the count that it belongs to."""
    header = wire[_FRAME + 1]
    if (header ^ own[_HEADER]) >> 4:
        return _FOREIGN
    if not (header ^ own[_HEADER]) & _END_BIT:
        return _LOOPED
    stamp = wire[_FRAME + 2] | wire[_FRAME + 3] << 8
    if own[_HEARING] > 0:  # after a silence any stamp will do, for the far end may have restarted
        advance = (stamp - own[_HEARD]) & 0xFFFF
        if advance == 0:
            return _REPEATED
        if advance >> 15:
            return _REORDERED
        own[_LOST] = (own[_LOST] + ((advance - 1) >> own[_PACE])) & 0x3FFFFFFF
    own[_HEARD] = stamp
    own[_HEARING] = own[_LONGEST_TRIP]
    if not header & _HEARING_BIT:
        return _UNANSWERED
    round_trip = (bus[_COUNT] - (wire[_FRAME + 4] | wire[_FRAME + 5] << 8)) & 0xFFFF
    if round_trip > own[_LONGEST_TRIP]:
        return _LATE
    own[_ROUND_TRIP] = round_trip
    own[_OFFSET] = (stamp - bus[_COUNT] + (round_trip >> 1)) & 0xFFFF
    own[_DOUBT] = own[_DOUBT] - _GOOD_FRAME_WORTH
    # It takes two frames to give a permit. Its life is counted in turns of four samples.
    bus[_IN_PERMIT] = ((header & own[_PERMITTED]) * _PERMIT_FRAMES << own[_PACE]) >> 2
    own[_PERMITTED] = header & _PERMIT_BIT
    if wire[_FRAME + 6] < _PIECES:
        at = _INBOX + (wire[_FRAME + 6] << 3)
        source = _FRAME + 7
        while source < _FRAME + _CRC_AT:
            own[_NEWS] = own[_NEWS] | (wire[at] ^ wire[source])
            wire[at] = wire[source]
            at += 1
            source += 1
    return _RECEIVED


@micropython.viper
def gather(own: ptr32, wire: ptr8, helpers: object):
    """Cut the unread bytes into frames. No byte is looked at twice, so no input can make this slow."""
    at = 0
    filled = own[_GATHERED]
    end = own[_UNREAD]
    untyped: Any = helpers  # viper's signatures cannot say Any
    check, act, shared = untyped
    while at < end:
        if filled or wire[at] == _START:
            if filled >= 0:
                wire[_FRAME + filled] = wire[at]
            filled += 1
            if filled == _FRAME_BYTES:
                filled = 0
                outcome = _CORRUPT
                if not int(check(wire, _FRAME, _FRAME + _FRAME_BYTES)):
                    outcome = int(act(own, wire, shared))
                elif own[_LATEST] == _CORRUPT:  # the start byte may be data that recurs in each frame: slip past it
                    filled = -1
                own[_LATEST] = outcome
                own[outcome] = (own[outcome] + 1) & 0x3FFFFFFF
        at += 1
    own[_GATHERED] = filled


@micropython.viper
def compose(own: ptr32, frame: ptr8, wire: ptr8, bus: ptr32, check: object):
    """Fill the next frame, and let time pass for the supervision."""
    header = own[_HEADER]
    if bus[_FLAGS] & _PERMIT:
        header |= _PERMIT_BIT
    if own[_HEARING] > 0:
        own[_HEARING] = own[_HEARING] - (1 << own[_PACE])
        header |= _HEARING_BIT
    else:
        own[_PERMITTED] = 0
    if own[_DOUBT] <= 0:
        own[_DOUBT] = 0
        own[_FAILED] = 0
    if own[_DOUBT] < own[_TIMEOUT]:
        own[_DOUBT] = own[_DOUBT] + 1
    else:
        own[_FAILED] = _ALARM
    frame[1] = header
    frame[2] = bus[_COUNT] & 255
    frame[3] = (bus[_COUNT] >> 8) & 255
    frame[4] = own[_HEARD] & 255
    frame[5] = own[_HEARD] >> 8
    piece = own[_NEXT_PIECE]
    frame[6] = piece
    own[_NEXT_PIECE] = piece + 1 if piece < _PIECES - 1 else 0
    at = _OUTBOX + (piece << 3)
    to = 7
    while to < _CRC_AT:
        frame[to] = wire[at]
        at += 1
        to += 1
    untyped: Any = check
    total = int(untyped(frame, 0, _CRC_AT))
    frame[_CRC_AT] = total >> 8
    frame[_CRC_AT + 1] = total & 255


@micropython.viper
def tick(own: ptr32, bus: ptr32, parts: object) -> int:
    """Call after each sample. Each of a turn's four samples does one part. Returns ALARM while the link has failed."""
    untyped: Any = parts  # the kernels come this way too, because a global costs as much as a call
    waiting, read, write, wire, frame, receive, helpers, send, check = untyped
    beat = bus[_COUNT] & ((1 << own[_PACE]) - 1)  # samples into the frame's period
    if beat & 3 == 0:
        unread = int(waiting())
        if unread:  # a little more than a frame, to catch up with a faster far end
            unread = int(read(wire, unread if unread < _FRAME else _FRAME))
        own[_UNREAD] = unread
    elif beat & 3 == 1:
        receive(own, wire, helpers)
    elif beat == 2:
        send(own, frame, wire, bus, check)
    elif beat == 3:
        write(frame)
    if bus[_AGE] & _HOLD_MASK == _FIRST_HOLD:  # for live.py
        at = 0
        while at < 12:
            own[_EARLY + at] = own[_LATER + at]
            own[_LATER + at] = bus[_PHASOR + at]
            at += 1
        own[_HELD] = bus[_AGE] & _SECOND_HOLD
        own[_HELD_AT] = bus[_COUNT]
        own[_HELD_AGE] = bus[_AGE]
        own[_HELD_FLAGS] = bus[_FLAGS]
        own[_HELD_PHASES] = bus[_PHASES]
    return own[_FAILED]
