"""Frequency tracking: steers the sample period until V1 stands still, from 45 to 65 Hz. Call once a cycle.

A phase jump turns V1 in one cycle, and a wrong frequency in every cycle. So the period moves only when two cycles
agree, and by the smaller of the two. It is held through a disturbance and on a low voltage.

Formats: V1 is cut to 15 bits, so products stay under 2**30; the slip per cycle is Q14 radians; the period is in ns.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32

_V1 = const(0)
_SLIP = const(2)  # how far V1 turned in the last cycle
_GOOD_CYCLES = const(3)
_NOMINAL_NS = const(4)

_FLAGS = const(0)
_AGE = const(2)
_SPEED = const(5)
_SEQUENCE = const(44)
_SIZE = const(20)
_PERIOD_NS = const(82)
_TURN_US = const(6)
_RETIME = const(64)
_NOMINAL_VOLTAGE = const(59576)

_V1_SIZE = const(_SIZE + 7)
_V1_NOW = const(_SEQUENCE + 2)

_SHORTEST_NS = const(477_100)  # 65.5 Hz
_LONGEST_NS = const(702_200)  # 44.5 Hz
_MOST_SLIP = const(12868)  # 45 degrees; more counts as this
_DEAD_BAND = const(4)  # 40 ppm: a steady clock serves the locators better than a restless one


def build(nominal_hz: int) -> "array[int]":
    own = words(5, 0, _NOMINAL_NS)
    own[_NOMINAL_NS] = 31_250_000 // nominal_hz
    return own


@micropython.viper
def track(own: ptr32, bus: ptr32):
    re = bus[_V1_NOW] >> 3
    im = bus[_V1_NOW + 1] >> 3
    cross = own[_V1] * im - own[_V1 + 1] * re
    dot = own[_V1] * re + own[_V1 + 1] * im
    own[_V1] = re
    own[_V1 + 1] = im
    if bus[_AGE] != 0 or bus[_V1_SIZE] < _NOMINAL_VOLTAGE // 3:
        own[_GOOD_CYCLES] = 0
        return
    if own[_GOOD_CYCLES] < 3:
        own[_GOOD_CYCLES] = own[_GOOD_CYCLES] + 1
    slip = _MOST_SLIP if cross > 0 else 0 - _MOST_SLIP
    if dot > 0x100000 and cross ^ (cross >> 31) < dot:
        slip = cross // (dot >> 14)
        slip = (slip << 14) // (16384 + ((((slip * slip) >> 14) * 9) >> 5))  # atan t = t / (1 + 0.28 t^2)
    agreed = own[_SLIP]
    own[_SLIP] = slip
    if own[_GOOD_CYCLES] < 3 or agreed * slip <= 0:
        return
    if slip * slip < agreed * agreed:
        agreed = slip
    if agreed * agreed <= _DEAD_BAND * _DEAD_BAND:
        return
    period = bus[_PERIOD_NS]
    period -= ((period >> 4) * agreed) // (6434 + (agreed >> 4))  # 2 pi is 16 * 6434
    if period < _SHORTEST_NS:
        period = _SHORTEST_NS
    if period > _LONGEST_NS:
        period = _LONGEST_NS
    own[_GOOD_CYCLES] = 0
    if period != bus[_PERIOD_NS]:
        bus[_PERIOD_NS] = period
        bus[_TURN_US] = period // 250
        bus[_SPEED] = ((own[_NOMINAL_NS] << 10) + (period >> 3)) // (period >> 2)
        bus[_FLAGS] = bus[_FLAGS] | _RETIME
