"""One distance zone on full-cycle phasors, mho or polygon, with its timer.

U = reach * IZ - V is the voltage left over at the reach point; it changes sign as a fault crosses that point.

    mho              Re(U conj(P)) > 0    P is the loop's remembered voltage, so a close fault keeps its direction
    reactance line   Im(U conj(F)) > 0    F is the change of current, so load does not tilt the line
    blinders         |Im(V / IZ)| small   parallel to the line

Zone 1 has no delay to ride out an error. It starts in three samples when it is inside by more than U has lately moved,
and otherwise once it has stayed inside for over a cycle. The errors of a DFT transient, a ringing line, a CVT or a
saturating CT all turn about the true value, so they delay the trip and do not extend the reach.

Formats: V and IZ are under 2**15 in size, the reach is Q12 up to 8, and P and F are Q12 and under 6200 in size.
The worst product is 2.7e5 * 6200 = 1.7e9.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.protect.line import fixed
from relay21.settings import Settings

_BIT = const(0)
_REACH = const(1)  # negative for the reverse zone
_DELAY_US = const(2)
_PHASE_WIDTH = const(3)  # 0 for mho
_EARTH_WIDTH = const(4)
_TILT = const(5)  # tangent, Q12
_BLOCKED_BY = const(6)  # flags
_PATIENCE = const(7)  # votes that start the zone
_LEAST_MARGIN = const(8)  # Q2
_TIMER_US = const(9)
_VOTES = const(10)
_TRAIL = const(11)  # zone 1's last 8 values of U

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_STARTS = const(3)
_OPERATES = const(4)
_FAULT_CURRENT = const(17)
_LOOP = const(9)
_LOOP_V = const(10)
_LOOP_IZ = const(12)
_LOOP_SHIFT = const(14)
_LOOP_MEMORY = const(15)
_OPEN_LOOPS = const(19)
_TURN_US = const(6)
_FORWARD = const(256)
_REVERSE = const(512)
_VT_FAILED = const(1024)
_SWING_BLOCK = const(4096)
_LOAD_BLOCK = const(8192)
_ZONE1 = const(1)
_NOMINAL_VOLTAGE = const(59576)


def build(settings: Settings, number: int) -> "array[int]":
    """Zone 4 looks behind the relay."""
    zone = "zone%d." % number
    length = _TRAIL + 16 if number == 1 else _TRAIL
    own = words(length, _TIMER_US, length)
    own[_BIT] = 1 << (number - 1)
    own[_REACH] = round(4096 * settings[zone + "reach_pu"]) * (-1 if number == 4 else 1)
    own[_DELAY_US] = round(settings[zone + "delay_ms"]) * 1000
    own[_BLOCKED_BY] = _VT_FAILED | _SWING_BLOCK | _LOAD_BLOCK | (_FORWARD if number == 4 else _REVERSE)
    own[_PATIENCE] = 2
    if number == 1:
        own[_PATIENCE] = 44 if settings["cvt_security.enabled"] else 31
        own[_LEAST_MARGIN] = _NOMINAL_VOLTAGE // (32 if settings["cvt_security.enabled"] else 500)
    if settings[zone + "shape"] == "polygon":
        z1 = settings["line.z1_ohm"]
        for at, key, reaches in ((_PHASE_WIDTH, "resistance_ohm", 1), (_EARTH_WIDTH, "earth_resistance_ohm", 2)):
            width = resistive_reach_ohm(settings, zone, key, reaches) * z1.imag / abs(z1) ** 2
            own[at] = fixed(zone + key, 4096 * width, 1, 100 * 4096)
        own[_TILT] = round(4096 * math.tan(math.radians(settings[zone + "tilt_deg"])))
    return own


def resistive_reach_ohm(settings: Settings, zone: str, key: str, reaches: int) -> float:
    """As set; or else a multiple of the reach, kept clear of the load at twice rated current."""
    rated_ohm = settings["system.voltage_kv"] * 577.35 / settings.rated_current_a
    reach_ohm = settings[zone + "reach_pu"] * abs(settings["line.z1_ohm"])
    return settings[zone + key] or min(reaches * reach_ohm, 0.4 * rated_ohm)


@micropython.viper
def update(own: ptr32, bus: ptr32):
    """Call on every sample for zone 1, and every turn for the others."""
    shift = bus[_LOOP_SHIFT]
    bit = own[_BIT]
    depth = 0  # how far U is inside, in the loop's units
    votes = own[_VOTES] + 1
    if shift >= 0 and not bus[_FLAGS] & own[_BLOCKED_BY] and not (bus[_OPEN_LOOPS] >> bus[_LOOP]) & 1:
        re = (bus[_LOOP_IZ] * own[_REACH]) >> 12
        im = (bus[_LOOP_IZ + 1] * own[_REACH]) >> 12
        u_re = re - bus[_LOOP_V]
        u_im = im - bus[_LOOP_V + 1]
        p_re = bus[_LOOP_MEMORY]
        p_im = bus[_LOOP_MEMORY + 1]
        facing = re * p_re + im * p_im
        width = own[_EARTH_WIDTH] if bus[_LOOP] < 3 else own[_PHASE_WIDTH]
        if width:
            if bus[_FAULT_CURRENT] | bus[_FAULT_CURRENT + 1]:
                facing = 1
                # Turn F by 90 degrees, less the tilt, so that the same product serves both shapes.
                p_re = (((bus[_FAULT_CURRENT] * own[_TILT]) >> 12) - bus[_FAULT_CURRENT + 1]) >> 1
                p_im = (((bus[_FAULT_CURRENT + 1] * own[_TILT]) >> 12) + bus[_FAULT_CURRENT]) >> 1
                if own[_REACH] < 0:
                    p_re = 0 - p_re
                    p_im = 0 - p_im
            else:  # no change is known: a line at right angles to the reach
                p_re = re >> 6
                p_im = im >> 6
            re = bus[_LOOP_IZ]
            im = bus[_LOOP_IZ + 1]
            side = bus[_LOOP_V + 1] * re - bus[_LOOP_V] * im
            if (side ^ (side >> 31)) // width >= (re * re + im * im) >> 12:
                facing = 0
        if facing > 0:
            depth = (u_re * p_re + u_im * p_im + 4095) >> 12
        if bit == _ZONE1 and shift < 9:
            at = _TRAIL + ((bus[_COUNT] & 7) << 1)
            u_re <<= shift
            u_im <<= shift
            re = u_re - own[at]
            im = u_im - own[at + 1]
            own[at] = u_re
            own[at + 1] = u_im
            if not (bus[_AGE] - 1) >> 5:  # the window still holds the inception
                votes -= 1
            # A CVT's transient is at its worst in the first two cycles.
            margin = own[_LEAST_MARGIN] if (bus[_AGE] - 1) >> 6 else own[_LEAST_MARGIN] * 3
            if depth << shift > margin + (((re ^ (re >> 31)) + (im ^ (im >> 31))) << 1):
                votes += 14

    step_us = bus[_TURN_US] >> 2 if bit == _ZONE1 else bus[_TURN_US]
    timer = own[_TIMER_US]
    bus[_STARTS] = bus[_STARTS] & (-1 - bit)
    bus[_OPERATES] = bus[_OPERATES] & (-1 - bit)
    if depth > 0:
        if timer < own[_DELAY_US]:
            timer += step_us
        if votes >= own[_PATIENCE]:
            votes = own[_PATIENCE]
            bus[_STARTS] = bus[_STARTS] | bit
            if timer >= own[_DELAY_US]:
                bus[_OPERATES] = bus[_OPERATES] | bit
    else:
        # The timer runs down in about 30 ms, so that a brief drop-out as the fault evolves does not restart it.
        votes = 0
        timer -= (own[_DELAY_US] >> 9) * (step_us >> 6) + step_us
        timer &= -1 - (timer >> 31)
    own[_VOTES] = votes
    own[_TIMER_US] = timer
