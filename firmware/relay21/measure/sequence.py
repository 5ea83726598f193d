"""Symmetrical components, and the magnitude of every phasor.

Formats: phasors Q2 under 2**18, factors Q12 and Q11; the worst product is 3 * 2**18 * 1365 < 2**30.
Magnitudes are within 0.4 % and two units.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_SINE = const(0)  # sin(120 degrees) / 3, Q12; negative for ACB rotation

_PHASOR = const(32)
_SEQUENCE = const(44)
_SIZE = const(20)

_THIRD = const(1365)


def build(settings: Settings) -> "array[int]":
    own = words(1)
    own[_SINE] = 1182 if settings["system.phase_rotation"] == "ABC" else -1182
    return own


@micropython.viper
def components(own: ptr32, bus: ptr32):
    at = _PHASOR
    while at < _SEQUENCE:
        zero_re = ((bus[at] + bus[at + 2] + bus[at + 4]) * _THIRD) >> 12
        zero_im = ((bus[at + 1] + bus[at + 3] + bus[at + 5]) * _THIRD) >> 12
        # Positive and negative are (A - zero) / 2 plus and minus j (B - C) sin(120 degrees) / 3.
        half_re = (bus[at] - zero_re) >> 1
        half_im = (bus[at + 1] - zero_im) >> 1
        turn_re = ((bus[at + 5] - bus[at + 3]) * own[_SINE]) >> 12
        turn_im = ((bus[at + 2] - bus[at + 4]) * own[_SINE]) >> 12
        at += 12
        bus[at] = zero_re
        bus[at + 1] = zero_im
        bus[at + 2] = half_re + turn_re
        bus[at + 3] = half_im + turn_im
        bus[at + 4] = half_re - turn_re
        bus[at + 5] = half_im - turn_im
        at -= 6
    at = 0
    while at < 12:
        large = bus[_PHASOR + (at << 1)]
        small = bus[_PHASOR + 1 + (at << 1)]
        large ^= large >> 31
        small ^= small >> 31
        if small > large:
            ratio = small
            small = large
            large = ratio
        # sqrt(1 + t^2) is close to 1 + t^2 (0.512 - 0.098 t).
        ratio = (small << 10) // (large + 1)
        bus[_SIZE + at] = large + ((small * ((ratio * (524 - ((ratio * 100) >> 10))) >> 10)) >> 10)
        at += 1
