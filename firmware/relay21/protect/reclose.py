"""One-shot auto-reclose, of one pole or of three.

Only an undelayed trip starts it. The dead time runs from the moment the current stops in the tripped poles; a single
pole has a dead time of its own, because the healthy phases keep its arc alive. A delayed trip, a breaker that fails to
interrupt, a block, a second fault in the dead time or any trip in the reclaim time ends in lockout. That holds until
the line has been closed by other means and has carried current for the reclaim time. Once the one shot is spent, every
trip is three-pole.

Formats: one timer in microseconds, under 2**28.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_THREE_POLE_DEAD_US = const(0)  # 0 when only single poles are reclosed
_SINGLE_POLE_DEAD_US = const(1)
_RECLAIM_US = const(2)
_STATE = const(3)
_TIMER_US = const(4)
_POLES = const(5)  # that were tripped

_READY = const(0)
_OPENING = const(1)
_DEAD = const(2)
_CLOSING = const(3)
_RECLAIMING = const(4)
_LOCKED_OUT = const(5)

_FLAGS = const(0)
_TURN_US = const(6)
_IDLE_POLES = const(16)
_CAUSE = const(84)
_IN_BLOCK = const(85)
_IN_BREAKER = const(86)
_IN_POLES = const(89)
_TRIP = const(1)
_CLOSE = const(4)
_NO_CURRENT = const(32768)
_LOCKOUT = const(131072)
_TRIP_A = const(524288)
_THREE_POLE = const(4194304)
_SINGLE_POLE_CYCLE = const(8388608)
_ZONE1 = const(1)
_HIGH_SPEED = const(16)
_ONTO_FAULT = const(32)
_PERMISSIVE = const(256)
_TWO_ENDED = const(512)

_LONGEST_OPENING_US = const(300_000)  # a breaker that still carries current has failed
_CLOSE_PULSE_US = const(100_000)


def build(settings: Settings) -> "array[int]":
    own = words(6, _STATE, 6)
    if settings["reclose.enabled"]:
        own[_THREE_POLE_DEAD_US] = round(settings["reclose.dead_ms"]) * 1000
    own[_SINGLE_POLE_DEAD_US] = round(settings["single_pole.dead_ms"]) * 1000
    own[_RECLAIM_US] = round(settings["reclose.reclaim_ms"]) * 1000
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    """Call every second turn."""
    state = own[_STATE]
    flags = bus[_FLAGS] & (-1 - _CLOSE - _LOCKOUT - _THREE_POLE - _SINGLE_POLE_CYCLE)
    timer = own[_TIMER_US] + (bus[_TURN_US] << 1)
    tripping = (flags & (7 * _TRIP_A)) // _TRIP_A
    if state <= _OPENING and tripping:
        own[_POLES] = tripping
    poles = own[_POLES]
    dead_us = own[_THREE_POLE_DEAD_US] if poles == 7 else own[_SINGLE_POLE_DEAD_US]
    interrupted = bus[_IDLE_POLES] & poles == poles

    if state == _READY:
        timer = 0
        if tripping:
            fast = bus[_CAUSE] & (_ZONE1 + _HIGH_SPEED + _PERMISSIVE + _TWO_ENDED)
            state = _OPENING if fast and not bus[_CAUSE] & _ONTO_FAULT else _LOCKED_OUT
    elif state == _LOCKED_OUT:
        if tripping or (flags & _NO_CURRENT and not bus[_IN_BREAKER] and bus[_IN_POLES] != 7):
            timer = 0
        elif timer >= own[_RECLAIM_US]:
            state = _READY
    elif bus[_IN_BLOCK] or dead_us == 0:
        state = _LOCKED_OUT
    elif state == _OPENING:
        if interrupted:
            state = _DEAD
        elif timer > _LONGEST_OPENING_US:
            state = _LOCKED_OUT
    elif state == _DEAD:
        if not interrupted or tripping > poles:
            state = _LOCKED_OUT
        elif timer >= dead_us and not tripping:
            state = _CLOSING
    elif tripping:
        state = _LOCKED_OUT
    elif state == _CLOSING:
        if timer >= _CLOSE_PULSE_US:
            state = _RECLAIMING
    elif timer >= own[_RECLAIM_US]:
        state = _READY

    own[_TIMER_US] = timer if state == own[_STATE] else 0
    own[_STATE] = state
    if state != _READY:
        flags |= _THREE_POLE
        if state <= _CLOSING and poles != 7:
            flags |= _SINGLE_POLE_CYCLE
    if state == _CLOSING:
        flags |= _CLOSE
    elif state == _LOCKED_OUT:
        flags |= _LOCKOUT
    bus[_FLAGS] = flags
