"""Recursive full-cycle DFT of six channels in a fixed frame (Elmitwally, section II).

Each step adds `(new - oldest) * w[k]`. The product that a sample adds is exactly the one that it takes away a cycle
later, so the sums cannot drift.

Formats: samples 16 bits, w Q11, phasors Q2. A sum is at most 32768 * 2048 * 20.4 = 1.37e9, which leaves 0.65 bit.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32

_SUMS = const(0)  # 6 complex
_COSINE = const(12)

_COUNT = const(1)
_CHANGE = const(74)
_PHASOR = const(32)


def write_cosines(own: "array[int]", at: int) -> None:
    """Fill 40 words with cos(2 pi k / 32) in Q11. Eight words on is minus the sine, so w[k] is [k] + j[k + 8]."""
    for k in range(40):
        own[at + k] = round(2048 * math.cos(math.pi * k / 16))


def build() -> "array[int]":
    own = words(_COSINE + 40, _SUMS, _COSINE)
    write_cosines(own, _COSINE)
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    at = _COSINE + (bus[_COUNT] & 31)
    w_re = own[at]
    w_im = own[at + 8]
    at = _SUMS
    while at < 12:
        change = bus[_CHANGE + (at >> 1)]
        total = own[at] + change * w_re
        own[at] = total
        bus[_PHASOR + at] = (total + 4096) >> 13
        at += 1
        total = own[at] + change * w_im
        own[at] = total
        bus[_PHASOR + at] = (total + 4096) >> 13
        at += 1
