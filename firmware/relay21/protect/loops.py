"""The six measuring loops: each one's voltage V, and the drop IZ that its current would make over the whole line.

    earth loops   V = Va                IZ = Ia Z1 + (Ia + Ib + Ic) (Z0 - Z1) / 3 + k V0
    phase loops   V = (Va - Vb) / 1.73  IZ = (Ia - Ib) Z1 / 1.73

`drops` works out each phase's IZ as the DFT of R i + L di/dt, so no decaying offset enters it. Half the charging
current of the healthy phases leaves the line before it makes any drop. Behind a weak source that is several percent of
overreach, which k V0 takes out, at zone 1's reach, when the capacitances are set.

`measure` then gives each loop two numbers:

    distance        Re(V conj(P)) / Re(IZ conj(P)): the reach of the mho circle that passes through V / IZ. P is the
                    loop's remembered voltage, so a close fault keeps its direction
    fault voltage   the least |V - x IZ| as far as any zone looks: what is left across a fault there. A healthy loop
                    keeps at least half of its nominal voltage

Formats: Z is an 11-bit mantissa on currents under 2**19, and the two sums of products stay under 2**31. V and IZ then
share one shift, which brings IZ's parts under 2**18. Directions are Q10, and distances Q12.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.protect.line import scaled_impedances
from relay21.settings import Settings

_Z1 = const(0)
_ZN = const(2)  # (Z0 - Z1) / 3
_Z1_EDGE = const(4)  # what the window's two ends add to the DFT of R i + L di/dt, per count of change
_ZN_EDGE = const(5)
_Z_SHIFT = const(6)
_CHARGING = const(7)  # Q12
_LEAST_CURRENT = const(8)
_FARTHEST = const(9)  # the longest forward reach, Q4; at least two lines, to hold the faults that could overreach
_ROTATIONS = const(10)  # from phase A to each loop: 6 unit phasors, Q12
_COSINE = const(22)  # the DFT's weights, half a sample on, Q10

_FLAGS = const(0)
_COUNT = const(1)
_SPEED = const(5)
_LIVE_LOOPS = const(10)
_LOOPS_AHEAD = const(11)
_LOOP_SHIFT = const(14)
_OPEN_LOOPS = const(19)
_PHASOR = const(32)
_CHANGE = const(74)
_MEMORY = const(80)
_DROP = const(99)
_LOOP_V = const(105)
_LOOP_IZ = const(117)
_LOOP_ALONG = const(129)
_LOOP_DISTANCE = const(135)
_LOOP_DOUBT = const(141)
_LOOP_ACROSS = const(147)
_LOOP_FAULT_VOLTAGE = const(153)
_SWING = const(2048)
_RATED_CURRENT = const(3277)

_PER_ROOT_3 = const(591)  # Q10
_LARGEST_DROP = const(1 << 18)


def build(settings: Settings) -> "array[int]":
    own = words(_COSINE + 40)
    z1, residual, own[_Z_SHIFT] = scaled_impedances(settings, 1, 11)
    for at, edge, z in ((_Z1, _Z1_EDGE, z1), (_ZN, _ZN_EDGE, residual)):
        own[at], own[at + 1] = round(z.real), round(z.imag)
        own[edge] = round((z.imag / math.tan(math.pi / 32) - z.real) / 8 / math.cos(math.pi / 32))
    for k in range(40):
        own[_COSINE + k] = round(1024 * math.cos(math.pi * (k + 0.5) / 16))
    if settings["line.c0_uf"] and settings["line.c1_uf"]:
        excess = settings["line.z0_ohm"].imag * settings["line.c0_uf"]
        excess -= settings["line.z1_ohm"].imag * settings["line.c1_uf"]
        excess *= 6.2832e-6 * settings.frequency_hz * min(1, settings["zone1.reach_pu"]) / 2
        own[_CHARGING] = round(4096 * max(0, min(0.25, excess)) / 3)
    own[_LEAST_CURRENT] = round(settings["distance.min_current_pu"] * _RATED_CURRENT)
    own[_FARTHEST] = round(16 * max(2, settings["zone2.reach_pu"], settings["zone3.reach_pu"]))
    twelfth = -math.pi / 6 if settings["system.phase_rotation"] == "ABC" else math.pi / 6
    for loop, twelfths in enumerate((0, 4, 8, -1, 3, 7)):
        own[_ROTATIONS + 2 * loop] = round(4096 * math.cos(twelfth * twelfths))
        own[_ROTATIONS + 2 * loop + 1] = round(4096 * math.sin(twelfth * twelfths))
    return own


@micropython.viper
def drops(own: ptr32, bus: ptr32):
    """Call on the DFT's own phasors, before their offset is taken out."""
    at = _COSINE + (bus[_COUNT] & 31)
    w_re = own[at]
    w_im = own[at + 8]
    shift = own[_Z_SHIFT]
    # The line's inductance is what is set, so its reactance follows the frequency.
    speed = bus[_SPEED]
    x = (own[_ZN + 1] * speed) >> 12
    i_re = bus[_PHASOR + 6] + bus[_PHASOR + 8] + bus[_PHASOR + 10]
    i_im = bus[_PHASOR + 7] + bus[_PHASOR + 9] + bus[_PHASOR + 11]
    edge = ((bus[_CHANGE + 3] + bus[_CHANGE + 4] + bus[_CHANGE + 5]) * ((own[_ZN_EDGE] * speed) >> 12)) >> 10
    earth_re = (i_re * own[_ZN] - i_im * x + edge * w_re) >> shift
    earth_im = (i_re * x + i_im * own[_ZN] + edge * w_im) >> shift
    earth_re += ((bus[_PHASOR] + bus[_PHASOR + 2] + bus[_PHASOR + 4]) * own[_CHARGING]) >> 12
    earth_im += ((bus[_PHASOR + 1] + bus[_PHASOR + 3] + bus[_PHASOR + 5]) * own[_CHARGING]) >> 12

    x = (own[_Z1 + 1] * speed) >> 12
    largest = 0
    at = 0
    while at < 6:
        i_re = bus[_PHASOR + 6 + at]
        i_im = bus[_PHASOR + 7 + at]
        edge = (bus[_CHANGE + 3 + (at >> 1)] * ((own[_Z1_EDGE] * speed) >> 12)) >> 10
        re = ((i_re * own[_Z1] - i_im * x + edge * w_re) >> shift) + earth_re
        im = ((i_re * x + i_im * own[_Z1] + edge * w_im) >> shift) + earth_im
        bus[_DROP + at] = re
        bus[_DROP + 1 + at] = im
        largest |= (re ^ (re >> 31)) | (im ^ (im >> 31))
        at += 2
    shift = 0
    while largest >> shift >= _LARGEST_DROP:
        shift += 1
    bus[_LOOP_SHIFT] = shift


@micropython.viper
def currents(own: ptr32, bus: ptr32):
    """Which loops carry the currents of a fault of their own kind."""
    re = bus[_PHASOR + 6] + bus[_PHASOR + 8] + bus[_PHASOR + 10]
    im = bus[_PHASOR + 7] + bus[_PHASOR + 9] + bus[_PHASOR + 11]
    residual = (re ^ (re >> 31)) + (im ^ (im >> 31))
    # CTs that differ make a residual of up to an eighth of the current. A wide swing leaves a real fault less.
    mismatch = 5 if bus[_FLAGS] & _SWING else 3
    live = 0
    phase = 0
    while phase < 3:
        at = _PHASOR + 6 + (phase << 1)
        re = bus[at]
        im = bus[at + 1]
        current = (re ^ (re >> 31)) + (im ^ (im >> 31))
        if current >= own[_LEAST_CURRENT] and residual > (current >> mismatch) + (own[_LEAST_CURRENT] >> 1):
            live |= 1 << phase
        at = at + 2 if phase < 2 else _PHASOR + 6
        smaller = (bus[at] ^ (bus[at] >> 31)) + (bus[at + 1] ^ (bus[at + 1] >> 31))
        if current < smaller:
            smaller = current
        re -= bus[at]
        im -= bus[at + 1]
        current = (re ^ (re >> 31)) + (im ^ (im >> 31))
        # In a resistive earth fault, the loop of the faulted and the lagging phase also finds a low voltage.
        one_phase_to_earth = smaller * 3 < current and residual * 3 > current
        if current >= own[_LEAST_CURRENT] and not one_phase_to_earth:
            live |= 8 << phase
        phase += 1
    bus[_LIVE_LOOPS] = live & (63 - bus[_OPEN_LOOPS])


@micropython.viper
def measure(own: ptr32, bus: ptr32):
    """Call after `cvt.steady`, which forms each V."""
    shift = bus[_LOOP_SHIFT]
    ahead = 0
    loop = 0
    while loop < 6:
        at = loop << 1
        v_re = bus[_LOOP_V + at] >> shift
        v_im = bus[_LOOP_V + 1 + at] >> shift
        if loop < 3:
            iz_re = bus[_DROP + at] >> shift
            iz_im = bus[_DROP + 1 + at] >> shift
        else:
            second = at - 4 if loop < 5 else 0
            iz_re = (((bus[_DROP - 6 + at] - bus[_DROP + second]) >> shift) * _PER_ROOT_3) >> 10
            iz_im = (((bus[_DROP - 5 + at] - bus[_DROP + 1 + second]) >> shift) * _PER_ROOT_3) >> 10
        bus[_LOOP_V + at] = v_re
        bus[_LOOP_V + 1 + at] = v_im
        bus[_LOOP_IZ + at] = iz_re
        bus[_LOOP_IZ + 1 + at] = iz_im
        bus[_LOOP_DOUBT + loop] = bus[_LOOP_DOUBT + loop] >> shift

        p_re = (bus[_MEMORY] * own[_ROTATIONS + at] - bus[_MEMORY + 1] * own[_ROTATIONS + 1 + at]) >> 14
        p_im = (bus[_MEMORY] * own[_ROTATIONS + 1 + at] + bus[_MEMORY + 1] * own[_ROTATIONS + at]) >> 14
        along = (iz_re * p_re + iz_im * p_im) >> 10
        if along > 0:
            ahead |= 1 << loop
        along = (along ^ (along >> 31)) + 1
        bus[_LOOP_ALONG + loop] = along
        bus[_LOOP_DISTANCE + loop] = ((v_re * p_re + v_im * p_im) << 2) // along

        # V's parts along and across IZ. What no place on the line takes off the first is left over.
        size = iz_re ^ (iz_re >> 31)
        other = iz_im ^ (iz_im >> 31)
        size = size + ((other * 3) >> 3) if size > other else other + ((size * 3) >> 3)
        left = (v_re ^ (v_re >> 31)) + (v_im ^ (v_im >> 31))
        across = 0
        if size:
            scale = (1 << 28) // size
            unit_re = (iz_re * scale) >> 18
            unit_im = (iz_im * scale) >> 18
            across = (v_re * unit_im - v_im * unit_re) >> 10
            left = (v_re * unit_re + v_im * unit_im) >> 10
            left = 0 - left if left < 0 else left - ((size * own[_FARTHEST]) >> 4)
        bus[_LOOP_ACROSS + loop] = across << shift
        across ^= across >> 31
        if left > 0:
            across = across + ((left * 3) >> 3) if across > left else left + ((across * 3) >> 3)
        bus[_LOOP_FAULT_VOLTAGE + loop] = across << shift
        loop += 1
    bus[_LOOPS_AHEAD] = ahead
