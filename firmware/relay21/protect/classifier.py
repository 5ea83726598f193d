"""Which conductors are faulted, and on which side of the relay.

`by_change` works on the change from the pre-fault phasors, so load drops out. Of the three differences between phases,
one vanishes in a single-phase fault, one is twice the others in a phase-to-phase fault, and all are equal in a
three-phase fault. That holds for any fault resistance and for either rotation. It reads currents, or voltages where
the source behind the relay is too weak to feed the fault.

`by_voltage` takes over when there is no steady state to compare with: in a swing, or when a fault creeps in.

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
_PHASOR = const(18)
_SEQUENCE = const(30)
_SIZE = const(42)
_PREFAULT = const(54)
_FAULT_CURRENT = const(68)
_PHASES = const(70)
_LOOP = const(71)
_LOOPS = const(72)
_DISTURBED = const(128)
_FORWARD = const(256)
_REVERSE = const(512)
_SWING = const(2048)
_RATED_CURRENT = const(3277)


def build(settings: Settings) -> "array[int]":
    own = words(19)
    z1 = settings["line.z1_ohm"]
    own[_LINE_ANGLE] = round(1024 * z1.real / abs(z1))
    own[_LINE_ANGLE + 1] = round(1024 * z1.imag / abs(z1))
    own[_LEAST_CURRENT] = round(2 * min(settings["detector.pickup_pu"], 0.1) * RATED_CURRENT_COUNTS)
    own[_OFFSET] = round(64 * abs(z1) / settings.ohms_per_count_ratio)
    return own


def name(phases: int) -> "str | None":
    """PHASES as a fault type."""
    if not phases:
        return None
    return ("", "A", "B", "AB", "C", "CA", "BC", "ABC")[phases & 7] + ("G" if phases & 8 else "")


@micropython.viper
def by_change(own: ptr32, bus: ptr32):
    at = 0
    voltage = 0
    current = 0
    while at < 12:
        change = bus[_PHASOR + at] - bus[_PREFAULT + at]
        own[at] = change
        if change < 0:
            change = 0 - change
        if at < 6:
            if change > voltage:
                voltage = change
        elif change > current:
            current = change
        at += 1
    flags = bus[_FLAGS] & (-1 - _FORWARD - _REVERSE)
    if current < own[_LEAST_CURRENT]:
        bus[_FLAGS] = flags
        bus[_PHASES] = 0
        bus[_LOOP] = 0
        bus[_LOOPS] = 0
        return

    # A weak source passes mostly zero sequence, which leaves the differences of current too small to read.
    base = 6
    size = current
    if voltage > 15000 and current < _RATED_CURRENT // 2:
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
    residual = (re if re > 0 else 0 - re) + (im if im > 0 else 0 - im)
    re = own[0] + own[2] + own[4]
    im = own[1] + own[3] + own[5]
    re = (re if re > 0 else 0 - re) + (im if im > 0 else 0 - im)
    earthed = (residual << 3 > current and re << 4 > voltage) or re << 1 > voltage + 6000

    if smallest < largest >> 4 and (earthed or residual << 1 > current):
        most = least - 1 if least > 0 else 2  # the phase outside the pair that did not change
        bus[_PHASES] = 8 | (1 << most)
        bus[_LOOP] = 1 << most
        bus[_LOOPS] = 1 << most
        # Phase minus the mean of the other two, which leaves the zero sequence out.
        first = most << 1
        second = least << 1
        third = second + 2 if least < 2 else 0
    else:
        first = most << 1
        second = first + 2 if most < 2 else 0
        third = second
        pair = (1 << most) | (1 << (second >> 1))
        bus[_LOOP] = 8 << most
        # With earth, a two-phase fault can also have even differences, but then its residual is large.
        if smallest > largest >> 1 and (residual << 1 < current or not earthed):
            bus[_PHASES] = 7
            bus[_LOOPS] = 8 << most
        elif earthed:
            bus[_PHASES] = 8 | pair
            bus[_LOOPS] = (8 << most) | pair
        else:
            bus[_PHASES] = pair
            bus[_LOOPS] = 8 << most

    i_re = own[6 + first] - ((own[6 + second] + own[6 + third]) >> 1)
    i_im = own[7 + first] - ((own[7 + second] + own[7 + third]) >> 1)
    v_re = own[first] - ((own[second] + own[third]) >> 1)
    v_im = own[first + 1] - ((own[second + 1] + own[third + 1]) >> 1)
    while current > 4095:
        current >>= 1
        i_re >>= 1
        i_im >>= 1
        v_re >>= 1
        v_im >>= 1
    bus[_FAULT_CURRENT] = i_re
    bus[_FAULT_CURRENT + 1] = i_im
    # dV / dI is minus the source behind for a fault ahead, and at least plus the line for a fault behind.
    re = (i_re * own[_LINE_ANGLE] - i_im * own[_LINE_ANGLE + 1]) >> 10
    im = (i_re * own[_LINE_ANGLE + 1] + i_im * own[_LINE_ANGLE]) >> 10
    v_re = (v_re - ((re * own[_OFFSET]) >> 8)) >> 4
    v_im = (v_im - ((im * own[_OFFSET]) >> 8)) >> 4
    bus[_FLAGS] = flags | (_FORWARD if v_re * re + v_im * im < 0 else _REVERSE)


@micropython.viper
def by_voltage(own: ptr32, bus: ptr32):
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
        bus[_LOOP] = 1 << low
    else:
        bus[_PHASES] = (7 - (1 << high) + (8 if earthed else 0)) if unbalanced else 7
        bus[_LOOP] = 16 << high if high < 2 else 8
    bus[_LOOPS] = bus[_LOOP]
    bus[_FAULT_CURRENT] = 0
    bus[_FAULT_CURRENT + 1] = 0
    flags = bus[_FLAGS] & (-1 - _FORWARD - _REVERSE)
    if unbalanced:
        # The same test as above, on the negative sequence, which load does not have.
        re = (bus[_SEQUENCE + 10] * own[_LINE_ANGLE] - bus[_SEQUENCE + 11] * own[_LINE_ANGLE + 1]) >> 14
        im = (bus[_SEQUENCE + 10] * own[_LINE_ANGLE + 1] + bus[_SEQUENCE + 11] * own[_LINE_ANGLE]) >> 14
        flags |= _FORWARD if (bus[_SEQUENCE + 4] >> 3) * re + (bus[_SEQUENCE + 5] >> 3) * im < 0 else _REVERSE
    bus[_FLAGS] = flags


@micropython.viper
def update(own: ptr32, bus: ptr32):
    if bus[_FLAGS] & (_DISTURBED + _SWING) != _DISTURBED:
        by_voltage(own, bus)
    elif bus[_AGE] >= 16:
        by_change(own, bus)
    else:  # too little of the fault is in the window
        bus[_FLAGS] &= -1 - _FORWARD - _REVERSE
        bus[_PHASES] = 0
        bus[_LOOP] = 0
        bus[_LOOPS] = 0
