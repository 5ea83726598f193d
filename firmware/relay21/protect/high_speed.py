"""High-speed zone 1, from incremental quantities in the first three quarters of a cycle.

u = v - R i - L di/dt is the voltage at the reach point, and it holds no decaying offset. A fault beyond that point,
or behind the relay, can at most bring u down to zero. Only a fault inside the reach makes it change by more than
was there. So the element sums, from the inception,

    -(change of u) * (u a cycle ago)    against    (u a cycle ago) squared

and trips when the first leads by a fixed share and a fixed amount. Fault resistance only absorbs energy, so it cannot
make the first sum larger. The amount makes a marginal fault wait for a longer window. Harmonics look like a
lead in a short window, so unless u is a clean sine, the amount grows with the voltage that is left at the relay.

Formats: the replica's coefficients are 11-bit mantissas on 17-bit changes, so each sum of products is under 2**31.
Voltages are then cut to 4 per unit, with 931 for 1 per unit; 23 products of differences stay under 2**31.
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
_PHASE = const(8)  # per phase, at this sample: change of u, u a cycle ago, change of the drop
_BEFORE = const(17)  # the previous sample: 6 changes, then 6 values of a cycle ago
_LEAD = const(29)  # per loop: the first sum less the second
_ENERGY = const(35)  # per loop: the second sum
_DROPS = const(41)  # squared changes of the drop, summed: A - B, B - C, C - A, residual
_FAULTED = const(45)  # per loop: u squared, summed, over 256
_END = const(51)

_FLAGS = const(0)
_AGE = const(2)
_OPERATES = const(4)
_SPEED = const(5)
_SAMPLE = const(68)
_CHANGE = const(74)
_DISTURBED = const(128)
_VT_FAILED = const(1024)
_SWING = const(2048)
_POLE_OPEN = const(16384)
_NO_REFERENCE = const(262144)
_HIGH_SPEED = const(16)

_LIMIT = const(3700)
_UNIT_ENERGY = const(931 * 931)  # one sample at the peak of nominal voltage
# What an odd harmonic of 20 % can add to the lead, per unit of voltage in Q8. Over half a cycle it nearly cancels.
_HARMONICS = const(_UNIT_ENERGY * 25 // 2560)
_HARMONICS_AT_HALF = const(_UNIT_ENERGY * 13 // 2560)


def build(settings: Settings) -> "array[int]":
    own = words(_END, _VOTES, _END)
    z1, residual, own[_SHIFT] = scaled_impedances(settings, 10.153 * settings["zone1.reach_pu"], 11)
    for at, z in ((_R1, z1), (_RN, residual)):
        own[at], own[at + 1] = round(z.real / 10.153), round(z.imag)
    # Waves run up and down the line, and the replica knows nothing of them. A long line waits for them to average out.
    length_km = settings["line.length"] * (1.609 if settings["line.unit"] == "mi" else 1)
    henries = settings["line.z1_ohm"].imag / (6.2832 * settings.frequency_hz)
    travel_s = max(length_km / 290_000, (henries * (settings["line.c1_uf"] or 0) * 1e-6) ** 0.5)
    travel = min(10, 32 * settings.frequency_hz * travel_s)  # samples
    own[_AMOUNT] = round(_UNIT_ENERGY * (0.3 + 0.25 * travel * travel))
    own[_VOTES_NEEDED] = max(3, round(2 + 1.6 * travel))
    return own


@micropython.viper
def reach_point(own: ptr32, bus: ptr32):
    """The voltage at the reach point, half a sample back: its change, and what it was a cycle ago."""
    at = 0
    shift = own[_SHIFT]
    x1 = (own[_X1] * bus[_SPEED]) >> 12
    xn = (own[_XN] * bus[_SPEED]) >> 12
    now = bus[_CHANGE + 3] + bus[_CHANGE + 4] + bus[_CHANGE + 5]
    before = own[_BEFORE + 3] + own[_BEFORE + 4] + own[_BEFORE + 5]
    residual = ((now + before) * own[_RN] + (now - before) * xn) >> shift
    while at < 3:
        now = bus[_CHANGE + 3 + at]
        before = own[_BEFORE + 3 + at]
        own[_BEFORE + 3 + at] = now
        drop = (((now + before) * own[_R1] + (now - before) * x1) >> shift) + residual
        now = bus[_SAMPLE + 3 + at] - now
        before = own[_BEFORE + 9 + at]
        own[_BEFORE + 9 + at] = now
        load = ((now + before) * own[_R1] + (now - before) * x1) >> shift
        now = bus[_CHANGE + at]
        change = (now + own[_BEFORE + at] - drop) >> 5
        own[_BEFORE + at] = now
        now = bus[_SAMPLE + at] - now
        healthy = (now + own[_BEFORE + 6 + at] - load) >> 5
        own[_BEFORE + 6 + at] = now
        drop >>= 5
        own[_PHASE + at] = change if change ^ (change >> 31) < _LIMIT else _LIMIT ^ (change >> 31)
        own[_PHASE + 3 + at] = healthy if healthy ^ (healthy >> 31) < _LIMIT // 2 else 0
        own[_PHASE + 6 + at] = drop if drop ^ (drop >> 31) < _LIMIT else _LIMIT ^ (drop >> 31)
        at += 1


@micropython.viper
def decide(own: ptr32, bus: ptr32):
    at = _LEAD
    if bus[_AGE] <= 2:  # the fault's step is still passing the filter
        own[_VOTES] = 0
        while at < _END:
            own[at] = 0
            at += 1
        return
    most = 0
    least = 0
    at = 0
    while at < 3:
        other = at + 1 if at < 2 else 0
        healthy = own[_PHASE + 3 + at]
        change = own[_PHASE + at] + healthy  # u now
        own[_LEAD + at] = own[_LEAD + at] - change * healthy
        own[_FAULTED + at] = own[_FAULTED + at] + ((change * change) >> 8)
        own[_ENERGY + at] = own[_ENERGY + at] + healthy * healthy
        change -= own[_PHASE + other] + own[_PHASE + 3 + other]
        healthy -= own[_PHASE + 3 + other]
        own[_LEAD + 3 + at] = own[_LEAD + 3 + at] - change * healthy
        own[_FAULTED + 3 + at] = own[_FAULTED + 3 + at] + ((change * change) >> 8)
        own[_ENERGY + 3 + at] = own[_ENERGY + 3 + at] + healthy * healthy
        change = own[_PHASE + 6 + at] - own[_PHASE + 6 + other]
        change = own[_DROPS + at] + change * change
        own[_DROPS + at] = change
        if change > own[_DROPS + most]:
            most = at
        if change < own[_DROPS + least]:
            least = at
        at += 1
    change = (own[_PHASE + 6] + own[_PHASE + 7] + own[_PHASE + 8]) >> 1
    own[_DROPS + 3] = own[_DROPS + 3] + change * change

    # An earth loop is used only when the other two phases moved together. Otherwise the largest pair measures.
    drop = own[_DROPS + most]
    if own[_DROPS + least] < drop >> 5 and own[_DROPS + 3] > drop >> 4:
        at = least - 1 if least > 0 else 2
        weight = 1
        drop += own[_DROPS + 3]  # together, about the faulted phase's own
    else:
        at = 3 + most
        weight = 3
    energy = own[_ENERGY + at]
    lead = own[_LEAD + at]
    inside = False
    # A small drop means a weak source, where a CVT's error can pass for the whole margin. And a fault
    # inside leaves u no larger than the drop: much more than that is a long line ringing with its source.
    if lead > 0 and energy > weight * _UNIT_ENERGY and drop > energy >> 4 and own[_FAULTED + at] < drop >> 7:
        share = lead // (energy >> 8)  # Q8
        # The voltage left at the relay is the drop less the lead. sqrt(x) is under 0.3 + 0.83 x.
        change = 77 + (((drop // (energy >> 8)) * 213) >> 8) - share
        if change > 256:
            change = 256
        # A clean u is the old one turned over. A harmonic can pass for that less and less as the window grows.
        age = bus[_AGE] if bus[_AGE] < 17 else 17  # at 17 to 19, the sums span half a cycle
        if change < 0 or ((lead >> 12) * share) >> 4 > (own[_FAULTED + at] // 12) * (21 - age):
            change = 0
        change *= _HARMONICS if age < 17 or bus[_AGE] > 19 else _HARMONICS_AT_HALF
        inside = lead > (energy >> 5) + weight * (own[_AMOUNT] + change)
    if energy > weight * (7 * _UNIT_ENERGY) and lead < 0:
        own[_VOTES] = -32  # the fault is not inside. What comes later is a CT running into saturation
    if own[_VOTES] < 0:
        return
    if inside and bus[_FLAGS] & (_DISTURBED + _VT_FAILED + _SWING + _POLE_OPEN + _NO_REFERENCE) == _DISTURBED:
        own[_VOTES] = own[_VOTES] + 1
        if own[_VOTES] >= own[_VOTES_NEEDED]:
            bus[_OPERATES] = bus[_OPERATES] | _HIGH_SPEED
    else:
        own[_VOTES] = 0
