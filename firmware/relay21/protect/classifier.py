"""Which conductors are faulted, and on which side of the relay.

`by_change` works on the change from the pre-fault phasors, so load drops out. Of the three differences between phases,
one vanishes in a single-phase fault, one is twice the others in a phase-to-phase fault, and all are equal in a
three-phase fault. That holds for any fault resistance and for either rotation. It holds for the currents and
for the voltages.

`by_voltage` takes over when there is no steady state to compare with: in a swing, when a fault creeps in, or when
the breaker closes onto a line that is dead or already faulted.

Formats: changes are under 2**19, and are scaled to 13 bits before any product; squares of sums stay under 2**30.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import RATED_CURRENT_COUNTS, Settings

_DELTA = const(0)  # 6 phasors
_PAIR_SQUARES = const(12)  # |A - B|^2, |B - C|^2, |C - A|^2
_LINE_ANGLE = const(15)  # unit phasor, Q10
_LEAST_CURRENT = const(17)  # Q2
_OFFSET = const(18)  # a quarter of the line's impedance in count ratio, Q8

_FLAGS = const(0)
_AGE = const(2)
_PHASOR = const(32)
_SEQUENCE = const(44)
_SIZE = const(20)
_PREFAULT = const(56)
_FAULT_CURRENT = const(17)
_PHASES = const(8)
_LOOP = const(9)
_LOOP_SHIFT = const(14)
_DISTURBED = const(128)
_FORWARD = const(256)
_REVERSE = const(512)
_SWING = const(2048)
_NO_REFERENCE = const(262144)
_CHANGE_FLAGS = const(_DISTURBED + _SWING + _NO_REFERENCE)
_RATED_CURRENT = const(3277)


def build(settings: Settings) -> "array[int]":
    own = words(19)
    z1 = settings["line.z1_ohm"]
    own[_LINE_ANGLE] = round(1024 * z1.real / abs(z1))
    own[_LINE_ANGLE + 1] = round(1024 * z1.imag / abs(z1))
    own[_LEAST_CURRENT] = round(2 * min(settings["detector.pickup_pu"], 0.1) * RATED_CURRENT_COUNTS)
    own[_OFFSET] = round(64 * abs(z1) / settings.ohms_per_count_ratio)
    return own


@micropython.viper
def by_change(own: ptr32, bus: ptr32):
    flags = bus[_FLAGS] & (-1 - _FORWARD - _REVERSE)
    bus[_FLAGS] = flags
    bus[_PHASES] = 0
    bus[_LOOP] = -1
    bus[_LOOP_SHIFT] = -1
    if flags & _CHANGE_FLAGS != _DISTURBED or bus[_AGE] < 24:  # too little of the fault is in the window
        return
    at = 0
    voltage = 0
    current = 0
    while at < 12:
        change = bus[_PHASOR + at] - bus[_PREFAULT + at]
        own[at] = change
        change ^= change >> 31
        if at < 6:
            if change > voltage:
                voltage = change
        elif change > current:
            current = change
        at += 1
    if current < own[_LEAST_CURRENT]:
        return

    # A large change of voltage is the better witness: a CT may saturate, and a weak source passes mostly zero
    # sequence. But after a few cycles, any error of frequency has turned the voltages far enough to mislead.
    base = 6
    size = current
    if voltage > 9000 and (bus[_AGE] < 192 or current < _RATED_CURRENT // 2):
        base = 0
        size = voltage
    shift = 0
    while size >> shift > 8191:
        shift += 1
    most = 0
    least = 0
    at = 0
    while at < 3:
        first = base + (at << 1)
        second = first + 2 if at < 2 else base
        re = (own[first] - own[second]) >> shift
        im = (own[first + 1] - own[second + 1]) >> shift
        re = re * re + im * im
        own[_PAIR_SQUARES + at] = re
        if re > own[_PAIR_SQUARES + most]:
            most = at
        if re < own[_PAIR_SQUARES + least]:
            least = at
        at += 1
    largest = own[_PAIR_SQUARES + most]
    smallest = own[_PAIR_SQUARES + least]

    # A saturating CT makes a false residual current, but no residual voltage.
    re = own[6] + own[8] + own[10]
    im = own[7] + own[9] + own[11]
    residual = (re ^ (re >> 31)) + (im ^ (im >> 31))
    re = own[0] + own[2] + own[4]
    im = own[1] + own[3] + own[5]
    re = (re ^ (re >> 31)) + (im ^ (im >> 31))
    earthed = (residual << 3 > current and re << 4 > voltage) or re << 1 > voltage + 6000

    if smallest < largest >> 4 and (earthed or residual << 1 > current):
        most = least - 1 if least > 0 else 2  # the phase outside the pair that did not change
        bus[_PHASES] = 8 | (1 << most)
        bus[_LOOP] = most
        # Phase minus the mean of the other two, which leaves the zero sequence out.
        first = most << 1
        second = least << 1
        third = second + 2 if least < 2 else 0
    else:
        first = most << 1
        second = first + 2 if most < 2 else 0
        third = second
        pair = (1 << most) | (1 << (second >> 1))
        bus[_LOOP] = 3 + most
        # With earth, a two-phase fault can also have even differences, but then its residual is large.
        if smallest > (largest >> 4) * 7 and (residual << 1 < current or not earthed):
            bus[_PHASES] = 7
        elif earthed:
            bus[_PHASES] = 8 | pair
        else:
            bus[_PHASES] = pair

    i_re = own[6 + first] - ((own[6 + second] + own[6 + third]) >> 1)
    i_im = own[7 + first] - ((own[7 + second] + own[7 + third]) >> 1)
    v_re = own[first] - ((own[second] + own[third]) >> 1)
    v_im = own[first + 1] - ((own[second + 1] + own[third + 1]) >> 1)
    shift = 0
    while current >> shift >> 12:
        shift += 1
    i_re >>= shift
    i_im >>= shift
    bus[_FAULT_CURRENT] = i_re
    bus[_FAULT_CURRENT + 1] = i_im
    # dV / dI is minus the source behind for a fault ahead, and at least plus the line for a fault behind.
    re = (i_re * own[_LINE_ANGLE] - i_im * own[_LINE_ANGLE + 1]) >> 10
    im = (i_re * own[_LINE_ANGLE + 1] + i_im * own[_LINE_ANGLE]) >> 10
    v_re = ((v_re >> shift) - ((re * own[_OFFSET]) >> 8)) >> 4
    v_im = ((v_im >> shift) - ((im * own[_OFFSET]) >> 8)) >> 4
    bus[_FLAGS] = flags | (_FORWARD if v_re * re + v_im * im < 0 else _REVERSE)


@micropython.viper
def by_voltage(own: ptr32, bus: ptr32):
    """Call after `by_change`."""
    if bus[_FLAGS] & _CHANGE_FLAGS == _DISTURBED:
        return
    low = 0
    high = 0
    at = 1
    while at < 3:
        if bus[_SIZE + at] < bus[_SIZE + low]:
            low = at
        if bus[_SIZE + at] >= bus[_SIZE + high]:
            high = at
        at += 1
    middle = 3 - low - high
    earthed = bus[_SIZE + 9] > (bus[_SIZE + 10] >> 3) + _RATED_CURRENT // 30
    unbalanced = bus[_SIZE + 11] > (bus[_SIZE + 10] >> 3) + _RATED_CURRENT // 30
    if earthed and bus[_SIZE + middle] << 1 > bus[_SIZE + low] + bus[_SIZE + high]:
        bus[_PHASES] = 8 | (1 << low)
        bus[_LOOP] = low
    else:
        bus[_PHASES] = (7 - (1 << high) + (8 if earthed else 0)) if unbalanced else 7
        bus[_LOOP] = 4 + high if high < 2 else 3
    # Load has no negative sequence, so that gives the direction by the same test as above.
    if unbalanced:
        i_re = bus[_SEQUENCE + 10] >> 4
        i_im = bus[_SEQUENCE + 11] >> 4
        re = (i_re * own[_LINE_ANGLE] - i_im * own[_LINE_ANGLE + 1]) >> 10
        im = (i_re * own[_LINE_ANGLE + 1] + i_im * own[_LINE_ANGLE]) >> 10
        bus[_FLAGS] = bus[_FLAGS] | (
            _FORWARD if (bus[_SEQUENCE + 4] >> 3) * re + (bus[_SEQUENCE + 5] >> 3) * im < 0 else _REVERSE
        )
    bus[_FAULT_CURRENT] = 0
    bus[_FAULT_CURRENT + 1] = 0
