"""Distance zones on full-cycle phasors: mho with memory polarisation, or polygon.

For each loop, V is its voltage and IZ is the drop that its current would make over the whole line.

    mho         m = Re(V conj(P)) / Re(IZ conj(P))    P is the remembered voltage of the loop
    reactance   x = Im(V conj(F)) / Im(IZ conj(F))    F is the change of current, so load does not tilt the line
    blinders    s = Im(V / IZ)                        parallel to the line

Zone 1 has its own copy of `own`, runs on every sample, and must be inside by a margin that grows with the recent
movement of its operating voltage. DFT transients, a ringing CVT and a saturating CT all move it, so they delay the
trip and do not extend the reach.

Formats: V and IZ share a shift that brings |re| + |im| of each under 2**15. Z is a 12-bit mantissa, P and F are Q12,
and m, x and s are Q12 per unit. The worst intermediate is a sum of two 15-bit products, under 2**30.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.protect.line import scaled_impedances
from relay21.settings import Settings, fixed

_Z1 = const(0)
_ZN = const(2)  # (Z0 - Z1) / 3
_Z_SHIFT = const(4)
_MOST_CURRENT = const(5)  # keeps I * Z in range
_LEAST_CURRENT = const(6)
_V = const(7)  # the loop last measured
_IZ = const(9)
_CAUTION = const(11)  # margin per unit of movement
_INSIDE = const(12)  # zones that hold the loop
_ZONES_END = const(13)
_MINE = const(14)  # the zone bits that this copy looks after
_ROTATIONS = const(15)  # from phase A to each loop: 6 unit phasors, Q12
_TRAIL = const(27)  # zone 1's last 8 operating voltages
_ZONES = const(43)
# Each zone
_BIT = const(0)
_REACH = const(1)
_DELAY_US = const(2)
_PHASE_WIDTH = const(3)  # 0 for mho
_EARTH_WIDTH = const(4)
_TILT = const(5)  # tangent, Q12
_TIMER_US = const(6)
_VOTES = const(7)
_ZONE_LENGTH = const(8)

_FLAGS = const(0)
_COUNT = const(1)
_STARTS = const(3)
_OPERATES = const(4)
_SPEED = const(5)
_PHASOR = const(18)
_MEMORY = const(66)
_FAULT_CURRENT = const(68)
_LOOP = const(71)
_LOOPS = const(72)
_OPEN_LOOPS = const(73)
_TURN_US = const(75)
_FORWARD = const(256)
_REVERSE = const(512)
_VT_FAILED = const(1024)
_SWING_BLOCK = const(4096)
_LOAD_BLOCK = const(8192)
_ZONE1 = const(1)
_ZONE4 = const(8)
_RATED_CURRENT = const(3277)


def build(settings: Settings, numbers: "tuple[int, ...]") -> "array[int]":
    own = words(_ZONES + _ZONE_LENGTH * len(numbers))
    z1, residual, shift = scaled_impedances(settings, 1, 12)
    for at, z in ((_Z1, z1), (_ZN, residual)):
        own[at], own[at + 1] = round(z.real), round(z.imag)
    own[_Z_SHIFT] = shift
    own[_MOST_CURRENT] = min(1 << 16, (1 << shift) * 4)
    own[_LEAST_CURRENT] = round(settings["distance.min_current_pu"] * _RATED_CURRENT)
    own[_CAUTION] = 4 if settings["cvt_security.enabled"] else 1
    turn = -math.pi / 6 if settings["system.phase_rotation"] == "ABC" else math.pi / 6
    for loop, twelfths in enumerate((0, 4, 8, -1, 3, 7)):
        own[_ROTATIONS + 2 * loop] = round(4096 * math.cos(turn * twelfths))
        own[_ROTATIONS + 2 * loop + 1] = round(4096 * math.sin(turn * twelfths))
    at = _ZONES
    for number in numbers:
        zone = "zone%d." % number
        if settings[zone + "enabled"]:
            own[at + _BIT] = 1 << (number - 1)
            own[_MINE] |= own[at + _BIT]
            own[at + _REACH] = round(4096 * settings[zone + "reach_pu"])
            own[at + _DELAY_US] = round(settings[zone + "delay_ms"]) * 1000
            if settings[zone + "shape"] == "polygon":
                own[at + _PHASE_WIDTH] = _width(settings, zone, "resistance_ohm", 1)
                own[at + _EARTH_WIDTH] = _width(settings, zone, "earth_resistance_ohm", 2)
                own[at + _TILT] = round(4096 * math.tan(math.radians(settings[zone + "tilt_deg"])))
            at += _ZONE_LENGTH
    own[_ZONES_END] = at
    return own


def resistive_reach_ohm(settings: Settings, zone: str, key: str, reaches: int) -> float:
    """As set; or else a multiple of the reach, kept clear of the load at twice rated current."""
    rated_ohm = settings["system.voltage_kv"] * 577.35 / settings.rated_current_a
    reach_ohm = settings[zone + "reach_pu"] * abs(settings["line.z1_ohm"])
    return settings[zone + key] or min(reaches * reach_ohm, 0.4 * rated_ohm)


def _width(settings: Settings, zone: str, key: str, reaches: int) -> int:
    z1 = settings["line.z1_ohm"]
    width = resistive_reach_ohm(settings, zone, key, reaches) * z1.imag / abs(z1) ** 2
    return fixed(zone + key, 4096 * width, 1, 100 * 4096)


def loop_impedances(own: "array[int]", bus: "array[int]", settings: Settings) -> "list[complex | None]":
    """AG, BG, CG, AB, BC, CA in primary ohms; None with too little current. Floats: not for the sample path."""
    z1 = settings["line.z1_ohm"]
    z1 = complex(z1.real, z1.imag * bus[_SPEED] / 4096)
    impedances = []
    for loop in range(6):
        measure(own, bus, loop)
        drop = complex(own[_IZ], own[_IZ + 1])
        impedances.append(z1 * complex(own[_V], own[_V + 1]) / drop if drop else None)
    return impedances


@micropython.viper
def measure(own: ptr32, bus: ptr32, loop: int):
    """Form V and IZ of one loop, and add the zones that hold it to _INSIDE."""
    at = _PHASOR + (loop << 1)
    if loop < 3:
        v_re = bus[at]
        v_im = bus[at + 1]
        i_re = bus[at + 6]
        i_im = bus[at + 7]
        n_re = bus[_PHASOR + 6] + bus[_PHASOR + 8] + bus[_PHASOR + 10]
        n_im = bus[_PHASOR + 7] + bus[_PHASOR + 9] + bus[_PHASOR + 11]
    else:
        at -= 6
        other = at + 2 if loop < 5 else _PHASOR
        v_re = bus[at] - bus[other]
        v_im = bus[at + 1] - bus[other + 1]
        i_re = bus[at + 6] - bus[other + 6]
        i_im = bus[at + 7] - bus[other + 7]
        n_re = 0
        n_im = 0
    current = (i_re if i_re > 0 else 0 - i_re) + (i_im if i_im > 0 else 0 - i_im)
    if current < own[_LEAST_CURRENT]:
        own[_IZ] = 0
        own[_IZ + 1] = 0
        return
    current += (n_re if n_re > 0 else 0 - n_re) + (n_im if n_im > 0 else 0 - n_im)
    voltage = (v_re if v_re > 0 else 0 - v_re) + (v_im if v_im > 0 else 0 - v_im)
    # Shift the currents only as far as the product needs, so that a small one keeps its precision.
    early = 0
    while current >> early > 0xFFFF:
        early += 1
    scale = early
    while current >> scale > own[_MOST_CURRENT] or voltage >> scale > 0x7FFF:
        scale += 1
    i_re >>= early
    i_im >>= early
    n_re >>= early
    n_im >>= early
    v_re >>= scale
    v_im >>= scale
    # The line's inductance is what is set, so its reactance follows the frequency.
    x1 = (own[_Z1 + 1] * bus[_SPEED]) >> 12
    xn = (own[_ZN + 1] * bus[_SPEED]) >> 12
    at = own[_Z_SHIFT] + scale - early
    iz_re = (i_re * own[_Z1] - i_im * x1 + n_re * own[_ZN] - n_im * xn) >> at
    iz_im = (i_re * x1 + i_im * own[_Z1] + n_re * xn + n_im * own[_ZN]) >> at
    own[_V] = v_re
    own[_V + 1] = v_im
    own[_IZ] = iz_re
    own[_IZ + 1] = iz_im

    margin = 0
    if own[_MINE] == _ZONE1:
        if scale > 8:  # only for a drop of 70 times the system voltage
            scale = 8
        re = (((iz_re * own[_ZONES + _REACH]) >> 12) - v_re) << scale
        im = (((iz_im * own[_ZONES + _REACH]) >> 12) - v_im) << scale
        at = _TRAIL + ((bus[_COUNT] & 7) << 1)
        moved = re - own[at]
        margin = im - own[at + 1]
        own[at] = re
        own[at + 1] = im
        margin = (moved if moved > 0 else 0 - moved) + (margin if margin > 0 else 0 - margin)
        margin = (margin >> scale) * own[_CAUTION] if margin >> scale < 0x8000 else 0x20000

    at = _ROTATIONS + (loop << 1)
    re = (bus[_MEMORY] * own[at] - bus[_MEMORY + 1] * own[at + 1]) >> 12
    im = (bus[_MEMORY] * own[at + 1] + bus[_MEMORY + 1] * own[at]) >> 12
    along = v_re * re + v_im * im
    ahead = (iz_re * re + iz_im * im) >> 12
    flags = bus[_FLAGS]
    at = _ZONES
    while at < own[_ZONES_END]:
        sign = 1
        wanted = _FORWARD
        if own[at + _BIT] == _ZONE4:
            sign = -1
            wanted = _REVERSE
        reach = own[at + _REACH]
        width = own[at + _EARTH_WIDTH] if loop < 3 else own[at + _PHASE_WIDTH]
        if flags & (_FORWARD + _REVERSE - wanted):
            pass
        elif width == 0:
            if ahead * sign > 0 and (along >> 2) + (margin << 10) < (reach >> 2) * ahead * sign:
                own[_INSIDE] |= own[at + _BIT]
        elif flags & wanted or ahead * sign > 0:
            f_re = bus[_FAULT_CURRENT]
            f_im = bus[_FAULT_CURRENT + 1]
            if f_re == 0 and f_im == 0:  # no change is known: take the loop's own current
                f_re = (iz_re * own[_Z1] + iz_im * x1) >> 14
                f_im = (iz_im * own[_Z1] - iz_re * x1) >> 14
            re = (f_re + ((f_im * own[at + _TILT]) >> 12)) * sign
            im = (f_im - ((f_re * own[at + _TILT]) >> 12)) * sign
            line = ((iz_im * re - iz_re * im) * sign) >> 12
            fault = (v_im * re - v_re * im) >> 2
            length = ((re if re > 0 else 0 - re) + (im if im > 0 else 0 - im)) >> 2
            side = v_im * iz_re - v_re * iz_im
            if side < 0:
                side = 0 - side
            line *= reach >> 3
            if (fault >> 1) + ((margin * length) >> 1) < line and fault >> 1 > 0 - line:
                if side // width < (iz_re * iz_re + iz_im * iz_im) >> 12:
                    own[_INSIDE] |= own[at + _BIT]
        at += _ZONE_LENGTH


@micropython.viper
def update(own: ptr32, bus: ptr32):
    """Measure the faulted loops, then run the zones' timers."""
    at = 0
    step_us = bus[_TURN_US]
    loops = bus[_LOOPS]
    needed = 2
    if own[_MINE] == _ZONE1:
        step_us >>= 2
        loops = bus[_LOOP]
        needed = 3
    if bus[_FLAGS] & (_VT_FAILED + _SWING_BLOCK + _LOAD_BLOCK):
        loops = 0
    loops &= 63 - bus[_OPEN_LOOPS]
    own[_INSIDE] = 0
    while loops:
        if loops & 1:
            measure(own, bus, at)
        loops >>= 1
        at += 1
    started = 0
    operated = 0
    at = _ZONES
    while at < own[_ZONES_END]:
        timer = own[at + _TIMER_US]
        if own[_INSIDE] & own[at + _BIT]:
            if timer < own[at + _DELAY_US]:
                timer += step_us
            if own[at + _VOTES] < needed:
                own[at + _VOTES] += 1
            if own[at + _VOTES] == needed:
                started |= own[at + _BIT]
                if timer >= own[at + _DELAY_US]:
                    operated |= own[at + _BIT]
        else:
            # A brief drop-out, as when the fault evolves, must not restart the timer.
            own[at + _VOTES] = 0
            timer -= (own[at + _DELAY_US] >> 9) * (step_us >> 6) + step_us
            if timer < 0:
                timer = 0
        own[at + _TIMER_US] = timer
        at += _ZONE_LENGTH
    bus[_STARTS] = (bus[_STARTS] & (-1 - own[_MINE])) | started
    bus[_OPERATES] = (bus[_OPERATES] & (-1 - own[_MINE])) | operated
