"""The state of the breaker's poles, read from currents and voltages; and switch-onto-fault.

A line that has been dead has no voltage to remember, so the zones cannot be trusted with the first cycles after it is
energised. For a short window, a heavy current with a low voltage, or a start of zone 2, trips at once.

Formats: comparisons of Q2 magnitudes; timers in microseconds, capped under 2**24.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_WATCH_POLES = const(0)
_PICKUP_CURRENT = const(1)  # 0 when switch-onto-fault is off
_DEAD_NEEDED_US = const(2)
_WINDOW_US = const(3)
_BREAKER_SEEN = const(4)
_DEAD_US = const(5)
_WINDOW_LEFT_US = const(6)
_LIVE_TURNS = const(7)
_OPEN_TURNS = const(8)

_FLAGS = const(0)
_STARTS = const(3)
_OPERATES = const(4)
_SIZE = const(20)
_OPEN_LOOPS = const(19)
_TURN_US = const(6)
_IN_BREAKER = const(86)
_TRIP = const(1)
_CLOSE = const(4)
_DISTURBED = const(128)
_VT_FAILED = const(1024)
_POLE_OPEN = const(16384)
_NO_CURRENT = const(32768)
_LINE_DEAD = const(65536)
_NO_REFERENCE = const(262144)
_ZONE2 = const(2)
_ONTO_FAULT = const(32)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

IDLE_CURRENT = const(_RATED_CURRENT // 25)  # under this, a pole may be open: CT noise and induced current are less
LOW_VOLTAGE = const(_NOMINAL_VOLTAGE * 3 // 4)  # no healthy system runs this low


def build(settings: Settings) -> "array[int]":
    own = words(9, _BREAKER_SEEN, 9)
    own[_WATCH_POLES] = int(settings["open_pole.enabled"])
    if settings["switch_onto_fault.enabled"]:
        own[_PICKUP_CURRENT] = round(settings["switch_onto_fault.pickup_pu"] * _RATED_CURRENT)
    own[_DEAD_NEEDED_US] = round(settings["switch_onto_fault.dead_ms"]) * 1000
    own[_WINDOW_US] = round(settings["switch_onto_fault.window_ms"]) * 1000
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    at = 0
    idle = 0  # phases, as bits
    low = 0
    heavy = 0
    while at < 3:
        current = bus[_SIZE + 3 + at]
        if current < IDLE_CURRENT:
            idle |= 1 << at
        if bus[_SIZE + at] < LOW_VOLTAGE:
            low |= 1 << at
            if current > own[_PICKUP_CURRENT]:
                heavy = 1
        at += 1
    flags = bus[_FLAGS] & (-1 - _POLE_OPEN - _NO_CURRENT - _LINE_DEAD)

    # One idle phase is an open pole, unless the other two are the ones with a fault.
    bus[_OPEN_LOOPS] = 0
    if own[_WATCH_POLES] and idle != 0 and idle & (idle - 1) == 0 and (low == 0 or low & idle or own[_OPEN_TURNS] >= 8):
        if own[_OPEN_TURNS] < 8:
            own[_OPEN_TURNS] = own[_OPEN_TURNS] + 1
        else:
            flags |= _POLE_OPEN
            bus[_OPEN_LOOPS] = idle | (idle << 3) | (32 if idle == 1 else idle << 2)
    else:
        own[_OPEN_TURNS] = 0

    if bus[_IN_BREAKER]:
        own[_BREAKER_SEEN] = 1
    if idle == 7:
        flags |= _NO_CURRENT
    switched_off = idle == 7 and (low == 7 or (own[_BREAKER_SEEN] != 0 and bus[_IN_BREAKER] == 0))
    if not (low | (flags & _DISTURBED)):
        flags &= -1 - _NO_REFERENCE
    elif idle == 7 and (flags & _TRIP or (switched_off and low != 0)):
        flags |= _NO_REFERENCE
    if switched_off:
        if low == 7:
            flags |= _LINE_DEAD
        own[_LIVE_TURNS] = 0
        if own[_DEAD_US] < own[_DEAD_NEEDED_US]:
            own[_DEAD_US] = own[_DEAD_US] + bus[_TURN_US]
        else:
            own[_WINDOW_LEFT_US] = own[_WINDOW_US]
    else:
        own[_DEAD_US] = 0
        if own[_LIVE_TURNS] < 9:
            own[_LIVE_TURNS] = own[_LIVE_TURNS] + 1
        if own[_WINDOW_LEFT_US] > 0:
            own[_WINDOW_LEFT_US] = own[_WINDOW_LEFT_US] - bus[_TURN_US]
    if flags & _CLOSE:
        own[_WINDOW_LEFT_US] = own[_WINDOW_US]
        if idle == 7:
            own[_LIVE_TURNS] = 0
    bus[_FLAGS] = flags

    # Wait until the window of the DFT is full: a rising voltage looks like a low one.
    bus[_OPERATES] = bus[_OPERATES] & (-1 - _ONTO_FAULT)
    if own[_PICKUP_CURRENT] and own[_WINDOW_LEFT_US] > 0 and own[_LIVE_TURNS] >= 9:
        if (heavy and not flags & _VT_FAILED) or bus[_STARTS] & _ZONE2:
            bus[_OPERATES] = bus[_OPERATES] | _ONTO_FAULT
