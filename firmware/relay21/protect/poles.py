"""The state of the breaker's poles, from their currents, the voltages and the breaker's inputs; and switch-onto-fault.

Poles open one by one, and an open pole's voltage may ring or keep its charge, so the current decides. One idle phase
is an open pole when the other two go on carrying load. With no load, it takes this relay's own trip or an input.

A line that has been dead has no voltage to remember, so the zones cannot be trusted with the first cycles after it is
energised. For a short window, a heavy current with a low voltage, or a start of zone 2, trips at once.

Formats: comparisons of Q2 magnitudes; timers in microseconds, capped under 2**24.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_WATCH_POLES = const(0)
_SINGLE_POLE = const(1)
_PICKUP_CURRENT = const(2)
_DEAD_NEEDED_US = const(3)
_WINDOW_US = const(4)
_DISCORDANCE_US = const(5)
_BREAKER_SEEN = const(6)  # an input is believed once it has been seen closed
_POLES_SEEN = const(7)
_OPENED = const(8)  # the pole that this relay has tripped alone
_OPEN_TURNS = const(9)
_DISCORDANT_US = const(10)
_HEAVY = const(11)  # a phase has a heavy current and a low voltage
_SWITCHED_OFF = const(12)
_DEAD_US = const(13)
_WINDOW_LEFT_US = const(14)
_LIVE_TURNS = const(15)

_FLAGS = const(0)
_STARTS = const(3)
_OPERATES = const(4)
_TURN_US = const(6)
_SELECTED_POLES = const(15)
_IDLE_POLES = const(16)
_OPEN_LOOPS = const(19)
_SIZE = const(20)
_IN_BREAKER = const(86)
_IN_POLES = const(89)
_TRIP = const(1)
_CLOSE = const(4)
_DISTURBED = const(128)
_VT_FAILED = const(1024)
_POLE_OPEN = const(16384)
_NO_CURRENT = const(32768)
_LINE_DEAD = const(65536)
_NO_REFERENCE = const(262144)
_SINGLE_POLE_CYCLE = const(8388608)
_ZONE2 = const(2)
_ONTO_FAULT = const(32)
_DISCORDANCE = const(1024)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

IDLE_CURRENT = const(_RATED_CURRENT // 25)  # under this, a pole may be open: CT noise and induced current are less
LOW_VOLTAGE = const(_NOMINAL_VOLTAGE * 3 // 4)  # no healthy system runs this low
_TURNS_TO_BE_OPEN = const(8)  # a fault's current can cancel the load for a moment
_TURNS_TO_BE_LIVE = const(9)  # until the DFT's window is full, a rising voltage looks like a low one


def build(settings: Settings) -> "array[int]":
    own = words(16, _BREAKER_SEEN, 16)
    own[_WATCH_POLES] = int(settings["open_pole.enabled"] or settings["single_pole.enabled"])
    own[_SINGLE_POLE] = int(settings["single_pole.enabled"])
    own[_PICKUP_CURRENT] = round(settings["switch_onto_fault.pickup_pu"] * _RATED_CURRENT)
    own[_DEAD_NEEDED_US] = round(settings["switch_onto_fault.dead_ms"]) * 1000
    own[_WINDOW_US] = round(settings["switch_onto_fault.window_ms"]) * 1000
    own[_DISCORDANCE_US] = round(settings["single_pole.discordance_ms"]) * 1000
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    phase = 0
    idle = 0  # phases, as bits
    low = 0
    own[_HEAVY] = 0
    while phase < 3:
        current = bus[_SIZE + 3 + phase]
        if current < IDLE_CURRENT:
            idle |= 1 << phase
        if bus[_SIZE + phase] < LOW_VOLTAGE:
            low |= 1 << phase
            if current > own[_PICKUP_CURRENT]:
                own[_HEAVY] = 1
        phase += 1
    bus[_IDLE_POLES] = idle
    flags = bus[_FLAGS] & (-1 - _POLE_OPEN - _NO_CURRENT - _LINE_DEAD)

    # One idle phase is an open pole, unless the other two are the ones with a fault.
    pole = own[_OPENED] & idle
    if own[_WATCH_POLES] and idle != 0 and idle & (idle - 1) == 0:
        if own[_OPEN_TURNS] >= _TURNS_TO_BE_OPEN:
            pole = idle
        else:
            own[_OPEN_TURNS] = own[_OPEN_TURNS] + 1 if low == 0 or low & idle else 0
    else:
        own[_OPEN_TURNS] = 0
    bus[_OPEN_LOOPS] = 0
    if pole:
        flags |= _POLE_OPEN
        bus[_OPEN_LOOPS] = pole | (pole << 3) | (32 if pole == 1 else pole << 2)

    if bus[_IN_BREAKER]:
        own[_BREAKER_SEEN] = 1
    if idle == 7:
        flags |= _NO_CURRENT
    switched_off = idle == 7 and (low == 7 or (own[_BREAKER_SEEN] != 0 and bus[_IN_BREAKER] == 0 and pole == 0))
    own[_SWITCHED_OFF] = int(switched_off)
    if switched_off and low == 7:
        flags |= _LINE_DEAD
    if not (low | (flags & _DISTURBED)):
        flags &= -1 - _NO_REFERENCE
    elif idle == 7 and pole == 0 and (flags & _TRIP or (switched_off and low != 0)):
        flags |= _NO_REFERENCE
    bus[_FLAGS] = flags


@micropython.viper
def single_pole(own: ptr32, bus: ptr32):
    """Follows the pole that has been opened alone, and trips all three if the poles disagree for too long."""
    flags = bus[_FLAGS]
    closed = bus[_IN_POLES]
    if closed == 7:
        own[_POLES_SEEN] = 1
    if flags & _TRIP:
        opened = bus[_SELECTED_POLES] if bus[_SELECTED_POLES] != 7 else 0
    elif own[_POLES_SEEN]:
        opened = 7 - closed if closed == 3 or closed == 5 or closed == 6 else 0
    else:
        # With no inputs, the pole is closed again once it has current, or has its voltage back after the close.
        opened = own[_OPENED] & bus[_IDLE_POLES]
        if flags & (_NO_CURRENT + _SINGLE_POLE_CYCLE) == _NO_CURRENT and bus[_SIZE + (opened >> 1)] > LOW_VOLTAGE:
            opened = 0
    own[_OPENED] = opened

    disagree = closed != 0 and closed != 7 if own[_POLES_SEEN] else opened != 0
    bus[_OPERATES] = bus[_OPERATES] & (-1 - _DISCORDANCE)
    if not disagree or flags & _SINGLE_POLE_CYCLE:
        own[_DISCORDANT_US] = 0
    elif own[_DISCORDANT_US] < own[_DISCORDANCE_US]:
        own[_DISCORDANT_US] = own[_DISCORDANT_US] + bus[_TURN_US]
    else:
        bus[_OPERATES] = bus[_OPERATES] | _DISCORDANCE


@micropython.viper
def onto_fault(own: ptr32, bus: ptr32):
    """Call after `update`."""
    flags = bus[_FLAGS]
    if own[_SWITCHED_OFF]:
        own[_LIVE_TURNS] = 0
        if own[_DEAD_US] < own[_DEAD_NEEDED_US]:
            own[_DEAD_US] = own[_DEAD_US] + bus[_TURN_US]
        else:
            own[_WINDOW_LEFT_US] = own[_WINDOW_US]
    else:
        own[_DEAD_US] = 0
        if own[_LIVE_TURNS] < _TURNS_TO_BE_LIVE:
            own[_LIVE_TURNS] = own[_LIVE_TURNS] + 1
        if own[_WINDOW_LEFT_US] > 0:
            own[_WINDOW_LEFT_US] = own[_WINDOW_LEFT_US] - bus[_TURN_US]
    if flags & _CLOSE:
        own[_WINDOW_LEFT_US] = own[_WINDOW_US]
        if flags & (_NO_CURRENT + _POLE_OPEN):
            own[_LIVE_TURNS] = 0

    bus[_OPERATES] = bus[_OPERATES] & (-1 - _ONTO_FAULT)
    if own[_WINDOW_LEFT_US] > 0 and own[_LIVE_TURNS] >= _TURNS_TO_BE_LIVE:
        if (own[_HEAVY] and not flags & _VT_FAILED) or bus[_STARTS] & _ZONE2:
            bus[_OPERATES] = bus[_OPERATES] | _ONTO_FAULT
