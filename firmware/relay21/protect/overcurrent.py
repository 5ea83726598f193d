"""Inverse-time overcurrent: phase backup, and earth fault with a zero-sequence directional element.

The curves are t = dial * (k / (M**a - 1) + c), with M the current over the pickup. The kernel integrates 1 / t from a
table with eight points per doubling of M, flat above M = 32, and resets at once under 95 % of the pickup.

Formats: M is Q10; rates are Q16 per second at dial 1, under 2**19; times the turn in 4 us units, under 2**29.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_BIT = const(0)
_PICKUP_CURRENT = const(1)
_GOAL = const(2)
_PROGRESS = const(3)
_DIRECTIONAL = const(4)
_ANGLE = const(5)  # of Z0: unit phasor, Q10
_RATES = const(7)

_FLAGS = const(0)
_STARTS = const(3)
_OPERATES = const(4)
_SEQUENCE = const(44)
_SIZE = const(20)
_TURN_US = const(6)
_VT_FAILED = const(1024)
_POLE_OPEN = const(16384)
_OVERCURRENT = const(64)
_EARTH_FAULT = const(128)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

_V0_SIZE = const(_SIZE + 6)
_I0_SIZE = const(_SIZE + 9)
_V0 = const(_SEQUENCE)
_I0 = const(_SEQUENCE + 6)

_RESET_MULTIPLE = const(973)  # 0.95, Q10

_CURVES = {  # k, a and c, from IEC 60255-151 and IEEE C37.112
    "iec_standard": (0.14, 0.02, 0),
    "iec_very": (13.5, 1, 0),
    "iec_extreme": (80, 2, 0),
    "iec_long": (120, 1, 0),
    "ieee_moderate": (0.0515, 0.02, 0.114),
    "ieee_very": (19.61, 2, 0.491),
    "ieee_extreme": (28.2, 2, 0.1217),
    "definite": (0, 1, 1),
}


def build(settings: Settings, table: str) -> "array[int]":
    """`table` is `overcurrent` or `earth_fault`."""
    own = words(_RATES + 42, _PROGRESS, _PROGRESS + 1)
    own[_BIT] = _OVERCURRENT if table == "overcurrent" else _EARTH_FAULT
    own[_PICKUP_CURRENT] = round(settings[table + ".pickup_pu"] * _RATED_CURRENT)
    own[_GOAL] = round(settings[table + ".time_dial"] * 1000) * 16000
    own[_DIRECTIONAL] = int(table == "earth_fault" and settings["earth_fault.directional"])
    z0 = settings["line.z0_ohm"]
    own[_ANGLE], own[_ANGLE + 1] = round(1024 * z0.real / abs(z0)), round(1024 * z0.imag / abs(z0))
    k, a, c = _CURVES[settings[table + ".curve"]]
    for point in range(42):
        excess = math.pow((8 + point % 8) * (1 << point // 8) / 8, a) - 1
        own[_RATES + point] = round(65536 * excess / (k + c * excess)) if k else 65536
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    current = bus[_SIZE + 3]
    bit = own[_BIT]
    if bit == _OVERCURRENT:
        if bus[_SIZE + 4] > current:
            current = bus[_SIZE + 4]
        if bus[_SIZE + 5] > current:
            current = bus[_SIZE + 5]
    elif bus[_FLAGS] & _POLE_OPEN:
        current = 0
    else:
        current = 3 * bus[_I0_SIZE]
        if own[_DIRECTIONAL]:
            # For a fault ahead, V0 is minus the source's drop.
            re = (bus[_I0] * own[_ANGLE] - bus[_I0 + 1] * own[_ANGLE + 1]) >> 14
            im = (bus[_I0] * own[_ANGLE + 1] + bus[_I0 + 1] * own[_ANGLE]) >> 14
            ahead = (bus[_V0] >> 3) * re + (bus[_V0 + 1] >> 3) * im < 0
            if not ahead or bus[_V0_SIZE] < _NOMINAL_VOLTAGE // 500 or bus[_FLAGS] & _VT_FAILED:
                current = 0
    multiple = (current << 10) // own[_PICKUP_CURRENT]
    if multiple >= 1024:
        if multiple > 32768:
            multiple = 32768
        at = _RATES - 8
        while multiple >= 2048:
            multiple >>= 1
            at += 8
        at += multiple >> 7
        rate = own[at] + (((own[at + 1] - own[at]) * (multiple & 127)) >> 7)
        bus[_STARTS] = bus[_STARTS] | bit
        if own[_PROGRESS] < own[_GOAL]:
            own[_PROGRESS] = own[_PROGRESS] + ((rate * (bus[_TURN_US] >> 2) + 512) >> 10)
        else:
            bus[_OPERATES] = bus[_OPERATES] | bit
    elif multiple < _RESET_MULTIPLE:
        own[_PROGRESS] = 0
        bus[_STARTS] = bus[_STARTS] & (-1 - bit)
        bus[_OPERATES] = bus[_OPERATES] & (-1 - bit)
