"""Which conductors are faulted, and on which side of the relay. It names faults; `selector.py` guards the zones.

`by_change` works on the change from the pre-fault phasors, so load drops out. Of the three differences between phases,
one vanishes in a single-phase fault, one is twice the others in a phase-to-phase fault, and all are equal in a
three-phase fault. That holds for any fault resistance and for either rotation, and for currents and voltages alike.

`by_voltage` takes over when there is no steady state to compare with: in a swing, or when the breaker closes onto a
line that is dead or already faulted.

`by_loops` has the last word when the loops show a fault on the line. Changes mislead behind an inverter, while there
is a second fault elsewhere, and when poles open or close.

Formats: changes are under 2**19, and are scaled to 13 bits before any product; squares of sums stay under 2**30.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import RATED_CURRENT_COUNTS, Settings

_DELTA_V = const(0)  # 3 phasors
_DELTA_I = const(6)
_PAIR_SQUARES = const(12)  # |A - B|^2, |B - C|^2, |C - A|^2
_LINE_ANGLE = const(15)  # unit phasor, Q10
_LEAST_CURRENT = const(17)  # Q2
_OFFSET = const(18)  # a quarter of the line's impedance in count ratio, Q8
_CURRENT_SHIFT = const(19)  # brings the changes of current under 2**12

_FLAGS = const(0)
_AGE = const(2)
_PHASES = const(8)
_LOOP = const(9)
_LIVE_LOOPS = const(10)
_LOOPS_AHEAD = const(11)
_ZONE_LOOPS = const(12)
_LINE_PHASES = const(18)
_SIZE = const(20)
_PHASOR = const(32)
_SEQUENCE = const(44)
_PREFAULT = const(56)
_LOOP_DISTANCE = const(135)
_DISTURBED = const(128)
_FORWARD = const(256)
_REVERSE = const(512)
_SWING = const(2048)
_NO_REFERENCE = const(262144)
_EARTH = const(8)
_HIGH_SPEED_AGE = const(28)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

_I0_SIZE = const(_SIZE + 9)
_I1_SIZE = const(_SIZE + 10)
_I2_SIZE = const(_SIZE + 11)
_V2 = const(_SEQUENCE + 4)
_I2 = const(_SEQUENCE + 10)

_CHANGE_FLAGS = const(_DISTURBED + _SWING + _NO_REFERENCE)  # changes mean something when only the first is set
_CLEAR_SAG = const(9000)  # 15 % of nominal: far more than a VT's error, or a slip of the sample clock
_VOLTAGES_TRUSTED = const(192)  # samples; after that, an error of frequency may have turned them too far
_STANDING_RESIDUAL = const(_NOMINAL_VOLTAGE // 10)  # more than this can only come from a fault to earth
_UNBALANCE_FLOOR = const(_RATED_CURRENT // 30)  # of I0 and I2, on top of the eighth of I1 that unequal CTs can make


def build(settings: Settings) -> "array[int]":
    own = words(20)
    z1 = settings["line.z1_ohm"]
    own[_LINE_ANGLE] = round(1024 * z1.real / abs(z1))
    own[_LINE_ANGLE + 1] = round(1024 * z1.imag / abs(z1))
    own[_LEAST_CURRENT] = round(2 * min(settings["detector.pickup_pu"], 0.1) * RATED_CURRENT_COUNTS)
    own[_OFFSET] = round(64 * abs(z1) / settings.ohms_per_count_ratio)
    return own


@micropython.viper
def by_change(own: ptr32, bus: ptr32):
    bus[_FLAGS] = bus[_FLAGS] & (-1 - _FORWARD - _REVERSE)
    bus[_PHASES] = 0
    bus[_LOOP] = -1
    if bus[_FLAGS] & _CHANGE_FLAGS != _DISTURBED or bus[_AGE] < _HIGH_SPEED_AGE:  # too little of it is in the window
        return
    at = 0
    voltage = 0  # the largest change of each kind
    current = 0
    while at < 12:
        change = bus[_PHASOR + at] - bus[_PREFAULT + at]
        own[at] = change
        change ^= change >> 31
        if at < _DELTA_I:
            if change > voltage:
                voltage = change
        elif change > current:
            current = change
        at += 1
    if current < own[_LEAST_CURRENT]:
        return
    shift = 0
    while current >> shift >> 12:
        shift += 1
    own[_CURRENT_SHIFT] = shift

    # A clear sag is the better witness: a CT may saturate, and a weak source passes mostly zero sequence.
    witness = _DELTA_I
    size = current
    if voltage > _CLEAR_SAG and (bus[_AGE] < _VOLTAGES_TRUSTED or current < _RATED_CURRENT // 2):
        witness = _DELTA_V
        size = voltage
    shift = 0
    while size >> shift >> 13:
        shift += 1
    most = 0  # the pairs that changed most and least
    least = 0
    pair = 0
    while pair < 3:
        first = witness + (pair << 1)
        second = first + 2 if pair < 2 else witness
        re = (own[first] - own[second]) >> shift
        im = (own[first + 1] - own[second + 1]) >> shift
        square = re * re + im * im
        own[_PAIR_SQUARES + pair] = square
        if square > own[_PAIR_SQUARES + most]:
            most = pair
        if square < own[_PAIR_SQUARES + least]:
            least = pair
        pair += 1
    sixteenth = own[_PAIR_SQUARES + most] >> 4
    smallest = own[_PAIR_SQUARES + least]

    re = own[_DELTA_I] + own[_DELTA_I + 2] + own[_DELTA_I + 4]
    im = own[_DELTA_I + 1] + own[_DELTA_I + 3] + own[_DELTA_I + 5]
    residual_i = (re ^ (re >> 31)) + (im ^ (im >> 31))
    re = own[_DELTA_V] + own[_DELTA_V + 2] + own[_DELTA_V + 4]
    im = own[_DELTA_V + 1] + own[_DELTA_V + 3] + own[_DELTA_V + 5]
    residual_v = (re ^ (re >> 31)) + (im ^ (im >> 31))
    # A saturating CT makes a false residual current, but no residual voltage.
    earthed = (residual_i << 3 > current and residual_v << 4 > voltage) or (
        residual_v << 1 > voltage + _STANDING_RESIDUAL
    )

    # The smallest square is 0, 4 or 16 sixteenths of the largest, for one, two or three phases.
    if smallest < sixteenth and (earthed or residual_i << 1 > current):
        phase = least - 1 if least > 0 else 2  # the one outside the pair that did not change
        bus[_PHASES] = _EARTH | (1 << phase)
        bus[_LOOP] = phase
        return
    bus[_LOOP] = 3 + most
    # With earth, a two-phase fault can also have even differences, but then its residual is large.
    if smallest > sixteenth * 7 and (residual_i << 1 < current or not earthed):
        bus[_PHASES] = 7
    else:
        bus[_PHASES] = (3 << most if most < 2 else 5) | (_EARTH if earthed else 0)


@micropython.viper
def direction(own: ptr32, bus: ptr32):
    """Call after `by_change`. dV / dI is minus the source behind for a fault ahead, and at least plus the line else."""
    loop = bus[_LOOP]
    if loop < 0:
        return
    # An earth loop takes its phase less the mean of the other two, which leaves the zero sequence out.
    first = (loop if loop < 3 else loop - 3) << 1
    second = first + 2 if first < 4 else 0
    third = 6 - first - second if loop < 3 else second
    shift = own[_CURRENT_SHIFT]
    i_re = (own[_DELTA_I + first] - ((own[_DELTA_I + second] + own[_DELTA_I + third]) >> 1)) >> shift
    i_im = (own[_DELTA_I + 1 + first] - ((own[_DELTA_I + 1 + second] + own[_DELTA_I + 1 + third]) >> 1)) >> shift
    v_re = (own[first] - ((own[second] + own[third]) >> 1)) >> shift
    v_im = (own[first + 1] - ((own[second + 1] + own[third + 1]) >> 1)) >> shift
    drop_re = (i_re * own[_LINE_ANGLE] - i_im * own[_LINE_ANGLE + 1]) >> 10
    drop_im = (i_re * own[_LINE_ANGLE + 1] + i_im * own[_LINE_ANGLE]) >> 10
    v_re = (v_re - ((drop_re * own[_OFFSET]) >> 8)) >> 4
    v_im = (v_im - ((drop_im * own[_OFFSET]) >> 8)) >> 4
    bus[_FLAGS] = bus[_FLAGS] | (_FORWARD if v_re * drop_re + v_im * drop_im < 0 else _REVERSE)


@micropython.viper
def by_voltage(own: ptr32, bus: ptr32):
    """Call after `direction`."""
    if bus[_FLAGS] & _CHANGE_FLAGS == _DISTURBED:
        return
    low = 0
    high = 0
    phase = 1
    while phase < 3:
        if bus[_SIZE + phase] < bus[_SIZE + low]:
            low = phase
        if bus[_SIZE + phase] >= bus[_SIZE + high]:
            high = phase
        phase += 1
    middle = 3 - low - high
    floor = (bus[_I1_SIZE] >> 3) + _UNBALANCE_FLOOR
    earthed = bus[_I0_SIZE] > floor
    unbalanced = bus[_I2_SIZE] > floor
    if earthed and bus[_SIZE + middle] << 1 > bus[_SIZE + low] + bus[_SIZE + high]:
        bus[_PHASES] = _EARTH | (1 << low)
        bus[_LOOP] = low
    else:
        bus[_PHASES] = (7 - (1 << high) + (_EARTH if earthed else 0)) if unbalanced else 7
        bus[_LOOP] = 4 + high if high < 2 else 3
    if bus[_I2_SIZE] > floor >> 1:  # load has no negative sequence, so V2 / I2 can stand in for dV / dI
        i_re = bus[_I2] >> 4
        i_im = bus[_I2 + 1] >> 4
        drop_re = (i_re * own[_LINE_ANGLE] - i_im * own[_LINE_ANGLE + 1]) >> 10
        drop_im = (i_re * own[_LINE_ANGLE + 1] + i_im * own[_LINE_ANGLE]) >> 10
        ahead = (bus[_V2] >> 3) * drop_re + (bus[_V2 + 1] >> 3) * drop_im < 0
        bus[_FLAGS] = bus[_FLAGS] | (_FORWARD if ahead else _REVERSE)


@micropython.viper
def by_loops(own: ptr32, bus: ptr32):
    """Call last."""
    phases = bus[_LINE_PHASES]
    if phases == 0 or bus[_PHASES] == 0:
        return
    bus[_FLAGS] = (bus[_FLAGS] & (-1 - _REVERSE)) | _FORWARD
    loop = bus[_LOOP]
    named = bus[_PHASES] & 7
    if phases == named:
        return
    # A saturating CT can hide a phase from the loops. It stays when the named loop, too, puts the fault on the line.
    changes_known = bus[_FLAGS] & _CHANGE_FLAGS == _DISTURBED
    if changes_known and phases & named == phases and ((bus[_ZONE_LOOPS] & bus[_LOOPS_AHEAD]) >> loop) & 1:
        if bus[_LOOP_DISTANCE + loop] < 4096:
            return
    if phases & (phases - 1) == 0:
        bus[_PHASES] = _EARTH | phases
        bus[_LOOP] = phases >> 1
    else:
        bus[_PHASES] = phases | (_EARTH if phases != 7 and bus[_LIVE_LOOPS] & phases else 0)
        bus[_LOOP] = 4 if phases == 6 else (5 if phases == 5 else 3)
