"""The bus: one array of 32-bit words through which the stages of the sample path pass their results.

Every kernel is `kernel(own, bus)`: `own` holds its settings and state, and the bus holds what others may read.
A `const` from another module is not inlined, so a kernel repeats the names that it uses, with a leading underscore.
A test holds each copy to this file.

Channels are in the order va vb vc ia ib ic. A phasor is two words, real then imaginary, in quarter counts of peak
value (Q2). It stands still while the signal has 32 samples a cycle. Each part is under 2**18 for any input.

Two habits keep viper's code short: `x ^ (x >> 31)` is |x| to within one, with no branch; and `own[i] = own[i] + 1`
takes a third of the space of `own[i] += 1`.
"""

from array import array

from relay21.compat import const

# Slots. The first 32 are the cheapest to reach.
FLAGS = const(0)
COUNT = const(1)  # the sample's number; wraps at 2**30
AGE = const(2)  # samples since a disturbance began; 0 when there is none
STARTS = const(3)  # elements that see a fault now
OPERATES = const(4)  # elements that ask for a trip now
SPEED = const(5)  # frequency over nominal, Q12
TURN_US = const(6)  # four periods: the time between two turns of a slow element
WARM_UP = const(7)  # samples until the relay arms
PHASES = const(8)  # faulted conductors: A 1, B 2, C 4, earth 8
LOOP = const(9)  # the loop that measures them: 0 to 5 for AG, BG, CG, AB, BC, CA; -1 for none
LOOP_V = const(10)  # its voltage
LOOP_IZ = const(12)  # the drop that its current would make over the whole line
LOOP_SHIFT = const(14)  # how far both are shifted down; -1 when the loop has too little current
LOOP_MEMORY = const(15)  # the direction of its remembered voltage, Q12
FAULT_CURRENT = const(17)  # the direction of its change of current, with parts under 2**13
OPEN_LOOPS = const(19)  # a bit for each loop with an open pole in it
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
LENGTH = const(89)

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
SWING_BLOCK = const(4096)  # a swing with no fault in it
LOAD_BLOCK = const(8192)
POLE_OPEN = const(16384)
NO_CURRENT = const(32768)
LINE_DEAD = const(65536)
LOCKOUT = const(131072)
NO_REFERENCE = const(262144)  # the line was switched off, and has not been healthy since: changes mean nothing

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
