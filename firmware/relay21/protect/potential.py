"""Loss of potential: the voltages look like a fault and the currents do not. It blocks the distance zones.

A sudden loss shows as a bad voltage with no change of current. A standing one shows as an unbalanced voltage with a
balanced current, or as load current with no voltage. The block is immediate; after 60 ms it latches and raises the
alarm, and only healthy voltages or a dead line clear it. With a pole open, the two closed phases are judged alone.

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
_TURN_US = const(6)
_WARM_UP = const(7)
_PHASES = const(8)
_OPEN_LOOPS = const(19)
_SIZE = const(20)
_ALARM = const(16)
_DISTURBED = const(128)
_VT_FAILED = const(1024)
_SWING = const(2048)
_POLE_OPEN = const(16384)
_NO_CURRENT = const(32768)
_LINE_DEAD = const(65536)
_NO_REFERENCE = const(262144)
_HIGH_SPEED_AGE = const(28)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

_V0 = const(_SIZE + 6)
_V1 = const(_SIZE + 7)
_V2 = const(_SIZE + 8)
_I0 = const(_SIZE + 9)
_I1 = const(_SIZE + 10)
_I2 = const(_SIZE + 11)

_LATCH_US = const(60_000)
_FIRST_PHASORS = const(48)  # the warm-up has this far to go when the DFT's window is full
_UNEVEN = const(_NOMINAL_VOLTAGE // 8)  # one lost fuse gives a third
_EVEN_AGAIN = const(_NOMINAL_VOLTAGE // 10)
_SAGGED = const(_NOMINAL_VOLTAGE * 3 // 4)
_RESTORED = const(_NOMINAL_VOLTAGE * 4 // 5)
_GONE = const(_NOMINAL_VOLTAGE // 16)
_NO_LOAD = const(_RATED_CURRENT // 12)
_UNBALANCE_FLOOR = const(_RATED_CURRENT // 25)  # of I0 and I2, on top of the eighth of I1 that unequal CTs can make
_MOST_LOAD = const(2 * _RATED_CURRENT)  # more than this with no voltage is a fault on the busbar


def build() -> "array[int]":
    return words(2, 0, 2)


@micropython.viper
def update(own: ptr32, bus: ptr32):
    """Call after the classifier."""
    flags = bus[_FLAGS] & (-1 - _VT_FAILED - _ALARM)
    voltage = bus[_V1]
    unbalance = bus[_V0] if bus[_V0] > bus[_V2] else bus[_V2]
    if flags & _POLE_OPEN:
        one = bus[_SIZE + (1 if bus[_OPEN_LOOPS] & 1 else 0)]
        other = bus[_SIZE + (1 if bus[_OPEN_LOOPS] & 4 else 2)]
        voltage = one if one < other else other
        unbalance = 0
    uneven = unbalance > _UNEVEN
    classified = flags & _DISTURBED != 0 and bus[_AGE] >= _HIGH_SPEED_AGE
    if classified and bus[_PHASES] != 0:
        own[_AFTER_FAULT] = 1
    elif not uneven and voltage > _RESTORED:
        own[_AFTER_FAULT] = 0

    suspect = False
    if flags & _LINE_DEAD or bus[_WARM_UP] > _FIRST_PHASORS:
        pass
    elif own[_SUSPECT_US] >= _LATCH_US:
        suspect = voltage < _RESTORED or unbalance > _EVEN_AGAIN
    elif own[_AFTER_FAULT] and bus[_I1] < _NO_LOAD:
        pass  # poles have opened, and the line rings or is fed from its far end
    elif flags & (_DISTURBED + _SWING + _NO_REFERENCE) == _DISTURBED:
        suspect = classified and bus[_PHASES] == 0 and (uneven or voltage < _SAGGED)
    elif flags & _POLE_OPEN:
        suspect = own[_SUSPECT_US] > 0 and voltage < _SAGGED
    elif not flags & _SWING and bus[_STARTS] == 0:
        floor = (bus[_I1] >> 3) + _UNBALANCE_FLOOR
        if uneven and bus[_I0] < floor and bus[_I2] < floor:
            suspect = True
        elif voltage < _GONE and not flags & _NO_CURRENT:
            suspect = bus[_I1] < _MOST_LOAD

    if suspect:
        flags |= _VT_FAILED
        if own[_SUSPECT_US] < _LATCH_US:
            own[_SUSPECT_US] = own[_SUSPECT_US] + bus[_TURN_US]
        else:
            flags |= _ALARM
    else:
        own[_SUSPECT_US] = 0
    bus[_FLAGS] = flags
