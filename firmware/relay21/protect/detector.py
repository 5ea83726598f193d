"""The fault detector: a sample that differs from the one a cycle before.

The threshold floats above the usual difference, so noise, a swing or a wrong frequency do not start it. A disturbance
ends after two quiet cycles in which no element is picked up and the currents are balanced, or a pole is open.

Formats: changes 17 bits times gains under 2**13; the level is cut to 20 bits, with 1024 at the set pickup.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import RATED_CURRENT_COUNTS, Settings

_CURRENT_GAIN = const(0)  # Q6
_UNBALANCE = const(1)  # the rise of I2 that keeps a disturbance going, Q2
_BACKGROUND = const(2)  # the mean level over a cycle, times 32
_OVER = const(3)  # samples in a row over the threshold
_QUIET = const(4)  # samples in a row under it
_USUAL_I2 = const(5)

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_STARTS = const(3)
_CHANGE = const(74)
_SIZE = const(20)
_WARM_UP = const(7)
_DISTURBED = const(128)
_POLE_OPEN = const(16384)

_VOLTAGE_GAIN = const(55)  # Q6: 8 % of nominal
_LONGEST = const(8192)  # samples; a standing unbalance then becomes the new normal


def build(settings: Settings) -> "array[int]":
    own = words(6, _BACKGROUND, 6)
    pickup = settings["detector.pickup_pu"] * RATED_CURRENT_COUNTS
    own[_CURRENT_GAIN] = round(65536 / pickup)
    own[_UNBALANCE] = round(pickup)
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    at = _CHANGE
    level = 0
    gain = _VOLTAGE_GAIN
    while at < _CHANGE + 6:
        if at == _CHANGE + 3:
            gain = own[_CURRENT_GAIN]
        change = bus[at]
        change = (change ^ (change >> 31)) * gain
        if change > level:
            level = change
        at += 1
    level >>= 6
    if level > 0xFFFFF:
        level = 0xFFFFF
    usual = own[_BACKGROUND] >> 5
    own[_BACKGROUND] = own[_BACKGROUND] + (level - usual)
    level -= usual << 1
    age = bus[_AGE]

    if bus[_WARM_UP] > 32:
        # The first cycle differs from the silence before it. Learn the background from the second.
        own[_BACKGROUND] = (level + (usual << 1)) << 5
        bus[_FLAGS] = bus[_FLAGS] & (-1 - _DISTURBED)
        bus[_AGE] = 0
    elif bus[_FLAGS] & _DISTURBED:
        if age < _LONGEST:
            bus[_AGE] = age + 1
        if level > 1024 or bus[_STARTS] != 0:
            own[_QUIET] = 0
        elif own[_QUIET] < 64:
            own[_QUIET] = own[_QUIET] + 1
        elif bus[_COUNT] & 15 == 1:  # just when the pre-fault phasors are renewed
            if age >= _LONGEST or bus[_FLAGS] & _POLE_OPEN or bus[_SIZE + 11] < own[_USUAL_I2] + own[_UNBALANCE]:
                bus[_FLAGS] = bus[_FLAGS] & (-1 - _DISTURBED)
                bus[_AGE] = 0
    elif level > 256:
        # Count from the first stir, so that the age is right for a current that starts slowly.
        if age < 24:
            bus[_AGE] = age + 1
        own[_OVER] = own[_OVER] + 1 if level > 1024 else 0
        if own[_OVER] >= 3:
            own[_QUIET] = 0
            bus[_FLAGS] = bus[_FLAGS] | _DISTURBED
    else:
        bus[_AGE] = 0
        own[_OVER] = 0
        own[_USUAL_I2] = bus[_SIZE + 11]
