"""The six loops' voltages, each with how far a transient may have put it out. Call once a turn.

When the primary voltage collapses, a capacitor voltage transformer (CVT) rings down at 15 to 30 Hz. Behind a weak
source, that can be far larger than the voltage that tells a fault inside the reach from one beyond it. Each loop gets
the better of two estimates:

    the DFT's phasor   doubtful by the ripple: v(t) + v(t - half a cycle), which is nil for any steady waveform
    the same, notched  with the ring-down taken out; doubtful by how far it still moves from one turn to the next

So a magnetic VT or a test set causes no delay, and a CVT only while its transient is there.

Formats: phasors Q2 under 2**18, which move by under 2**17 in a turn; gains Q10 under 2**11. Products stay under 2**29.
"""

import cmath
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_GAIN = const(0)  # of the latest step of the phasor
_EARLIER_GAIN = const(2)  # of the step before it
_RING_DOWN_SHARE = const(4)  # Q8; 0 without CVT security
_LOOP_STATES = const(5)
# Each loop, as it was on the last turn
_DFT = const(0)
_STEP = const(2)
_NOTCHED = const(4)
_MOVED = const(6)
_RIPPLE = const(7)  # on the last two turns
_SAMPLES = const(9)  # on the last four
_LOOP_LENGTH = const(13)

_COUNT = const(1)
_AGE = const(2)
_PHASOR = const(32)
_SAMPLE = const(68)
_LOOP_V = const(105)
_LOOP_DOUBT = const(141)
_NOMINAL_VOLTAGE = const(59576)

_PER_ROOT_3 = const(591)  # Q10
_RING_DOWN = -0.3 + 0.4j  # a typical CVT's slowest pole, per unit of the system's angular frequency
_WORST_CVT = const(256 // 7)  # the share of a collapse that an actively damped CVT can add to the phasor
_LINE_RINGING = const(_NOMINAL_VOLTAGE // 32)  # what the ringing of a long line can add without one
_LAGGING_AGE = const(34)  # until then, this turn or the last still has the CVT's lag in its window
_WORST_AGE = const(48)  # the window now holds the whole of the undershoot
_SHARE_PER_SAMPLE = const(1)  # how fast it grows until then, Q8
_DOUBT_PER_RIPPLE = const(2)
_DOUBT_PER_MOVE = const(3)  # what is left of a ring-down turns by 20 degrees or more in a turn


def build(settings: Settings) -> "array[int]":
    length = _LOOP_STATES + 6 * _LOOP_LENGTH
    own = words(length, _LOOP_STATES, length)
    # In the DFT's frame, the ring-down is two phasors, each multiplied by its own ratio on every turn.
    one, other = (cmath.exp(complex(_RING_DOWN.real, way * _RING_DOWN.imag - 1) * cmath.pi / 4) for way in (1, -1))
    scale = 1 / ((1 - one) * (1 - other))
    for at, gain in ((_GAIN, scale - 1), (_EARLIER_GAIN, -one * other * scale)):
        own[at], own[at + 1] = round(1024 * gain.real), round(1024 * gain.imag)
    own[_RING_DOWN_SHARE] = _WORST_CVT if settings["cvt_security.enabled"] else 0
    return own


@micropython.viper
def steady(own: ptr32, bus: ptr32):
    # A CVT first holds the voltage up, which can only underreach. Its undershoot then enters the window bit by bit.
    share = own[_RING_DOWN_SHARE]
    if share and bus[_AGE] > 0 and bus[_AGE] < _WORST_AGE:
        share = 0 if bus[_AGE] <= _LAGGING_AGE else share - (_WORST_AGE - bus[_AGE]) * _SHARE_PER_SAMPLE
    at = _LOOP_STATES
    loop = 0
    while loop < 6:
        phase = loop if loop < 3 else loop - 3
        sample = bus[_SAMPLE + phase]
        re = bus[_PHASOR + (phase << 1)]
        im = bus[_PHASOR + 1 + (phase << 1)]
        if loop >= 3:
            phase = phase + 1 if phase < 2 else 0
            sample = ((sample - bus[_SAMPLE + phase]) * _PER_ROOT_3) >> 10
            re = ((re - bus[_PHASOR + (phase << 1)]) * _PER_ROOT_3) >> 10
            im = ((im - bus[_PHASOR + 1 + (phase << 1)]) * _PER_ROOT_3) >> 10

        half_cycle_ago = at + _SAMPLES + ((bus[_COUNT] >> 2) & 3)
        ripple = (sample + own[half_cycle_ago]) << 2
        own[half_cycle_ago] = sample
        ripple ^= ripple >> 31
        doubt = own[at + _RIPPLE + 1] if own[at + _RIPPLE + 1] > ripple else ripple
        if own[at + _RIPPLE] > doubt:
            doubt = own[at + _RIPPLE]
        own[at + _RIPPLE + 1] = own[at + _RIPPLE]
        own[at + _RIPPLE] = ripple
        doubt *= _DOUBT_PER_RIPPLE
        left = re ^ (re >> 31)
        other = im ^ (im >> 31)
        left = left + (other >> 2) if left > other else other + (left >> 2)  # the voltage's size, near enough
        most = ((_NOMINAL_VOLTAGE - left) * share) >> 8
        if most < _LINE_RINGING:
            most = _LINE_RINGING
        if doubt > most:
            doubt = most

        step_re = re - own[at + _DFT]
        step_im = im - own[at + _DFT + 1]
        notch_re = step_re * own[_GAIN] - step_im * own[_GAIN + 1]
        notch_im = step_re * own[_GAIN + 1] + step_im * own[_GAIN]
        notch_re += own[at + _STEP] * own[_EARLIER_GAIN] - own[at + _STEP + 1] * own[_EARLIER_GAIN + 1]
        notch_im += own[at + _STEP] * own[_EARLIER_GAIN + 1] + own[at + _STEP + 1] * own[_EARLIER_GAIN]
        notch_re = re + (notch_re >> 10)
        notch_im = im + (notch_im >> 10)
        own[at + _DFT] = re
        own[at + _DFT + 1] = im
        own[at + _STEP] = step_re
        own[at + _STEP + 1] = step_im

        moved_re = notch_re - own[at + _NOTCHED]
        moved_im = notch_im - own[at + _NOTCHED + 1]
        own[at + _NOTCHED] = notch_re
        own[at + _NOTCHED + 1] = notch_im
        moved_re ^= moved_re >> 31
        moved_im ^= moved_im >> 31
        moved = moved_re + ((moved_im * 3) >> 3) if moved_re > moved_im else moved_im + ((moved_re * 3) >> 3)
        # Two turning phasors can cancel each other's movement for a moment, so two turns count.
        notch_doubt = (moved if moved > own[at + _MOVED] else own[at + _MOVED]) * _DOUBT_PER_MOVE
        own[at + _MOVED] = moved
        if notch_doubt < doubt:
            re = notch_re
            im = notch_im
            doubt = notch_doubt
        bus[_LOOP_V + (loop << 1)] = re
        bus[_LOOP_V + 1 + (loop << 1)] = im
        bus[_LOOP_DOUBT + loop] = doubt
        at += _LOOP_LENGTH
        loop += 1
