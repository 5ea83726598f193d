"""The bus: one array of 32-bit words through which the stages of the sample path pass their results.

Every kernel is `kernel(own, bus)`: `own` holds its settings and state, and the bus holds what others may read.
A `const` from another module is not inlined, so a kernel repeats the names that it uses, with a leading underscore.
A test holds each copy to this file.

Channels are in the order va vb vc ia ib ic. A phasor is two words, real then imaginary, in quarter counts of peak
value (Q2). It stands still while the signal has 32 samples a cycle. Each part is under 2**18 for any input.
"""

from array import array

from relay21.compat import const

# Slots
FLAGS = const(0)
COUNT = const(1)  # the sample's number; wraps at 2**30
AGE = const(2)  # samples since a disturbance began; 0 when there is none
STARTS = const(3)  # elements that see a fault now
OPERATES = const(4)  # elements that ask for a trip now
SPEED = const(5)  # frequency over nominal, Q12
SAMPLE = const(6)  # 6 counts
CHANGE = const(12)  # 6 counts, less those of one cycle before
PHASOR = const(18)  # 6 phasors
SEQUENCE = const(30)  # 6 phasors: V0 V1 V2 I0 I1 I2
SIZE = const(42)  # the magnitudes of those 12 phasors, Q2
PREFAULT = const(54)  # 6 phasors, frozen while a disturbance lasts
MEMORY = const(66)  # the direction of remembered V1, Q12; zero when nothing is remembered
FAULT_CURRENT = const(68)  # the direction of the change of current in the faulted loop, up to 2**13
PHASES = const(70)  # faulted conductors: A 1, B 2, C 4, earth 8
LOOP = const(71)  # the loop that measures them, as a bit: AG 1, BG 2, CG 4, AB 8, BC 16, CA 32
LOOPS = const(72)  # every loop that lies in the fault
OPEN_LOOPS = const(73)  # loops with an open pole in them
PERIOD_NS = const(74)
TURN_US = const(75)  # four periods: the time between two turns of a slow element
WARM_UP = const(76)  # samples until the relay arms
TRIP_AT = const(77)  # COUNT at the start of the latest trip
CAUSE = const(78)  # OPERATES at that moment
# Inputs, written from outside the sample path. One word each, so that a store is atomic.
IN_BLOCK = const(79)  # forces TRIP and CLOSE off
IN_BREAKER = const(80)  # the breaker is closed; believed only once it has been seen closed
IN_PERMIT = const(81)  # the far end sees the fault ahead of it
IN_LINK_TRIP = const(82)  # both ends' phasors put the fault in zone 1
LENGTH = const(83)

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


def words(length: int) -> "array[int]":
    """A zeroed array for a kernel."""
    return array("i", (0 for _ in range(length)))
