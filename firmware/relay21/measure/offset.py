"""Takes the decaying offset out of the three current phasors, in one of two ways.

`taylor` (Elmitwally, Eqs. 6-8). Z, the sum of the last cycle, holds only the offset. If it decays by r each sample, it
adds Z (1 - r) / (1 - r w) to the DFT. The decay is measured over four samples, which steadies it; two Taylor terms
turn that into 1 - r with no logarithm. It is bounded to time constants from a quarter of a cycle upwards.

`mimic` is the digital transactor of the other papers, tuned to the line's X/R and scaled to unity gain.

Formats: Z 21 bits, decay Q10, 1 - r Q14, gain Q12 (under 0.53), w Q11.
The worst product is 2**19 * 2171, just over 2**30. A corrected phasor part stays under 2**18.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import TYPE_CHECKING, const, micropython, ptr32
from relay21.measure.dft import write_cosines
from relay21.settings import Settings

if TYPE_CHECKING:
    from collections.abc import Callable

_CYCLE_SUMS = const(0)  # the last four Z of each current
_MIMIC = const(12)  # r w / (1 - r w), Q10
_COSINE = const(14)

_COUNT = const(1)
_AGE = const(2)
_CHANGE = const(74)
_PHASOR = const(32)

_MOST_DECAY = const(410)  # 0.4 in four samples
_COS_STEP = const(16069)  # cos and sin of 2 pi / 32, Q14
_SIN_STEP = const(3196)


def build(settings: Settings) -> "array[int]":
    own = words(_COSINE + 40, _CYCLE_SUMS, _MIMIC)
    write_cosines(own, _COSINE)
    z1 = settings["line.z1_ohm"]
    step = math.pi / 16
    rw = math.exp(-step * z1.real / z1.imag) * complex(math.cos(step), -math.sin(step))
    gain = 1024 * rw / (1 - rw)
    own[_MIMIC] = round(gain.real)
    own[_MIMIC + 1] = round(gain.imag)
    return own


def kernel(settings: Settings) -> "Callable[[ptr32, ptr32], None]":
    return mimic if settings["filter.offset_removal"] == "mimic" else taylor


@micropython.viper
def taylor(own: ptr32, bus: ptr32):
    phase = 0
    count = bus[_COUNT]
    # While the window straddles the inception, Z is not a decaying offset.
    settled = (bus[_AGE] - 1) >> 5
    while phase < 3:
        at = _CYCLE_SUMS + (phase << 2)
        z = own[at + ((count - 1) & 3)] + bus[_CHANGE + 3 + phase]
        at += count & 3
        z_before = own[at]
        own[at] = z
        decay = 0
        if settled and (z_before ^ (z_before >> 31)) >> 6:
            decay = (((z_before - z) >> 1) << 10) // (z_before >> 1)
        if decay > 0:
            if decay > _MOST_DECAY:
                decay = _MOST_DECAY
            loss = (decay << 2) + ((decay * decay * 7) >> 12)  # 1 - r = x/4 + 3x^2/32, and a little for the rest
            r = 16384 - loss
            re = 16384 - ((r * _COS_STEP) >> 14)  # 1 - r w
            im = (r * _SIN_STEP) >> 14
            scale = (loss << 19) // ((re * re + im * im) >> 6)
            re = (re * scale) >> 13
            im = (im * scale) >> 13  # the gain is re - j im
            at = _COSINE + ((count + 1) & 31)  # the window's first sample
            z >>= 2
            to = _PHASOR + 6 + (phase << 1)
            w_re = own[at]
            w_im = own[at + 8]
            bus[to] = bus[to] - ((z * ((re * w_re + im * w_im) >> 11)) >> 12)
            to += 1
            bus[to] = bus[to] - ((z * ((re * w_im - im * w_re) >> 11)) >> 12)
        phase += 1


@micropython.viper
def mimic(own: ptr32, bus: ptr32):
    at = _COSINE + (bus[_COUNT] & 31)
    re = (own[_MIMIC] * own[at] - own[_MIMIC + 1] * own[at + 8]) >> 11
    im = (own[_MIMIC] * own[at + 8] + own[_MIMIC + 1] * own[at]) >> 11
    at = 0
    while at < 6:
        change = bus[_CHANGE + 3 + (at >> 1)]
        bus[_PHASOR + 6 + at] = bus[_PHASOR + 6 + at] + ((change * re + 2048) >> 12)
        bus[_PHASOR + 7 + at] = bus[_PHASOR + 7 + at] + ((change * im + 2048) >> 12)
        at += 2
