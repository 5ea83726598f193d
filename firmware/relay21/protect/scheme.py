"""Teleprotection: permissive overreach, and the trip that both ends' phasors ask for.

Each end permits the other while its zone 2 sees the fault. A fault behind the relay blocks that for 100 ms after it has
gone, because the current reverses when a parallel line clears. An end with no current echoes a permit, so that the
other can clear the whole line with this breaker open.

Both inputs run out here, so neither outlives its writer: a permit after a few turns, and a two-ended trip when its
phasors are 64 cycles old, or are not of the present disturbance.

Formats: flags, and timers in microseconds.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_USE_PERMITS = const(0)
_USE_TWO_ENDS = const(1)
_GUARD_US = const(2)
_REVERSE_TURNS = const(3)
_EXTEND_US = const(4)
_ECHO_US = const(5)

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_STARTS = const(3)
_OPERATES = const(4)
_TURN_US = const(6)
_TRIP_AT = const(83)
_IN_PERMIT = const(87)
_IN_LINK_TRIP = const(88)
_TRIP = const(1)
_PERMIT = const(8)
_DISTURBED = const(128)
_FORWARD = const(256)
_REVERSE = const(512)
_VT_FAILED = const(1024)
_SWING_BLOCK = const(4096)
_POLE_OPEN = const(16384)
_NO_CURRENT = const(32768)
_ZONE2 = const(2)
_PERMISSIVE = const(256)
_TWO_ENDED = const(512)

_TURNS_BEHIND = const(3)  # a fault ahead can seem behind for less, as it begins or ends
_REVERSAL_US = const(100_000)  # for the far end's permit to drop, and this end's phasors to settle
_SLOWER_END_US = const(60_000)  # keep permitting after this breaker opens, for a slower far end
_ECHO_DELAY_US = const(20_000)  # in which a fault behind would show itself
_ECHO_END_US = const(100_000)  # the echo is a pulse, or two open ends would hold each other for ever
_OLDEST_PHASORS = const(2048)  # samples; a board needs up to half of that to judge them


def build(settings: Settings) -> "array[int]":
    own = words(6, _GUARD_US, 6)
    own[_USE_PERMITS] = int(settings["link.permissive"])
    at_once = settings["zone1.enabled"] and not settings["zone1.delay_ms"]
    own[_USE_TWO_ENDS] = int(settings["link.resistance_compensation"] and at_once)
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    flags = bus[_FLAGS] & (-1 - _PERMIT)
    operates = bus[_OPERATES] & (-1 - _PERMISSIVE - _TWO_ENDED)
    step_us = bus[_TURN_US]
    if not flags & _REVERSE or flags & _TRIP:
        own[_REVERSE_TURNS] = 0
        if own[_GUARD_US] > 0:
            own[_GUARD_US] = own[_GUARD_US] - step_us
    elif flags & _POLE_OPEN and (not flags & _DISTURBED or (bus[_COUNT] - bus[_TRIP_AT]) & 0x3FFFFFFF < bus[_AGE]):
        own[_REVERSE_TURNS] = 0  # to VTs on the line, the open pole itself is behind: only a new disturbance counts
    elif own[_REVERSE_TURNS] < _TURNS_BEHIND:
        own[_REVERSE_TURNS] = own[_REVERSE_TURNS] + 1
    else:
        own[_GUARD_US] = _REVERSAL_US
    clear = own[_GUARD_US] <= 0 and own[_USE_PERMITS] != 0

    if clear and bus[_STARTS] & _ZONE2 and (bus[_AGE] == 0 or bus[_AGE] >= 32):
        flags |= _PERMIT
        if flags & _TRIP:
            own[_EXTEND_US] = _SLOWER_END_US
        if bus[_IN_PERMIT]:
            operates |= _PERMISSIVE
    if own[_EXTEND_US] > 0:
        own[_EXTEND_US] = own[_EXTEND_US] - step_us
        flags |= _PERMIT
    if not bus[_IN_PERMIT]:
        own[_ECHO_US] = 0
    else:
        bus[_IN_PERMIT] = bus[_IN_PERMIT] - 1
        if own[_ECHO_US] < _ECHO_END_US:
            own[_ECHO_US] = own[_ECHO_US] + step_us
            if clear and flags & _NO_CURRENT and own[_ECHO_US] > _ECHO_DELAY_US:
                flags |= _PERMIT

    if bus[_IN_LINK_TRIP]:
        age = (bus[_COUNT] - bus[_IN_LINK_TRIP]) & 0x3FFFFFFF
        if age >= bus[_AGE] or age > _OLDEST_PHASORS or flags & _TRIP:
            bus[_IN_LINK_TRIP] = 0
        elif own[_USE_TWO_ENDS] and flags & (_FORWARD + _VT_FAILED + _SWING_BLOCK) == _FORWARD:
            operates |= _TWO_ENDED
    bus[_FLAGS] = flags
    bus[_OPERATES] = operates
