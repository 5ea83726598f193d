"""The fault detector. A sudden fault shows as a sample that differs from the one a cycle before. A creeping one,
such as a tree or a fire, shows as negative-sequence current above its usual level.

The first threshold floats above the usual difference, so noise, a swing or a wrong frequency do not start it. A
disturbance ends after two quiet cycles in which no element is picked up and the currents are as balanced as they were,
or a pole is open.

Formats: changes 17 bits times gains under 2**13; the level is cut to 20 bits, with 1024 at the set pickup.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import RATED_CURRENT_COUNTS, Settings

_CURRENT_GAIN = const(0)  # Q6
_UNBALANCE = const(1)  # the rise of I2 that keeps a disturbance going, Q2: a quarter of the pickup
_OPEN_POLE_AGE = const(2)  # from which an open pole may end a disturbance
_BACKGROUND = const(3)  # the mean level over a cycle, times 32
_OVER = const(4)  # samples in a row over the threshold
_QUIET = const(5)  # samples in a row under it
_USUAL_I2 = const(6)  # Q10
_CREEPING = const(7)  # cycles in a row with too much I2

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_STARTS = const(3)
_WARM_UP = const(7)
_SIZE = const(20)
_CHANGE = const(74)
_DISTURBED = const(128)
_POLE_OPEN = const(16384)
_SINGLE_POLE_CYCLE = const(8388608)
_HIGH_SPEED_AGE = const(28)

_I1_SIZE = const(_SIZE + 10)
_I2_SIZE = const(_SIZE + 11)

_VOLTAGE_GAIN = const(55)  # Q6: the pickup is 8 % of nominal
_PICKUP_LEVEL = const(1024)
_STIR_LEVEL = const(_PICKUP_LEVEL // 4)
_HIGHEST_LEVEL = const(0xFFFFF)
_SAMPLES_TO_START = const(3)  # one wild sample spreads over two in the filter
_SAMPLES_TO_END = const(64)
_LONGEST = const(8192)  # samples; a standing unbalance then becomes the new normal
_VERDICT_AGE = const(1280)  # samples by which a board has judged the two-ended zone
_CYCLES_TO_START = const(3)  # a sudden change would have been seen, and have passed the DFT, by then


def build(settings: Settings) -> "array[int]":
    own = words(8, _BACKGROUND, 8)
    pickup = settings["detector.pickup_pu"] * RATED_CURRENT_COUNTS
    own[_CURRENT_GAIN] = round(64 * _PICKUP_LEVEL / pickup)
    own[_UNBALANCE] = round(pickup)
    if settings["link.enabled"] and settings["link.resistance_compensation"]:
        own[_OPEN_POLE_AGE] = _VERDICT_AGE  # a faint fault that cancels its phase's load looks like an open pole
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
    if level > _HIGHEST_LEVEL:
        level = _HIGHEST_LEVEL
    usual = own[_BACKGROUND] >> 5
    own[_BACKGROUND] = own[_BACKGROUND] + (level - usual)
    excess = level - (usual << 1)
    age = bus[_AGE]

    if bus[_WARM_UP] > 32:
        # The first cycle differs from the silence before it. Learn the background from the second.
        own[_BACKGROUND] = level << 5
        own[_USUAL_I2] = bus[_I2_SIZE] << 8
        bus[_FLAGS] = bus[_FLAGS] & (-1 - _DISTURBED)
        bus[_AGE] = 0
    elif bus[_FLAGS] & _DISTURBED:
        if age < _LONGEST:
            bus[_AGE] = age + 1
        if excess > _PICKUP_LEVEL or bus[_STARTS] != 0:
            own[_QUIET] = 0
        elif own[_QUIET] < _SAMPLES_TO_END:
            own[_QUIET] = own[_QUIET] + 1
        elif bus[_COUNT] & 15 == 2:  # just when the pre-fault phasors are renewed
            pole_open = 0
            if age >= own[_OPEN_POLE_AGE] or bus[_FLAGS] & _SINGLE_POLE_CYCLE:
                pole_open = bus[_FLAGS] & _POLE_OPEN
            if age >= _LONGEST or pole_open or bus[_I2_SIZE] < (own[_USUAL_I2] >> 8) + own[_UNBALANCE]:
                own[_USUAL_I2] = bus[_I2_SIZE] << 8
                bus[_FLAGS] = bus[_FLAGS] & (-1 - _DISTURBED)
                bus[_AGE] = 0
    elif excess > _STIR_LEVEL:
        # Count from the first stir, so that the age is right for a current that starts slowly.
        if age < _HIGH_SPEED_AGE:
            bus[_AGE] = age + 1
        own[_OVER] = own[_OVER] + 1 if excess > _PICKUP_LEVEL else 0
        if own[_OVER] >= _SAMPLES_TO_START:
            own[_QUIET] = 0
            bus[_FLAGS] = bus[_FLAGS] | _DISTURBED
    else:
        bus[_AGE] = 0
        own[_OVER] = 0


@micropython.viper
def creep(own: ptr32, bus: ptr32):
    """Call once a cycle. The usual I2 follows a fall at once, and a rise over a minute."""
    if bus[_FLAGS] & _DISTURBED:
        own[_CREEPING] = 0
        return
    rise = (bus[_I2_SIZE] << 8) - own[_USUAL_I2]
    own[_USUAL_I2] = own[_USUAL_I2] + (rise if rise < 0 or bus[_FLAGS] & _POLE_OPEN else rise >> 12)
    # An untransposed line and unequal CTs turn up to a sixteenth of a growing load into I2.
    if rise >> 8 < (own[_UNBALANCE] << 1) + (bus[_I1_SIZE] >> 4):
        own[_CREEPING] = 0
    elif own[_CREEPING] < _CYCLES_TO_START:
        own[_CREEPING] = own[_CREEPING] + 1
    else:
        own[_QUIET] = 0
        bus[_AGE] = _HIGH_SPEED_AGE  # there is no inception for the high-speed element to start from
        bus[_FLAGS] = bus[_FLAGS] | _DISTURBED
