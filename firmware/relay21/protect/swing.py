"""Balanced conditions that are not faults: power swings and heavy load. Each blocks the distance zones.

U is the part of V1 that is at right angles to the line's drop. In a swing it is the voltage at the electrical centre,
and glides from 1 to 0 as the machines part. A fault moves it in one step, to the voltage of the arc. So a swing is
declared when U has fallen smoothly for longer than a step takes to pass the DFT. It needs no impedance settings.

A fault in a swing lifts the block: an unbalanced one by its I2 and I0, a balanced one by a small U that stands still.

Formats: the current's direction is Q10 and V1 is Q2 under 2**18, so products stay under 2**29.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_LINE_ANGLE = const(0)  # unit phasor, Q10
_WATCH_SWINGS = const(2)
_LOAD_COSINE = const(3)  # Q10; 0 when load encroachment is off
_LOAD_CURRENT = const(4)  # the most load at nominal voltage, Q2
_U = const(5)
_FALLING_TURNS = const(6)
_HOLD_US = const(7)
_STILL_U = const(8)
_STILL_TURNS = const(9)
_UNBALANCED_TURNS = const(10)

_FLAGS = const(0)
_SEQUENCE = const(44)
_SIZE = const(20)
_TURN_US = const(6)
_SWING = const(2048)
_SWING_BLOCK = const(4096)
_LOAD_BLOCK = const(8192)
_POLE_OPEN = const(16384)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

# U moves by pi * slip * 2.5 ms per turn at most: these span slips of about 0.1 to 8 Hz.
_SLOWEST = const(_NOMINAL_VOLTAGE // 2000)
_FASTEST = const(_NOMINAL_VOLTAGE // 15)
_HOLD = const(2_000_000)  # us; it runs out eight times as fast once U is healthy again


def build(settings: Settings) -> "array[int]":
    own = words(11, _U, 11)
    z1 = settings["line.z1_ohm"]
    own[_LINE_ANGLE] = round(1024 * z1.real / abs(z1))
    own[_LINE_ANGLE + 1] = round(1024 * z1.imag / abs(z1))
    own[_WATCH_SWINGS] = int(settings["power_swing.enabled"])
    if settings["load_encroachment.enabled"]:
        own[_LOAD_COSINE] = round(1024 * math.cos(math.radians(settings["load_encroachment.angle_deg"])))
    own[_LOAD_CURRENT] = round(settings["load_encroachment.max_load_pu"] * _RATED_CURRENT / 0.9)
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    current = bus[_SIZE + 10]
    flags = bus[_FLAGS] & (-1 - _SWING - _SWING_BLOCK - _LOAD_BLOCK)
    balanced = bus[_SIZE + 11] < current >> 2
    u = _NOMINAL_VOLTAGE
    if current > _RATED_CURRENT // 10:
        i_re = (bus[_SEQUENCE + 8] << 10) // current
        i_im = (bus[_SEQUENCE + 9] << 10) // current
        active = (bus[_SEQUENCE + 2] * i_re + bus[_SEQUENCE + 3] * i_im) >> 10
        reactive = (bus[_SEQUENCE + 3] * i_re - bus[_SEQUENCE + 2] * i_im) >> 10
        u = (active * own[_LINE_ANGLE + 1] - reactive * own[_LINE_ANGLE]) >> 10
        u ^= u >> 31
        active ^= active >> 31
        voltage = bus[_SIZE + 7]
        if own[_LOAD_COSINE] and balanced and active << 10 > voltage * own[_LOAD_COSINE]:
            if current * (_NOMINAL_VOLTAGE >> 6) < (voltage >> 6) * own[_LOAD_CURRENT]:
                flags |= _LOAD_BLOCK
    fall = own[_U] - u
    own[_U] = u
    moving = (balanced or flags & _POLE_OPEN != 0) and fall ^ (fall >> 31) < _FASTEST

    if moving and fall > _SLOWEST:
        if own[_FALLING_TURNS] < 14:
            own[_FALLING_TURNS] = own[_FALLING_TURNS] + 1
        elif own[_WATCH_SWINGS] and u < _NOMINAL_VOLTAGE * 9 // 10:
            own[_HOLD_US] = _HOLD
    else:
        own[_FALLING_TURNS] = 0

    drift = u - own[_STILL_U]
    if drift ^ (drift >> 31) > _NOMINAL_VOLTAGE // 100:
        own[_STILL_U] = u
        own[_STILL_TURNS] = 0
        if own[_HOLD_US] > 0 and moving and u < _NOMINAL_VOLTAGE * 3 // 4:
            own[_HOLD_US] = _HOLD
    elif own[_STILL_TURNS] < 32:
        own[_STILL_TURNS] = own[_STILL_TURNS] + 1
    # With the machines far apart, a fault outside the line can also look near. Only a dominant unbalance counts then.
    current >>= 2 if u > _NOMINAL_VOLTAGE // 4 else 1
    if bus[_SIZE + 9] + bus[_SIZE + 11] < current + _RATED_CURRENT // 10 or flags & _POLE_OPEN:
        own[_UNBALANCED_TURNS] = 0
    elif own[_UNBALANCED_TURNS] < 10:
        own[_UNBALANCED_TURNS] = own[_UNBALANCED_TURNS] + 1

    if own[_HOLD_US] > 0:
        own[_HOLD_US] = own[_HOLD_US] - (bus[_TURN_US] << (3 if u > _NOMINAL_VOLTAGE * 3 // 4 else 0))
        flags |= _SWING
        if own[_UNBALANCED_TURNS] < 10 and (own[_STILL_TURNS] < 32 or u > _NOMINAL_VOLTAGE // 6):
            flags |= _SWING_BLOCK
    bus[_FLAGS] = flags
