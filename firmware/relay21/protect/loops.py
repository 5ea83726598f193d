"""The six measuring loops: each one's voltage V, and the drop IZ that its current would make over the whole line.

    earth loops   V = Va        IZ = Ia Z1 + (Ia + Ib + Ic) (Z0 - Z1) / 3 + k V0
    phase loops   V = Va - Vb   IZ = (Ia - Ib) Z1

The sample path forms the loop that the classifier chose. V / IZ is then the distance to a solid fault.

Half the charging current of the healthy phases leaves the line before it makes any drop. Behind a weak source that is
several percent of overreach, which k V0 takes out, at zone 1's reach, when the capacitances are set.

Formats: Z is a 12-bit mantissa on currents cut to 16 bits, so sums of products stay under 2**29. V and IZ share one
shift, which brings |re| + |im| of each under 2**15.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.protect.line import scaled_impedances
from relay21.settings import Settings

_Z1 = const(0)
_ZN = const(2)  # (Z0 - Z1) / 3
_Z_SHIFT = const(4)
_MOST_CURRENT = const(5)  # keeps IZ in range
_LEAST_CURRENT = const(6)
_CHARGING = const(7)  # Q12
_ROTATIONS = const(8)  # from phase A to each loop: 6 unit phasors, Q12

_SPEED = const(5)
_PHASOR = const(32)
_SEQUENCE = const(44)
_MEMORY = const(80)
_LOOP = const(9)
_LOOP_V = const(10)
_LOOP_IZ = const(12)
_LOOP_SHIFT = const(14)
_LOOP_MEMORY = const(15)
_RATED_CURRENT = const(3277)


def build(settings: Settings) -> "array[int]":
    own = words(_ROTATIONS + 12)
    z1, residual, shift = scaled_impedances(settings, 1, 12)
    for at, z in ((_Z1, z1), (_ZN, residual)):
        own[at], own[at + 1] = round(z.real), round(z.imag)
    own[_Z_SHIFT] = shift
    own[_MOST_CURRENT] = min(1 << 16, 4 << shift)
    own[_LEAST_CURRENT] = round(settings["distance.min_current_pu"] * _RATED_CURRENT)
    if settings["line.c0_uf"] and settings["line.c1_uf"]:
        excess = settings["line.z0_ohm"].imag * settings["line.c0_uf"]
        excess -= settings["line.z1_ohm"].imag * settings["line.c1_uf"]
        excess *= 6.2832e-6 * settings.frequency_hz * min(1, settings["zone1.reach_pu"]) / 2
        own[_CHARGING] = round(4096 * max(0, min(0.25, excess)))
    turn = -math.pi / 6 if settings["system.phase_rotation"] == "ABC" else math.pi / 6
    for loop, twelfths in enumerate((0, 4, 8, -1, 3, 7)):
        own[_ROTATIONS + 2 * loop] = round(4096 * math.cos(turn * twelfths))
        own[_ROTATIONS + 2 * loop + 1] = round(4096 * math.sin(turn * twelfths))
    return own


@micropython.viper
def form(own: ptr32, bus: ptr32):
    bus[_LOOP_SHIFT] = -1
    loop = bus[_LOOP]
    if loop < 0:
        return
    at = _PHASOR + ((loop << 1) if loop < 3 else (loop << 1) - 6)
    v_re = bus[at]
    v_im = bus[at + 1]
    i_re = bus[at + 6]
    i_im = bus[at + 7]
    n_re = 0
    n_im = 0
    k_re = 0
    k_im = 0
    if loop < 3:
        n_re = bus[_PHASOR + 6] + bus[_PHASOR + 8] + bus[_PHASOR + 10]
        n_im = bus[_PHASOR + 7] + bus[_PHASOR + 9] + bus[_PHASOR + 11]
        k_re = (bus[_SEQUENCE] * own[_CHARGING]) >> 12
        k_im = (bus[_SEQUENCE + 1] * own[_CHARGING]) >> 12
    else:
        at = at + 2 if loop < 5 else _PHASOR
        v_re -= bus[at]
        v_im -= bus[at + 1]
        i_re -= bus[at + 6]
        i_im -= bus[at + 7]
    current = (i_re ^ (i_re >> 31)) + (i_im ^ (i_im >> 31))
    if current < own[_LEAST_CURRENT]:
        return
    current += (n_re ^ (n_re >> 31)) + (n_im ^ (n_im >> 31))
    voltage = (v_re ^ (v_re >> 31)) + (v_im ^ (v_im >> 31))
    voltage |= ((k_re ^ (k_re >> 31)) + (k_im ^ (k_im >> 31))) << 2
    # Shift the currents only as far as the product needs, so that a small one keeps its precision.
    early = 0
    while current >> 16:
        current >>= 1
        early += 1
    shift = early
    while current > own[_MOST_CURRENT] or voltage >> shift >> 15:
        current >>= 1
        shift += 1
    i_re >>= early
    i_im >>= early
    n_re >>= early
    n_im >>= early
    # The line's inductance is what is set, so its reactance follows the frequency.
    x1 = (own[_Z1 + 1] * bus[_SPEED]) >> 12
    xn = (own[_ZN + 1] * bus[_SPEED]) >> 12
    at = own[_Z_SHIFT] + shift - early
    bus[_LOOP_IZ] = ((i_re * own[_Z1] - i_im * x1 + n_re * own[_ZN] - n_im * xn) >> at) + (k_re >> shift)
    bus[_LOOP_IZ + 1] = ((i_re * x1 + i_im * own[_Z1] + n_re * xn + n_im * own[_ZN]) >> at) + (k_im >> shift)
    bus[_LOOP_V] = v_re >> shift
    bus[_LOOP_V + 1] = v_im >> shift
    bus[_LOOP_SHIFT] = shift
    re = own[_ROTATIONS + (loop << 1)]
    im = own[_ROTATIONS + 1 + (loop << 1)]
    bus[_LOOP_MEMORY] = (bus[_MEMORY] * re - bus[_MEMORY + 1] * im) >> 12
    bus[_LOOP_MEMORY + 1] = (bus[_MEMORY] * im + bus[_MEMORY + 1] * re) >> 12
