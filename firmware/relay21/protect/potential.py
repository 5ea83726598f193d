"""Loss of potential: the voltages look like a fault and the currents do not. It blocks the distance zones.

A sudden loss shows as a bad voltage with no change of current. A standing one shows as an unbalanced voltage with a
balanced current, or as load current with no voltage. The block is immediate; after 60 ms it latches and raises the
alarm, and only healthy voltages or a dead line clear it.

Formats: comparisons of Q2 magnitudes.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32

_SUSPECT_US = const(0)
_AFTER_FAULT = const(1)  # the voltages have not been healthy since the currents last changed with them

_FLAGS = const(0)
_AGE = const(2)
_STARTS = const(3)
_SIZE = const(20)
_PHASES = const(8)
_TURN_US = const(6)
_WARM_UP = const(7)
_ALARM = const(16)
_DISTURBED = const(128)
_VT_FAILED = const(1024)
_SWING = const(2048)
_POLE_OPEN = const(16384)
_NO_CURRENT = const(32768)
_LINE_DEAD = const(65536)
_NO_REFERENCE = const(262144)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

_LATCH_US = const(60_000)
_MOST_LOAD = const(2 * _RATED_CURRENT)  # more than this with no voltage is a fault on the busbar


def build() -> "array[int]":
    return words(2, 0, 2)


@micropython.viper
def update(own: ptr32, bus: ptr32):
    flags = bus[_FLAGS] & (-1 - _VT_FAILED - _ALARM)
    v1 = bus[_SIZE + 7]
    unbalance = bus[_SIZE + 6] if bus[_SIZE + 6] > bus[_SIZE + 8] else bus[_SIZE + 8]
    uneven = unbalance > _NOMINAL_VOLTAGE // 8
    judged = flags & _DISTURBED != 0 and bus[_AGE] >= 26  # by this age the classifier has had its say
    if judged and bus[_PHASES] != 0:
        own[_AFTER_FAULT] = 1
    elif not uneven and v1 > _NOMINAL_VOLTAGE * 4 // 5:
        own[_AFTER_FAULT] = 0
    suspect = 0
    if flags & _LINE_DEAD or bus[_WARM_UP] > 48:
        pass
    elif own[_SUSPECT_US] >= _LATCH_US:
        if v1 < _NOMINAL_VOLTAGE * 4 // 5 or unbalance > _NOMINAL_VOLTAGE // 10:
            suspect = 1
    elif own[_AFTER_FAULT] and bus[_SIZE + 10] < _RATED_CURRENT // 12:
        pass  # poles have opened, and the line rings or is fed from its far end
    elif flags & (_DISTURBED + _SWING + _NO_REFERENCE) == _DISTURBED:
        if judged and bus[_PHASES] == 0 and (uneven or v1 < _NOMINAL_VOLTAGE * 3 // 4):
            suspect = 1
    elif not flags & (_POLE_OPEN + _SWING) and bus[_STARTS] == 0:
        floor = (bus[_SIZE + 10] >> 3) + _RATED_CURRENT // 25
        if uneven and bus[_SIZE + 9] < floor and bus[_SIZE + 11] < floor:
            suspect = 1
        elif v1 < _NOMINAL_VOLTAGE // 16 and not flags & _NO_CURRENT and bus[_SIZE + 10] < _MOST_LOAD:
            suspect = 1
    if suspect:
        flags |= _VT_FAILED
        if own[_SUSPECT_US] < _LATCH_US:
            own[_SUSPECT_US] = own[_SUSPECT_US] + bus[_TURN_US]
        else:
            flags |= _ALARM
    else:
        own[_SUSPECT_US] = 0
    bus[_FLAGS] = flags
