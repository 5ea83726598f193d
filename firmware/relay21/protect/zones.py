"""One distance zone, mho or polygon, with its timer. It measures every loop that phase selection allows.

    mho              the loop's distance, from `loops.measure`, is less than the reach
    reactance line   Im((reach IZ - V) conj(F)) > 0. F is the change of current, so load does not tilt the line
    blinders         |Im(V / IZ)| is small. They are parallel to the line

F is the fault's own current in one loop only: the one that the classifier names. A polygon holds each of the others to
its mho circle, between the same blinders.

A zone starts when it has seen the fault on two turns in a row. Zone 1 has no delay to ride out an error, so it must
also be inside by more than the voltage is in doubt (`measure/cvt.py`), or else stay inside for a cycle and a half.
So must a fault that the detector has not seen.

Formats: distances Q12, and the reach is under 8. V and IZ are under 2**19 in size, and a polygon's directions under
2**11.1, so products stay under 2**31.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.protect.line import fixed
from relay21.settings import Settings

_BIT = const(0)
_REACH = const(1)
_DELAY_US = const(2)
_PHASE_WIDTH = const(3)  # of a polygon; 0 for a mho
_EARTH_WIDTH = const(4)
_TILT = const(5)  # tangent, Q12
_TIMER_US = const(6)
_TURNS_INSIDE = const(7)
_WAS_INSIDE = const(8)
_BETWEEN_BLINDERS = const(9)  # loops
_REACTANCE = const(10)  # per unit of the line's, Q12

_FLAGS = const(0)
_STARTS = const(3)
_OPERATES = const(4)
_TURN_US = const(6)
_LOOP = const(9)
_LOOPS_AHEAD = const(11)
_ZONE_LOOPS = const(12)
_PHASOR = const(32)
_PREFAULT = const(56)
_LOOP_V = const(105)
_LOOP_IZ = const(117)
_LOOP_ALONG = const(129)
_LOOP_DISTANCE = const(135)
_LOOP_DOUBT = const(141)
_LOOP_SETBACK = const(159)
_DISTURBED = const(128)
_FORWARD = const(256)
_REVERSE = const(512)
_VT_FAILED = const(1024)
_SWING = const(2048)
_LOAD_BLOCK = const(8192)
_NO_REFERENCE = const(262144)
_ZONE1 = const(1)
_ZONE4 = const(8)

_CLEAR_OF_LOAD = 0.4  # twice rated current at 80 % of nominal voltage
_NO_REACTANCE = const(1 << 28)
_TURNS_TO_START = const(2)
_TURNS_TO_START_IN_DOUBT = const(12)  # a transient's error turns about the true value, and cannot stay inside so long
_TURNS_LOST_OUTSIDE = const(2)  # so the ringing of a long line only slows the count
# Against the classifier's direction; and for a polygon, whose line swings until the window holds the fault alone.
_TURNS_TO_START_WARILY = const(4)


def build(settings: Settings, number: int) -> "array[int]":
    """Zone 4 looks behind the relay."""
    zone = "zone%d." % number
    own = words(11, _TIMER_US, 11)
    own[_BIT] = 1 << (number - 1)
    own[_REACH] = round(4096 * settings[zone + "reach_pu"])
    own[_DELAY_US] = round(settings[zone + "delay_ms"]) * 1000
    if settings[zone + "shape"] == "polygon":
        z1 = settings["line.z1_ohm"]
        for at, key, reaches in ((_PHASE_WIDTH, "resistance_ohm", 1), (_EARTH_WIDTH, "earth_resistance_ohm", 2)):
            width = resistive_reach_ohm(settings, zone, key, reaches) * z1.imag / abs(z1) ** 2
            own[at] = fixed(zone + key, 4096 * width, 1, 100 * 4096)
        own[_TILT] = round(4096 * math.tan(math.radians(settings[zone + "tilt_deg"])))
    return own


def resistive_reach_ohm(settings: Settings, zone: str, key: str, reaches: int) -> float:
    """As set; or else a multiple of the reach, kept clear of the load at twice rated current."""
    rated_ohm = settings["system.voltage_kv"] * 1000 / 3**0.5 / settings.rated_current_a
    reach_ohm = settings[zone + "reach_pu"] * abs(settings["line.z1_ohm"])
    return settings[zone + key] or min(reaches * reach_ohm, _CLEAR_OF_LOAD * rated_ohm)


@micropython.viper
def blinders(own: ptr32, bus: ptr32):
    """For a polygon: which loops lie between its blinders."""
    loops = bus[_ZONE_LOOPS]
    between = 0
    loop = 0
    while loops >> loop:
        if (loops >> loop) & 1:
            iz_re = bus[_LOOP_IZ + (loop << 1)]
            iz_im = bus[_LOOP_IZ + 1 + (loop << 1)]
            scale = (1 << 29) // ((iz_re ^ (iz_re >> 31)) + (iz_im ^ (iz_im >> 31)) + 1)
            unit_re = (iz_re * scale) >> 18
            unit_im = (iz_im * scale) >> 18
            across = bus[_LOOP_V + (loop << 1)] * unit_im - bus[_LOOP_V + 1 + (loop << 1)] * unit_re
            width = own[_EARTH_WIDTH] if loop < 3 else own[_PHASE_WIDTH]
            if (across ^ (across >> 31)) // width < (iz_re * unit_re + iz_im * unit_im) >> 12:
                between |= 1 << loop
        loop += 1
    own[_BETWEEN_BLINDERS] = between


@micropython.viper
def reactance_line(own: ptr32, bus: ptr32):
    """For a polygon: how far along the line the fault is, in the loop that the classifier names."""
    loop = bus[_LOOP]
    own[_REACTANCE] = _NO_REACTANCE
    if loop < 0 or not (own[_BETWEEN_BLINDERS] >> loop) & 1:
        return
    behind = own[_BIT] == _ZONE4
    way = -1 if behind else 1
    iz_re = bus[_LOOP_IZ + (loop << 1)] * way
    iz_im = bus[_LOOP_IZ + 1 + (loop << 1)] * way
    if bus[_FLAGS] & (_DISTURBED + _SWING + _NO_REFERENCE) == _DISTURBED:
        if not bus[_FLAGS] & (_REVERSE if behind else _FORWARD):
            return
        # This leaves out the zero sequence, which divides between the ends in its own way.
        first = 6 + ((loop if loop < 3 else loop - 3) << 1)
        second = first + 2 if first < 10 else 6
        third = 24 - first - second if loop < 3 else second
        f_re = ((bus[_PHASOR + first] - bus[_PREFAULT + first]) << 1) + bus[_PREFAULT + second]
        f_re += bus[_PREFAULT + third] - bus[_PHASOR + second] - bus[_PHASOR + third]
        f_im = ((bus[_PHASOR + 1 + first] - bus[_PREFAULT + 1 + first]) << 1) + bus[_PREFAULT + 1 + second]
        f_im += bus[_PREFAULT + 1 + third] - bus[_PHASOR + 1 + second] - bus[_PHASOR + 1 + third]
        # Turned by 90 degrees less the tilt, F takes the place of a mho's polarising voltage.
        p_re = ((((f_re >> 2) * own[_TILT]) >> 10) - f_im) * way
        p_im = ((((f_im >> 2) * own[_TILT]) >> 10) + f_re) * way
    elif (bus[_LOOPS_AHEAD] >> loop) & 1 == int(behind):
        return
    else:  # no change is known: a line at right angles to the reach
        p_re = iz_re
        p_im = iz_im
    scale = (1 << 29) // ((p_re ^ (p_re >> 31)) + (p_im ^ (p_im >> 31)) + 1)
    p_re = (p_re * scale) >> 18
    p_im = (p_im * scale) >> 18
    along = (iz_re * p_re + iz_im * p_im) >> 12
    if along > 0:
        own[_REACTANCE] = (bus[_LOOP_V + (loop << 1)] * p_re + bus[_LOOP_V + 1 + (loop << 1)] * p_im) // along


@micropython.viper
def update(own: ptr32, bus: ptr32):
    """Call once a turn; for a polygon, after `blinders` and `reactance_line`."""
    bit = own[_BIT]
    flags = bus[_FLAGS]
    loops = bus[_ZONE_LOOPS] & (63 - bus[_LOOPS_AHEAD] if bit == _ZONE4 else bus[_LOOPS_AHEAD])
    is_polygon = own[_PHASE_WIDTH]
    under_line = -1  # the loop that a reactance line measures
    if is_polygon:
        under_line = bus[_LOOP]
        loops = (loops | (1 << under_line if under_line >= 0 else 0)) & own[_BETWEEN_BLINDERS]
    if flags & (_VT_FAILED + _LOAD_BLOCK):
        loops = 0
    needed = 0  # turns inside; 0 when no loop is inside
    loop = 0
    while loops >> loop:
        if (loops >> loop) & 1:
            depth = own[_REACH] - bus[_LOOP_SETBACK + loop]
            depth -= own[_REACTANCE] if loop == under_line else bus[_LOOP_DISTANCE + loop]
            if depth > 0:
                if bit != _ZONE1 or depth > (bus[_LOOP_DOUBT + loop] << 12) // bus[_LOOP_ALONG + loop]:
                    needed = _TURNS_TO_START
                    break
                needed = _TURNS_TO_START_IN_DOUBT
        loop += 1
    if needed and bit == _ZONE1 and not flags & (_DISTURBED + _SWING):
        needed = _TURNS_TO_START_IN_DOUBT  # one wild sample stays in the DFT for a cycle
    elif needed == _TURNS_TO_START and (is_polygon or flags & (_FORWARD if bit == _ZONE4 else _REVERSE)):
        needed = _TURNS_TO_START_WARILY

    timer = own[_TIMER_US]
    started = bus[_STARTS] & bit
    bus[_STARTS] = bus[_STARTS] - started
    bus[_OPERATES] = bus[_OPERATES] & (-1 - bit)
    if needed:
        if timer < own[_DELAY_US]:
            timer += bus[_TURN_US]
        if own[_TURNS_INSIDE] < _TURNS_TO_START_IN_DOUBT:
            own[_TURNS_INSIDE] = own[_TURNS_INSIDE] + 1
        was_inside = own[_WAS_INSIDE]
        own[_WAS_INSIDE] = 1
        if started or (was_inside and own[_TURNS_INSIDE] >= needed):
            bus[_STARTS] = bus[_STARTS] | bit
            if timer >= own[_DELAY_US]:
                bus[_OPERATES] = bus[_OPERATES] | bit
    else:
        # The timer runs down in about 30 ms, so that a brief drop-out as the fault evolves does not restart it.
        turns = own[_TURNS_INSIDE] - _TURNS_LOST_OUTSIDE
        own[_TURNS_INSIDE] = turns if turns > 0 else 0
        own[_WAS_INSIDE] = 0
        timer -= (own[_DELAY_US] >> 9) * (bus[_TURN_US] >> 6) + bus[_TURN_US]
        timer &= -1 - (timer >> 31)
    own[_TIMER_US] = timer
