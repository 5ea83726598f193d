"""The fault recorder: copies the ring into a free slot when a disturbance begins, and notes what the relay did.

It copies nearly five cycles behind the newest sample, so every record has its own pre-fault history, even when records
overlap. The sample path only takes slots that are free or released, and the background only those that are ready, so
they need no lock.

Formats: sample numbers wrap at 2**30, and are only ever compared by their masked difference.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr16, ptr32

LAG = const(152)  # frames between the newest sample and the one being copied
TRIGGER = const(LAG + 3)  # the frame at which a record was opened
FRAMES = const(540)
_POLES_SETTLE = const(64)  # two cycles, in which a fault that spreads takes its other poles
_SAME_DISTURBANCE = const(32)  # a record that is under a cycle old already holds what the detector has just seen
_TOO_FULL = const(256)  # a pickup after this many frames would leave the record under four cycles of its fault

_CURRENT = const(0)  # the slot of the disturbance in progress, or 0
_SEEN_FLAGS = const(1)
_SERIALS = const(2)
_LOST = const(3)
_END = const(4)
_SLOTS = const(5)
# Each slot
STATE = const(0)
SERIAL = const(1)
FIRST_SAMPLE = const(2)
FILLED = const(3)
SAMPLE_NS = const(4)
ONSET = const(5)  # samples from the detector's inception to the trigger; -1 when an element was the trigger
TRIPPED_AT = const(6)  # -1 without a trip
TRIPPED_BY = const(7)
STARTED_AT = const(8)  # -1 without a pickup
STARTED = const(9)  # every element that started, and every flag that was set
FLAGGED = const(10)
POLES = const(11)  # what was selected within two cycles of the trip
NAMED = const(12)  # the most conductors that the loops named in that time, as the bus's PHASES
STORE = const(13)  # where its samples are
_SLOT_LENGTH = const(14)
# STATE; the lowest is reused first
FREE = const(0)
RELEASED = const(1)
RELEASED_TRIP = const(2)
RECORDING = const(3)
READY = const(4)
HELD = const(5)

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_STARTS = const(3)
_PHASES = const(8)
_LINE_PHASES = const(18)
_SELECTED_POLES = const(15)
_PERIOD_NS = const(82)
_TRIP_AT = const(83)
_CAUSE = const(84)
_TRIP = const(1)
_PICKUP = const(2)
_ALARM = const(16)
_DISTURBED = const(128)
_VT_FAILED = const(1024)

_RING_TAIL = const(1)
_FIRST_FRAME = const(6)


@micropython.viper
def watch(own: ptr32, bus: ptr32):
    """Open a record on a new disturbance, and keep the open one's notes. Call every turn, before `copy`."""
    slot = own[_CURRENT]
    flags = bus[_FLAGS]
    rising = flags & (-1 - own[_SEEN_FLAGS])
    own[_SEEN_FLAGS] = flags
    begin = rising & _DISTURBED != 0 and (slot == 0 or own[slot + FILLED] >= _SAME_DISTURBANCE)
    if rising & _TRIP and (slot == 0 or own[slot + TRIPPED_AT] >= 0):
        begin = True
    elif rising & _PICKUP and slot == 0:
        begin = True
    elif rising & _PICKUP and bus[_STARTS] != 0 and own[slot + STARTED_AT] < 0 and own[slot + FILLED] > _TOO_FULL:
        begin = True
    if begin:
        slot = 0
        at = _SLOTS
        while at < own[_END]:
            if own[at] < RECORDING:
                older = (own[at + SERIAL] - own[slot + SERIAL]) & 0x20000000
                if slot == 0 or own[at] < own[slot] or (own[at] == own[slot] and older):
                    slot = at
            at += _SLOT_LENGTH
        own[_CURRENT] = slot
        if slot:
            own[_SERIALS] = (own[_SERIALS] + 1) & 0x3FFFFFFF
            own[slot + SERIAL] = own[_SERIALS]
            own[slot + STATE] = RECORDING
            own[slot + FIRST_SAMPLE] = (bus[_COUNT] - TRIGGER) & 0x3FFFFFFF
            own[slot + FILLED] = 0
            own[slot + SAMPLE_NS] = bus[_PERIOD_NS]
            own[slot + ONSET] = bus[_AGE] - 1 if rising & _DISTURBED else -1
            own[slot + TRIPPED_AT] = -1
            own[slot + STARTED_AT] = -1
            own[slot + STARTED] = 0
            own[slot + FLAGGED] = 0
            own[slot + NAMED] = 0
        else:
            own[_LOST] = (own[_LOST] + 1) & 0x3FFFFFFF
    if slot:
        own[slot + STARTED] = own[slot + STARTED] | bus[_STARTS]
        own[slot + FLAGGED] = own[slot + FLAGGED] | flags
        if flags & _PICKUP and own[slot + STARTED_AT] < 0:
            own[slot + STARTED_AT] = bus[_COUNT]
        if rising & _TRIP:
            own[slot + TRIPPED_AT] = bus[_TRIP_AT]
            own[slot + TRIPPED_BY] = bus[_CAUSE]
        if own[slot + TRIPPED_AT] >= 0 and (bus[_COUNT] - own[slot + TRIPPED_AT]) & 0x3FFFFFFF <= _POLES_SETTLE:
            own[slot + POLES] = bus[_SELECTED_POLES]
            if bus[_LINE_PHASES] and bus[_PHASES] & own[slot + NAMED] == own[slot + NAMED]:
                own[slot + NAMED] = bus[_PHASES]
        over = flags & (_DISTURBED + _PICKUP) == 0 and flags & (_VT_FAILED + _ALARM) != _VT_FAILED
        if over or (own[slot + TRIPPED_AT] >= 0 and own[slot + FILLED] == FRAMES):
            own[_CURRENT] = 0


@micropython.viper
def copy(own: ptr32, ring: ptr16, store: ptr16, lag: int):
    """Add four frames, from `lag` behind the newest, to every record that is not full."""
    slot = _SLOTS
    while slot < own[_END]:
        if own[slot] == RECORDING:
            filled = own[slot + FILLED]
            if filled < FRAMES:
                to = own[slot + STORE] + filled * 6
                at = _FIRST_FRAME + ((ring[_RING_TAIL] - 4 - lag) & 252) * 6
                end = at + 24
                while at < end:
                    store[to] = ring[at]
                    to += 1
                    at += 1
                own[slot + FILLED] = filled + 4
            elif slot != own[_CURRENT]:
                own[slot] = READY
        slot += _SLOT_LENGTH


class Recorder:
    def __init__(self, slots: int) -> None:
        self.store = array("H", range(6 * FRAMES * slots))  # any filling will do; a bytearray would need its room twice
        end = _SLOTS + _SLOT_LENGTH * slots
        self.own = words(end)
        self.own[_END] = end
        self.slots = range(_SLOTS, end, _SLOT_LENGTH)
        for number, slot in enumerate(self.slots):
            self.own[slot + STORE] = 6 * FRAMES * number

    @property
    def lost(self) -> int:
        """Disturbances that found no free slot."""
        return self.own[_LOST]

    def oldest_ready(self) -> int:
        """A slot, or 0."""
        own, oldest = self.own, 0
        for slot in self.slots:
            if own[slot] == READY and (not oldest or (own[slot + SERIAL] - own[oldest + SERIAL]) & 0x20000000):
                oldest = slot
        return oldest

    def finish(self, ring: "array[int]", bus: "array[int]") -> None:
        """The samples have ended: copy what the ring still holds, and close every record."""
        if self.own[_CURRENT]:
            watch(self.own, bus)
        self.own[_CURRENT] = self.own[_SEEN_FLAGS] = 0
        for lag in range(LAG - 4, -4, -4):
            copy(self.own, ring, self.store, lag)
        for slot in self.slots:
            if self.own[slot] == RECORDING:
                self.own[slot] = READY
