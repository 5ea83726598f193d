"""What the relay remembers of the healthy system: the pre-fault phasors, and the angle of V1 that polarises the zones.

Formats: remembered V1 is Q2 under 2**18; its direction is Q12, so the worst intermediate is 2**30.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_V1 = const(0)
_HELD_US = const(2)
_RECENT = const(3)  # 6 phasors, waiting half a cycle to become the pre-fault ones
_SINE = const(15)  # sin(120 degrees) / 3, Q12; negative for ACB rotation

_FLAGS = const(0)
_AGE = const(2)
_PHASOR = const(32)
_SEQUENCE = const(44)
_OPEN_LOOPS = const(19)
_SIZE = const(20)
_PREFAULT = const(56)
_MEMORY = const(80)
_TURN_US = const(6)
_DISTURBED = const(128)
_SWING = const(2048)
_LINE_DEAD = const(65536)
_NOMINAL_VOLTAGE = const(59576)

_V1_SIZE = const(_SIZE + 7)
_V1_NOW = const(_SEQUENCE + 2)

_THIRD = const(1365)
_USABLE_VOLTAGE = const(_NOMINAL_VOLTAGE // 16)
_LONGEST_HOLD_US = const(2_000_000)  # after this, the held angle may have drifted too far


def build(settings: Settings) -> "array[int]":
    own = words(_SINE + 1, 0, _SINE)
    own[_SINE] = 1182 if settings["system.phase_rotation"] == "ABC" else -1182
    return own


@micropython.viper
def freeze(own: ptr32, bus: ptr32):
    """Call every half cycle. The delay keeps the first samples of a fault out of the pre-fault phasors."""
    at = 0
    frozen = bus[_FLAGS] & _DISTURBED
    while at < 12:
        if not frozen:
            bus[_PREFAULT + at] = own[_RECENT + at]
        own[_RECENT + at] = bus[_PHASOR + at]
        at += 1


@micropython.viper
def polarise(own: ptr32, bus: ptr32):
    """Follow V1 closely in health, over two cycles in a fault, and not at all when it has collapsed."""
    pole = bus[_OPEN_LOOPS] & 7
    if pole:
        # An open pole's voltage may be anything. Take it out of V1, which then keeps the closed phases' angle.
        at = _PHASOR + (pole & 6)
        cosine = _THIRD if pole == 1 else 0 - (_THIRD >> 1)
        sine = 0 if pole == 1 else (own[_SINE] if pole == 2 else 0 - own[_SINE])
        bus[_V1_NOW] = ((bus[_V1_NOW] - ((bus[at] * cosine - bus[at + 1] * sine) >> 12)) * 3) >> 1
        bus[_V1_NOW + 1] = ((bus[_V1_NOW + 1] - ((bus[at] * sine + bus[at + 1] * cosine) >> 12)) * 3) >> 1
    re = own[_V1]
    im = own[_V1 + 1]
    if bus[_V1_SIZE] > _USABLE_VOLTAGE:
        lag = 1
        if bus[_AGE] != 0 and not bus[_FLAGS] & _SWING:
            lag = 4
        re += (bus[_V1_NOW] - re) >> lag
        im += (bus[_V1_NOW + 1] - im) >> lag
        own[_HELD_US] = 0
    elif own[_HELD_US] < _LONGEST_HOLD_US and not bus[_FLAGS] & _LINE_DEAD:
        own[_HELD_US] = own[_HELD_US] + bus[_TURN_US]
    else:
        re = 0
        im = 0
    own[_V1] = re
    own[_V1 + 1] = im
    # Only the angle matters, so a length good to 6 % will do.
    size = re ^ (re >> 31)
    other = im ^ (im >> 31)
    size = size + ((other * 3) >> 3) if size > other else other + ((size * 3) >> 3)
    bus[_MEMORY] = (re << 12) // (size + 1)
    bus[_MEMORY + 1] = (im << 12) // (size + 1)
