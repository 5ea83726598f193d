"""How far a saturating CT may put the earth loops out. Call once a turn.

A CT that saturates gives too little current, so its own loops only underreach. But the current that is missing shows
up in the residual, and makes the other phases' earth loops overreach.

i(t) + i(t - half a cycle) holds only the decaying offset, and is smooth. Saturation cuts a notch into every other half
wave, which makes it rough. The roughness is held for as long as the notch stays in the DFT's window.

Formats: the roughness is under 2**18 counts, and Z an 11-bit mantissa; their product is under 2**30.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.protect.line import scaled_impedances
from relay21.settings import Settings

_ZN = const(0)  # the size of (Z0 - Z1) / 3
_Z_SHIFT = const(1)
_PHASE_STATES = const(2)
# Each phase
_SAMPLES = const(0)  # on the last four turns
_OFFSET = const(4)  # on the last turn
_OFFSET_STEP = const(5)
_ROUGHNESS = const(6)
_PHASE_LENGTH = const(7)

_COUNT = const(1)
_AGE = const(2)
_SAMPLE = const(68)
_RESIDUAL_DOUBT = const(90)

_MOST_DOUBT = const(1 << 17)
_INCEPTION_AGE = const(28)  # until then, the fault's own step is in the three sums that are compared


def build(settings: Settings) -> "array[int]":
    length = _PHASE_STATES + 3 * _PHASE_LENGTH
    own = words(length, _PHASE_STATES, length)
    _, residual, own[_Z_SHIFT] = scaled_impedances(settings, 1, 11)
    own[_ZN] = round(abs(residual))
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    at = _PHASE_STATES
    total = 0
    phase = 0
    while phase < 3:
        half_cycle_ago = at + _SAMPLES + ((bus[_COUNT] >> 2) & 3)
        offset = bus[_SAMPLE + 3 + phase] + own[half_cycle_ago]
        own[half_cycle_ago] = bus[_SAMPLE + 3 + phase]
        step = offset - own[at + _OFFSET]
        bend = step - own[at + _OFFSET_STEP]
        bend ^= bend >> 31
        own[at + _OFFSET] = offset
        own[at + _OFFSET_STEP] = step
        roughness = own[at + _ROUGHNESS] - (own[at + _ROUGHNESS] >> 3)
        if bend > roughness and bus[_AGE] >= _INCEPTION_AGE:
            roughness = bend
        own[at + _ROUGHNESS] = roughness
        total += roughness
        at += _PHASE_LENGTH
        phase += 1
    # A notch moves the phasor by up to half of the roughness, which is twice the number in Q2.
    phase = 0
    while phase < 3:
        others = total - own[_PHASE_STATES + _ROUGHNESS + phase * _PHASE_LENGTH]
        doubt = (others * own[_ZN]) >> (own[_Z_SHIFT] - 1)
        bus[_RESIDUAL_DOUBT + phase] = doubt if doubt < _MOST_DOUBT else _MOST_DOUBT
        phase += 1
