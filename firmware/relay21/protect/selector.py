"""Phase selection: which loops the zones may believe, and which poles a fault on the line needs opened.

It compares the loops' fault voltages, so it needs no pre-fault state and no negative sequence. That makes it hold for
evolving and cross-country faults, and behind weak sources and inverters.

- A loop is restrained when another loop of one of its phases has far less fault voltage: that one holds the fault.
- With two phases to earth, the earth's resistance makes the leading phase's earth loop overreach, while the phase loop
  measures true. The earth loop's reach is set back by what its extra fault voltage can have gained. It is not
  blocked, because the two phases may have faults in two places.
- A loop that has just shown a fault behind the relay is not believed ahead: a saturating CT can turn its current.
- The faulted poles are those of the loops ahead that have little fault voltage, and lie on the line.

Formats: voltages Q2 under 2**19, distances Q12. Directions are Q10, so products stay under 2**30.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_LEAST = const(0)  # per phase: the least fault voltage of its loops
_PHASES_OF_LOOP = const(3)
_PAIR_LED_BY = const(9)  # per phase: the phase loop in which it leads
_POLES_BEFORE = const(12)
_DISTRUST = const(13)  # per loop: the turns for which it stays distrusted

_FLAGS = const(0)
_LOOP = const(9)
_LIVE_LOOPS = const(10)
_LOOPS_AHEAD = const(11)
_ZONE_LOOPS = const(12)
_FAULTED_POLES = const(13)
_LOOP_SHIFT = const(14)
_SWING_LOOPS = const(17)
_LINE_PHASES = const(18)
_SIZE = const(20)
_SEQUENCE = const(44)
_RESIDUAL_DOUBT = const(90)
_DROP = const(99)
_LOOP_V = const(105)
_LOOP_IZ = const(117)
_LOOP_ALONG = const(129)
_LOOP_DISTANCE = const(135)
_LOOP_FAULT_VOLTAGE = const(153)
_LOOP_SETBACK = const(159)
_DISTURBED = const(128)
_SWING = const(2048)
_NO_REFERENCE = const(262144)
_NOMINAL_VOLTAGE = const(59576)

_V0_SIZE = const(_SIZE + 6)
_I0_SIZE = const(_SIZE + 9)
_I0 = const(_SEQUENCE + 6)

_UNKNOWN = const(1 << 28)
_HEALTHY_EXCESS = const(_NOMINAL_VOLTAGE // 4)  # half of the least that a healthy loop keeps in a solid fault
_FAULTED_EXCESS = const(_NOMINAL_VOLTAGE // 6)  # what arcs and a CVT can put between the loops of one fault
_SURELY_FAULTED = const(_NOMINAL_VOLTAGE * 2 // 5)  # less than any healthy loop keeps
_STIFFEST_EARTH = const(8)  # as a shift of 3 I0 Z0: no bus has under a seventieth of the line's Z0 behind it
_GAINED_PER_VOLT = const(2 << 12)  # the earth's voltage lags the loop's current by at most 63 degrees: tan is 2
_MOST_EXCESS = const(_NOMINAL_VOLTAGE)
_DISTRUST_PER_TURN = const(3)
_FLEETING = const(2 * _DISTRUST_PER_TURN)  # a fault ahead can seem behind while its current takes over from the load
_LONGEST_DISTRUST = const(32)  # four cycles: the offset that saturates a CT has mostly gone by then
_SAME_PLACE = const(4096 // 5)  # how far the loops of one resistive fault can differ
_ON_THE_LINE = const(4096 * 9 // 10)  # no external fault measures nearer


def build(settings: Settings) -> "array[int]":
    own = words(19, _POLES_BEFORE, 19)
    for loop, phases in enumerate((1, 2, 4, 1 | 2, 2 | 4, 4 | 1)):
        own[_PHASES_OF_LOOP + loop] = phases
    for phase in range(3):
        own[_PAIR_LED_BY + phase] = 3 + (phase if settings["system.phase_rotation"] == "ABC" else (phase + 2) % 3)
    return own


@micropython.viper
def restrain(own: ptr32, bus: ptr32):
    live = bus[_LIVE_LOOPS]
    named = -1  # the loop that the changes name. With a high resistance, its fault voltage need not be the least
    if bus[_FLAGS] & (_DISTURBED + _SWING + _NO_REFERENCE) == _DISTURBED:
        named = bus[_LOOP]
        if named < 0:
            live = 0  # the currents have not changed, so it is the VT that has failed
    phase = 0
    while phase < 3:
        least = bus[_LOOP_FAULT_VOLTAGE + phase] if (live >> phase) & 1 else _UNKNOWN
        loop = 3 + phase
        if (live >> loop) & 1 and bus[_LOOP_FAULT_VOLTAGE + loop] < least:
            least = bus[_LOOP_FAULT_VOLTAGE + loop]
        loop = loop - 1 if phase else 5
        if (live >> loop) & 1 and bus[_LOOP_FAULT_VOLTAGE + loop] < least:
            least = bus[_LOOP_FAULT_VOLTAGE + loop]
        own[_LEAST + phase] = least
        phase += 1

    # When two phases carry a fault's current, a saturating CT makes a residual current, but no residual voltage.
    re = bus[_DROP] + bus[_DROP + 2] + bus[_DROP + 4]
    im = bus[_DROP + 1] + bus[_DROP + 3] + bus[_DROP + 5]
    no_earth = bus[_V0_SIZE] < ((re ^ (re >> 31)) + (im ^ (im >> 31))) >> _STIFFEST_EARTH
    allowed = live
    phase = 0
    while phase < 3:
        least = own[_LEAST + phase]
        if bus[_LOOP_FAULT_VOLTAGE + phase] > least + _HEALTHY_EXCESS and phase != named:
            allowed &= 63 - (1 << phase)
        if no_earth and live & ((8 << phase) | (4 << phase if phase else 32)):
            allowed &= 63 - (1 << phase)
        other = own[_LEAST + phase + 1] if phase < 2 else own[_LEAST]
        if other < least:
            least = other
        if bus[_LOOP_FAULT_VOLTAGE + 3 + phase] > least + _HEALTHY_EXCESS and 3 + phase != named:
            allowed &= 63 - (8 << phase)
        phase += 1

    behind = 0 if bus[_FLAGS] & _SWING else live & (63 - bus[_LOOPS_AHEAD])
    loop = 0
    while loop < 6:
        distrust = own[_DISTRUST + loop]
        if (behind >> loop) & 1 and bus[_LOOP_FAULT_VOLTAGE + loop] < _SURELY_FAULTED:
            if distrust < _LONGEST_DISTRUST:
                own[_DISTRUST + loop] = distrust + _DISTRUST_PER_TURN
        elif distrust:
            own[_DISTRUST + loop] = distrust - 1
            if distrust > _FLEETING:
                allowed &= 63 - (1 << loop)
        loop += 1
    bus[_ZONE_LOOPS] = allowed & (63 - bus[_SWING_LOOPS])


@micropython.viper
def set_back(own: ptr32, bus: ptr32):
    """Shortens the reach of the earth loops that `restrain` has let through."""
    shift = bus[_LOOP_SHIFT]
    phase = 0
    while phase < 3:
        if (bus[_ZONE_LOOPS] >> phase) & 1:
            along = bus[_LOOP_ALONG + phase]
            pair = own[_PAIR_LED_BY + phase]
            excess = bus[_LOOP_FAULT_VOLTAGE + phase] - bus[_LOOP_FAULT_VOLTAGE + pair]
            gained = 0
            if excess > 0 and ((bus[_LIVE_LOOPS] & bus[_LOOPS_AHEAD]) >> pair) & 1:
                gained = (((excess if excess < _MOST_EXCESS else _MOST_EXCESS) >> shift) * _GAINED_PER_VOLT) // along
                # The earth's voltage is in phase with I0, so a reactance line that I0 polarises does not feel it.
                i_re = (bus[_I0] << 10) // (bus[_I0_SIZE] + 1)
                i_im = (bus[_I0 + 1] << 10) // (bus[_I0_SIZE] + 1)
                at = phase << 1
                drop = (bus[_LOOP_IZ + 1 + at] * i_re - bus[_LOOP_IZ + at] * i_im) >> 12
                if drop > 0:
                    reactance = (bus[_LOOP_V + 1 + at] * i_re - bus[_LOOP_V + at] * i_im) // drop
                    further = reactance - bus[_LOOP_DISTANCE + phase]
                    if further < gained:
                        gained = further if further > 0 else 0
            bus[_LOOP_SETBACK + phase] = gained + ((bus[_RESIDUAL_DOUBT + phase] >> shift) << 12) // along
        phase += 1


@micropython.viper
def faulted_poles(own: ptr32, bus: ptr32):
    """Call after `restrain`."""
    ahead = bus[_ZONE_LOOPS] & bus[_LOOPS_AHEAD]
    least = _UNKNOWN
    loop = 0
    while ahead >> loop:
        if (ahead >> loop) & 1 and bus[_LOOP_FAULT_VOLTAGE + loop] < least:
            least = bus[_LOOP_FAULT_VOLTAGE + loop]
        loop += 1

    faulted = 0
    nearest = _UNKNOWN
    loop = 0
    while ahead >> loop:
        voltage = bus[_LOOP_FAULT_VOLTAGE + loop]
        if (ahead >> loop) & 1 and voltage < least + _FAULTED_EXCESS:
            # A phase loop that has more fault voltage than one of its earth loops only mixes two earth faults.
            earth_loops = bus[_ZONE_LOOPS] & own[_PHASES_OF_LOOP + loop] if loop >= 3 else 0
            mixed = False
            phase = 0
            while earth_loops >> phase:
                if (earth_loops >> phase) & 1 and bus[_LOOP_FAULT_VOLTAGE + phase] < voltage:
                    mixed = True
                phase += 1
            if not mixed:
                faulted |= 1 << loop
                if bus[_LOOP_DISTANCE + loop] < nearest:
                    nearest = bus[_LOOP_DISTANCE + loop]
        loop += 1

    farthest = nearest + _SAME_PLACE if nearest + _SAME_PLACE > _ON_THE_LINE else _ON_THE_LINE
    poles = 0
    loop = 0
    while faulted >> loop:
        if (faulted >> loop) & 1 and bus[_LOOP_DISTANCE + loop] < farthest:
            poles |= own[_PHASES_OF_LOOP + loop]
        loop += 1
    bus[_LINE_PHASES] = poles if least < _SURELY_FAULTED and nearest < 4096 else 0
    # A pole that is named for one turn only is a transient's doing.
    bus[_FAULTED_POLES] = poles & own[_POLES_BEFORE] if poles & own[_POLES_BEFORE] else poles
    own[_POLES_BEFORE] = poles
