"""High-speed zone 1, from incremental quantities in the first seven eighths of a cycle.

u = v - R i - L di/dt is the voltage at the reach point, and it holds no decaying offset. A fault beyond that point,
or behind the relay, can at most bring u down to zero. Only a fault inside the reach turns u over. So the element sums,
for each loop and from the inception,

    lead = -(u now) * (u a cycle ago)    and    energy = (u a cycle ago) squared

and trips when the lead is more than a share of the energy, plus a fixed amount. Fault resistance only absorbs energy,
so it cannot make the lead larger. The amount makes a marginal fault wait for a longer window. Harmonics look like a
lead in a short window, so unless u is a clean sine, the amount grows with the voltage that is left at the relay.

Formats: the replica's coefficients are 11-bit mantissas on 17-bit changes, so each sum of products is under 2**31.
Voltages are then cut to 4 per unit, with 931 for 1 per unit; 25 products of differences stay under 2**31.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.protect.line import scaled_impedances
from relay21.settings import Settings

_R1 = const(0)  # the reach's resistance, and its reactance times cot(pi / 32)
_X1 = const(1)
_RN = const(2)  # the same for the residual current
_XN = const(3)
_SHIFT = const(4)
_AMOUNT = const(5)
_VOTES_NEEDED = const(6)
_VOTES = const(7)
_U_NOW = const(8)  # per phase, at this sample
_U_BEFORE = const(11)  # a cycle ago
_DROP_CHANGE = const(14)
_LAST_CHANGE = const(17)  # the six channels at the previous sample
_LAST_BEFORE = const(23)
_LEAD = const(29)  # sums, per loop
_ENERGY = const(35)
_U_SQUARED = const(41)  # over 256
_PAIR_DROPS = const(47)  # squared changes of the drop: A - B, B - C, C - A
_RESIDUAL_DROP = const(50)
_END = const(51)

_FLAGS = const(0)
_AGE = const(2)
_OPERATES = const(4)
_SPEED = const(5)
_FAULTED_POLES = const(13)
_SAMPLE = const(68)
_CHANGE = const(74)
_DISTURBED = const(128)
_VT_FAILED = const(1024)
_SWING = const(2048)
_POLE_OPEN = const(16384)
_NO_REFERENCE = const(262144)
_HIGH_SPEED = const(16)

_COT_HALF_STEP = 10.153  # turns a difference of two samples into a derivative that is exact at power frequency
_LIMIT = const(3700)
_UNIT_ENERGY = const(931 * 931)  # one sample at the peak of nominal voltage
_FILTER_AGE = const(2)  # until this age, the fault's step is still passing the filter
_HALF_CYCLE_AGE = const(17)  # from this age to two more, the sums span half a cycle
_OUTSIDE_ENERGY = const(7 * _UNIT_ENERGY)  # nearly half a cycle: a fault with no lead by then is not inside
_GIVEN_UP = const(-32)
# What an odd harmonic of 20 % can add to the lead, per unit of voltage in Q8. Over half a cycle it nearly cancels.
_HARMONICS = const(_UNIT_ENERGY * 25 // 2560)
_HARMONICS_AT_HALF = const(_UNIT_ENERGY * 13 // 2560)
# A straight line that stays above the square root, Q8: sqrt(x) < 0.3 + 0.83 x.
_ROOT_OFFSET = const(77)
_ROOT_SLOPE = const(213)
_WAVE_KM_PER_S = 290_000
# The fixed amount, in samples at peak voltage: for noise and the filter, and for ringing, per squared sample of travel.
_LEAST_AMOUNT = 0.3
_RINGING_AMOUNT = 0.25
_FEWEST_VOTES = 3  # one wild sample spreads over two in the filter
_VOTES_PER_TRAVEL = 1.6  # nearly half a period of the line's ringing
# Ratios of two sums of squares, as shifts
_TOGETHER = const(5)  # two phases moved together when their difference is under 18 % of the largest
_EARTHED = const(4)  # a residual drop of half the largest difference is more than CTs can make
_WEAKEST = const(4)  # with a drop under a quarter of nominal, a CVT's error can pass for the whole margin
_RINGING = const(8 - 1)  # a fault inside leaves u no larger than the drop; twice its energy is a line ringing
_LEAST_SHARE = const(5)  # 3 % of the healthy voltage: the VTs' and the line data's errors
# u is clean when the old u explains (_CLEAN_AGE - age) / _CLEAN_SPAN of it: all at age 9, a third at half a cycle.
_CLEAN_AGE = const(21)
_CLEAN_SPAN = const(12)


def build(settings: Settings) -> "array[int]":
    own = words(_END, _VOTES, _END)
    z1, residual, own[_SHIFT] = scaled_impedances(settings, _COT_HALF_STEP * settings["zone1.reach_pu"], 11)
    for at, z in ((_R1, z1), (_RN, residual)):
        own[at], own[at + 1] = round(z.real / _COT_HALF_STEP), round(z.imag)
    # Waves run up and down the line, and the replica knows nothing of them. A long line waits for them to average out.
    length_km = settings["line.length"] * (1.609 if settings["line.unit"] == "mi" else 1)
    henries = settings["line.z1_ohm"].imag / (6.2832 * settings.frequency_hz)
    travel_s = max(length_km / _WAVE_KM_PER_S, (henries * (settings["line.c1_uf"] or 0) * 1e-6) ** 0.5)
    travel = min(10, 32 * settings.frequency_hz * travel_s)  # samples
    own[_AMOUNT] = round(_UNIT_ENERGY * (_LEAST_AMOUNT + _RINGING_AMOUNT * travel * travel))
    own[_VOTES_NEEDED] = max(_FEWEST_VOTES, round(_FEWEST_VOTES - 1 + _VOTES_PER_TRAVEL * travel))
    return own


@micropython.viper
def reach_point(own: ptr32, bus: ptr32):
    """The voltage at the reach point, half a sample back: now, and a cycle ago."""
    phase = 0
    shift = own[_SHIFT]
    x1 = (own[_X1] * bus[_SPEED]) >> 12
    xn = (own[_XN] * bus[_SPEED]) >> 12
    now = bus[_CHANGE + 3] + bus[_CHANGE + 4] + bus[_CHANGE + 5]
    last = own[_LAST_CHANGE + 3] + own[_LAST_CHANGE + 4] + own[_LAST_CHANGE + 5]
    residual_drop = ((now + last) * own[_RN] + (now - last) * xn) >> shift
    while phase < 3:
        now = bus[_CHANGE + 3 + phase]
        last = own[_LAST_CHANGE + 3 + phase]
        own[_LAST_CHANGE + 3 + phase] = now
        drop = (((now + last) * own[_R1] + (now - last) * x1) >> shift) + residual_drop
        now = bus[_SAMPLE + 3 + phase] - now
        last = own[_LAST_BEFORE + 3 + phase]
        own[_LAST_BEFORE + 3 + phase] = now
        load_drop = ((now + last) * own[_R1] + (now - last) * x1) >> shift

        now = bus[_CHANGE + phase]
        change = (now + own[_LAST_CHANGE + phase] - drop) >> 5
        own[_LAST_CHANGE + phase] = now
        now = bus[_SAMPLE + phase] - now
        before = (now + own[_LAST_BEFORE + phase] - load_drop) >> 5
        own[_LAST_BEFORE + phase] = now
        if before ^ (before >> 31) >= _LIMIT // 2:
            before = 0
        drop >>= 5
        own[_U_BEFORE + phase] = before
        own[_U_NOW + phase] = before + (change if change ^ (change >> 31) < _LIMIT else _LIMIT ^ (change >> 31))
        own[_DROP_CHANGE + phase] = drop if drop ^ (drop >> 31) < _LIMIT else _LIMIT ^ (drop >> 31)
        phase += 1


@micropython.viper
def accumulate(own: ptr32, bus: ptr32):
    at = _LEAD
    if bus[_AGE] <= _FILTER_AGE:
        own[_VOTES] = 0
        while at < _END:
            own[at] = 0
            at += 1
        return
    at = 0
    while at < 3:
        now = own[_U_NOW + at]
        before = own[_U_BEFORE + at]
        own[_LEAD + at] = own[_LEAD + at] - now * before
        own[_ENERGY + at] = own[_ENERGY + at] + before * before
        own[_U_SQUARED + at] = own[_U_SQUARED + at] + ((now * now) >> 8)
        other = at + 1 if at < 2 else 0
        now -= own[_U_NOW + other]
        before -= own[_U_BEFORE + other]
        own[_LEAD + 3 + at] = own[_LEAD + 3 + at] - now * before
        own[_ENERGY + 3 + at] = own[_ENERGY + 3 + at] + before * before
        own[_U_SQUARED + 3 + at] = own[_U_SQUARED + 3 + at] + ((now * now) >> 8)
        drop = own[_DROP_CHANGE + at] - own[_DROP_CHANGE + other]
        own[_PAIR_DROPS + at] = own[_PAIR_DROPS + at] + drop * drop
        at += 1
    drop = (own[_DROP_CHANGE] + own[_DROP_CHANGE + 1] + own[_DROP_CHANGE + 2]) >> 1
    own[_RESIDUAL_DROP] = own[_RESIDUAL_DROP] + drop * drop


@micropython.viper
def decide(own: ptr32, bus: ptr32):
    if own[_VOTES] < 0:
        return
    most = 1 if own[_PAIR_DROPS + 1] > own[_PAIR_DROPS] else 0
    least = 1 - most
    if own[_PAIR_DROPS + 2] > own[_PAIR_DROPS + most]:
        most = 2
    elif own[_PAIR_DROPS + 2] < own[_PAIR_DROPS + least]:
        least = 2
    # An earth loop is used only when the other two phases moved together. Otherwise the largest pair measures.
    drop = own[_PAIR_DROPS + most]
    if own[_PAIR_DROPS + least] < drop >> _TOGETHER and own[_RESIDUAL_DROP] > drop >> _EARTHED:
        loop = least - 1 if least > 0 else 2
        weight = 1
        drop += own[_RESIDUAL_DROP]  # together, about the faulted phase's own
    else:
        loop = 3 + most
        weight = 3
    energy = own[_ENERGY + loop]
    lead = own[_LEAD + loop]
    if lead < 0 and energy > weight * _OUTSIDE_ENERGY:
        own[_VOTES] = _GIVEN_UP  # what comes later is a CT running into saturation
        return

    inside = False
    strong = drop > energy >> _WEAKEST
    ringing = own[_U_SQUARED + loop] >= drop >> _RINGING
    if lead > 0 and energy > weight * _UNIT_ENERGY and strong and not ringing:
        share = lead // (energy >> 8)  # Q8
        relay_voltage = _ROOT_OFFSET + (((drop // (energy >> 8)) * _ROOT_SLOPE) >> 8) - share  # the drop less the lead
        if relay_voltage > 256:
            relay_voltage = 256
        # A clean u is the old one turned over. A harmonic can pass for that less and less as the window grows.
        age = bus[_AGE] if bus[_AGE] < _HALF_CYCLE_AGE else _HALF_CYCLE_AGE
        turned_over = ((lead >> 12) * share) >> 4  # the part of u squared that the old u explains, over 256
        clean = turned_over > (own[_U_SQUARED + loop] // _CLEAN_SPAN) * (_CLEAN_AGE - age)
        amount = own[_AMOUNT]
        if relay_voltage > 0 and not clean:
            half_cycle = age == _HALF_CYCLE_AGE and bus[_AGE] <= _HALF_CYCLE_AGE + 2
            amount += relay_voltage * (_HARMONICS_AT_HALF if half_cycle else _HARMONICS)
        inside = lead > (energy >> _LEAST_SHARE) + weight * amount
    if not inside or bus[_FLAGS] & (_DISTURBED + _VT_FAILED + _SWING + _POLE_OPEN + _NO_REFERENCE) != _DISTURBED:
        own[_VOTES] = 0
        return
    own[_VOTES] = own[_VOTES] + 1
    if own[_VOTES] == own[_VOTES_NEEDED]:
        bus[_OPERATES] = bus[_OPERATES] | _HIGH_SPEED
        bus[_FAULTED_POLES] = 1 << loop if loop < 3 else 7
        own[_VOTES] = _GIVEN_UP
