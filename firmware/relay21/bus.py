"""The bus: one array of 32-bit words through which the stages of the sample path pass their results.

Every kernel is `kernel(own, bus)`: `own` holds its settings and state, and the bus holds what others may read.
A `const` from another module is not inlined, so a kernel repeats the names that it uses, with a leading underscore.
A test holds each copy to this file.

Channels are in the order va vb vc ia ib ic. A phasor is two words, real then imaginary, in quarter counts of peak
value (Q2). It stands still while the signal has 32 samples a cycle. Each part is under 2**18 for any input.

Loops are numbered 0 to 5, for AG BG CG AB BC CA. A set of loops, phases or poles has a bit for each.

Two habits keep viper's code short: `x ^ (x >> 31)` is |x| to within one, with no branch; and `own[i] = own[i] + 1`
takes a third of the space of `own[i] += 1`.
"""

from array import array

from relay21.compat import const

# Slots. The first 32 are the cheapest to reach.
FLAGS = const(0)
COUNT = const(1)  # the sample's number; wraps at 2**30
AGE = const(2)  # samples since the waveforms began to stir, which may be before DISTURBED; 0 when they are quiet
STARTS = const(3)  # elements that see a fault now
OPERATES = const(4)  # elements that ask for a trip now
SPEED = const(5)  # frequency over nominal, Q12
TURN_US = const(6)  # four periods: the time between two turns of a slow element
WARM_UP = const(7)  # samples until the relay arms
PHASES = const(8)  # faulted conductors: A 1, B 2, C 4, earth 8
LOOP = const(9)  # the loop that measures them; -1 for none
LIVE_LOOPS = const(10)  # those with enough current
LOOPS_AHEAD = const(11)  # those whose current flows into the line
ZONE_LOOPS = const(12)  # those that phase selection lets the zones believe
FAULTED_POLES = const(13)  # the phases of the nearest fault ahead
LOOP_SHIFT = const(14)  # how far the loops' V, IZ, ALONG and DOUBT are shifted down
SELECTED_POLES = const(15)  # what a single-pole scheme opens for the latest trip
IDLE_POLES = const(16)  # those with no current
SWING_LOOPS = const(17)  # those that a swing blocks
LINE_PHASES = const(18)  # FAULTED_POLES, when that fault is surely on the line; else 0
OPEN_LOOPS = const(19)  # those with an open pole in them
SIZE = const(20)  # the magnitudes of the next 12 phasors, Q2
PHASOR = const(32)  # 6 phasors
SEQUENCE = const(44)  # 6 phasors: V0 V1 V2 I0 I1 I2
PREFAULT = const(56)  # 6 phasors, frozen while a disturbance lasts
SAMPLE = const(68)  # 6 counts
CHANGE = const(74)  # 6 counts, less those of one cycle before
MEMORY = const(80)  # the direction of remembered V1, Q12; zero when nothing is remembered
PERIOD_NS = const(82)
TRIP_AT = const(83)  # COUNT at the start of the latest trip
CAUSE = const(84)  # OPERATES at that moment
# Inputs, written from outside the sample path. One word each, so that a store is atomic.
IN_BLOCK = const(85)  # forces TRIP and CLOSE off
IN_BREAKER = const(86)  # the breaker is closed; believed only once it has been seen closed
IN_PERMIT = const(87)  # the far end sees the fault ahead of it: the turns for which that still holds
IN_LINK_TRIP = const(88)  # the number of the sample whose phasors, with the far end's, put the fault in zone 1
IN_POLES = const(89)  # the poles that are closed; believed only once all three have been seen closed
# Per phase, once a turn
RESIDUAL_DOUBT = const(90)  # how far a saturating CT may put its earth loop out
DROP = const(99)  # 3 phasors: what the currents would drop over the whole line
# Per loop, once a turn. protect/loops.py defines them.
LOOP_V = const(105)  # 6 phasors
LOOP_IZ = const(117)  # 6 phasors
LOOP_ALONG = const(129)  # the size of IZ's part along the remembered voltage
LOOP_DISTANCE = const(135)  # per unit of the line, Q12, in the loop's own direction
LOOP_DOUBT = const(141)  # how far V may be out
LOOP_ACROSS = const(147)  # V's part at right angles to IZ
LOOP_FAULT_VOLTAGE = const(153)
LOOP_SETBACK = const(159)  # what phase selection takes off every reach, Q12
IN_LINK_PHASES = const(165)  # an input: the faulted phases of IN_LINK_TRIP, and written before it
LENGTH = const(166)

EARTH = const(8)  # in PHASES
HIGH_SPEED_AGE = const(28)  # until this AGE the high-speed element measures, and from then on the zones do

# FLAGS
TRIP = const(1)
PICKUP = const(2)
CLOSE = const(4)
PERMIT = const(8)  # to be sent to the far end
ALARM = const(16)
ARMED = const(32)
RETIME = const(64)  # PERIOD_NS changed on this sample
DISTURBED = const(128)
FORWARD = const(256)
REVERSE = const(512)
VT_FAILED = const(1024)
SWING = const(2048)
SWING_BLOCK = const(4096)  # a swing with no fault in it: every loop is blocked
LOAD_BLOCK = const(8192)
POLE_OPEN = const(16384)
NO_CURRENT = const(32768)
LINE_DEAD = const(65536)
LOCKOUT = const(131072)
NO_REFERENCE = const(262144)  # the line was switched off, and has not been healthy since: changes mean nothing
TRIP_A = const(524288)
TRIP_B = const(1048576)
TRIP_C = const(2097152)
THREE_POLE = const(4194304)  # the next trip opens every pole, because no reclose would follow
SINGLE_POLE_CYCLE = const(8388608)  # from a single-pole trip to the end of its close pulse

# STARTS, OPERATES and CAUSE
ZONE1 = const(1)
ZONE2 = const(2)
ZONE3 = const(4)
ZONE4 = const(8)
HIGH_SPEED = const(16)
ONTO_FAULT = const(32)
OVERCURRENT = const(64)
EARTH_FAULT = const(128)
PERMISSIVE = const(256)
TWO_ENDED = const(512)
DISCORDANCE = const(1024)

# Phasor magnitudes of 1 per unit, Q2
NOMINAL_VOLTAGE = const(59576)
RATED_CURRENT = const(3277)


def words(length: int, state_start: int = 0, state_end: int = 0) -> "array[int]":
    """A zeroed array for a kernel. One more word remembers which slots are state, for `clear`."""
    own = array("i", bytearray(4 * length + 4))
    own[length] = state_start << 8 | state_end
    return own


def clear(own: "array[int]") -> None:
    """Forget a kernel's state, and keep its settings."""
    for at in range(own[-1] >> 8, own[-1] & 255):
        own[at] = 0
