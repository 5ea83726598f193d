"""What the sample interrupt and the main loop share: the words of `Link.own`, and the bytes of `Link.wire`.

As with the bus, frames.py repeats the names that it uses, and a test holds each copy to this file.
"""

from relay21.compat import const

# Settings
HEADER = const(0)  # the version and the end, as this relay sends them
PACE = const(1)  # a frame goes out every 2**PACE samples
LONGEST_TRIP = const(2)  # samples; a frame with a longer round trip is late
TIMEOUT = const(3)  # in frames
# Counts of frames, which wrap at 2**30
RECEIVED = const(4)
LOST = const(5)
LATE = const(6)
REPEATED = const(7)
REORDERED = const(8)
CORRUPT = const(9)
FOREIGN = const(10)  # of another version
LOOPED = const(11)  # from a relay with this one's `link.end`
UNANSWERED = const(12)  # from a relay that does not hear this one
# State
LATEST = const(13)  # which of those counts the latest frame went to
HEARD = const(14)  # the newest stamp from the far end
HEARING = const(15)  # samples for which that stays the measure of order
ROUND_TRIP = const(16)  # samples, of the latest good frame
OFFSET = const(17)  # the far end's sample number less this one's, to within half of ROUND_TRIP
PERMITTED = const(18)  # the previous good frame held a permit
DOUBT = const(19)  # 0 to TIMEOUT: up by one for each frame sent, down by four for each good one received
FAILED = const(20)  # the bus's ALARM bit, or 0
UNREAD = const(21)  # bytes at the start of `wire`
GATHERED = const(22)  # bytes of the frame so far; -1 to skip one
NEXT_PIECE = const(23)
NEWS = const(24)  # the inbox has changed
# Two sets of phasors, a cycle apart, and the relay's view when it took the second
HELD = const(25)  # not 0 until the main loop has used them
HELD_AT = const(26)
HELD_AGE = const(27)
HELD_FLAGS = const(28)
HELD_PHASES = const(29)
EARLY = const(30)
LATER = const(42)
LENGTH = const(54)
SECOND_HOLD = const(32)  # the bit of HELD_AGE that is set once LATER is a cycle after EARLY

FRAME_BYTES = const(17)
TELEGRAM_BYTES = const(136)
# `wire`, after the unread bytes
FRAME = const(20)
INBOX = const(40)
OUTBOX = const(176)
WIRE_BYTES = const(312)

START = const(0xA5)  # a frame's first byte
VERSION = const(1)
END_BIT = const(4)  # in the header, from end B
