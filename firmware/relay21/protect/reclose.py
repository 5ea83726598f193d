"""One-shot, three-pole auto-reclose.

Only an undelayed trip starts it. The dead time runs from the moment the current stops. A delayed trip, a breaker that
fails to interrupt, a block, or any trip in the reclaim time ends in lockout, which holds until the line has been
closed by other means and has carried current for the reclaim time.

Formats: one timer in microseconds, under 2**28.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_DEAD_US = const(0)
_RECLAIM_US = const(1)
_STATE = const(2)
_TIMER_US = const(3)

_READY = const(0)
_OPENING = const(1)
_DEAD = const(2)
_CLOSING = const(3)
_RECLAIMING = const(4)
_LOCKED_OUT = const(5)

_FLAGS = const(0)
_TURN_US = const(6)
_CAUSE = const(84)
_IN_BLOCK = const(85)
_IN_BREAKER = const(86)
_TRIP = const(1)
_CLOSE = const(4)
_NO_CURRENT = const(32768)
_LOCKOUT = const(131072)
_ZONE1 = const(1)
_HIGH_SPEED = const(16)
_ONTO_FAULT = const(32)
_PERMISSIVE = const(256)
_TWO_ENDED = const(512)


def build(settings: Settings) -> "array[int]":
    own = words(4, _STATE, 4)
    own[_DEAD_US] = round(settings["reclose.dead_ms"]) * 1000
    own[_RECLAIM_US] = round(settings["reclose.reclaim_ms"]) * 1000
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    """Call every second turn."""
    state = own[_STATE]
    flags = bus[_FLAGS] & (-1 - _CLOSE - _LOCKOUT)
    timer = own[_TIMER_US] + (bus[_TURN_US] << 1)
    if state == _READY:
        timer = 0
        if flags & _TRIP:
            fast = bus[_CAUSE] & (_ZONE1 + _HIGH_SPEED + _PERMISSIVE + _TWO_ENDED)
            state = _OPENING if fast and not bus[_CAUSE] & _ONTO_FAULT else _LOCKED_OUT
    elif state == _LOCKED_OUT:
        if flags & _TRIP or (flags & _NO_CURRENT and not bus[_IN_BREAKER]):
            timer = 0
        elif timer >= own[_RECLAIM_US]:
            state = _READY
    elif bus[_IN_BLOCK]:
        state = _LOCKED_OUT
    elif state == _OPENING:
        if flags & _NO_CURRENT:
            state = _DEAD
        elif timer > 300_000:
            state = _LOCKED_OUT
    elif state == _DEAD:
        if not flags & _NO_CURRENT:
            state = _LOCKED_OUT
        elif timer >= own[_DEAD_US] and not flags & _TRIP:
            state = _CLOSING
    elif flags & _TRIP:
        state = _LOCKED_OUT
    elif state == _CLOSING:
        if timer >= 100_000:
            state = _RECLAIMING
    elif timer >= own[_RECLAIM_US]:
        state = _READY
    own[_TIMER_US] = timer if state == own[_STATE] else 0
    own[_STATE] = state
    if state == _CLOSING:
        flags |= _CLOSE
    elif state == _LOCKED_OUT:
        flags |= _LOCKOUT
    bus[_FLAGS] = flags
