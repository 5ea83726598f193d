"""The trip outputs: arming, blocking, the choice of poles, the minimum pulse and seal-in.

TRIP is on for a trip of any pole. SELECTED_POLES is what a single-pole scheme opens: the faulted pole for an undelayed
trip of one phase to earth, and otherwise all three. It grows to three when the fault spreads. With single-pole
tripping on, TRIP_A, TRIP_B and TRIP_C follow it; with it off, they follow TRIP.

Once on, a trip lasts the minimum pulse, and then for as long as the disturbance goes on with current in a tripped
pole, so that the breaker and not this contact breaks the trip coil's current.

Formats: flags, and one timer in microseconds.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_MIN_PULSE_US = const(0)
_ALWAYS_TRIPPED = const(1)  # the poles that open whatever is selected
_SINGLE_POLE_ELEMENTS = const(2)
_PULSE_LEFT_US = const(3)

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_STARTS = const(3)
_OPERATES = const(4)
_TURN_US = const(6)
_WARM_UP = const(7)
_FAULTED_POLES = const(13)
_SELECTED_POLES = const(15)
_IDLE_POLES = const(16)
_TRIP_AT = const(83)
_CAUSE = const(84)
_IN_BLOCK = const(85)
_IN_LINK_PHASES = const(165)
_TRIP = const(1)
_PICKUP = const(2)
_CLOSE = const(4)
_PERMIT = const(8)
_ARMED = const(32)
_DISTURBED = const(128)
_POLE_OPEN = const(16384)
_TRIP_A = const(524288)
_THREE_POLE = const(4194304)
_ZONE1 = const(1)
_HIGH_SPEED = const(16)
_PERMISSIVE = const(256)
_TWO_ENDED = const(512)

_TRIP_FLAGS = const(_TRIP + 7 * _TRIP_A)
_LOOPS_BEAT = const(1)  # on which schedule.py measures the loops
_ZONES_TAKE_OVER = const(64)  # samples after the inception, by which they see what the high-speed element saw


def build(settings: Settings) -> "array[int]":
    own = words(4, _PULSE_LEFT_US, 4)
    own[_MIN_PULSE_US] = round(settings["trip.min_pulse_ms"]) * 1000
    own[_ALWAYS_TRIPPED] = 0 if settings["single_pole.enabled"] else 7
    own[_SINGLE_POLE_ELEMENTS] = _HIGH_SPEED | _PERMISSIVE | _TWO_ENDED | (0 if settings["zone1.delay_ms"] else _ZONE1)
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    flags = bus[_FLAGS] & (-1 - _PICKUP - _ARMED)
    operates = bus[_OPERATES]
    if bus[_WARM_UP] > 0 or bus[_IN_BLOCK]:
        if bus[_WARM_UP] > 0:
            bus[_WARM_UP] = bus[_WARM_UP] - 1
        bus[_OPERATES] = operates & (-1 - _HIGH_SPEED)
        bus[_FLAGS] = flags & (-1 - _TRIP_FLAGS - _CLOSE - _PERMIT)
        return
    flags |= _ARMED
    if operates | bus[_STARTS] or (flags & _TRIP and bus[_AGE] > 0 and bus[_AGE] <= _ZONES_TAKE_OVER):
        flags |= _PICKUP
    if operates:
        bus[_OPERATES] = operates & (-1 - _HIGH_SPEED)
        poles = bus[_FAULTED_POLES]
        three_pole = _POLE_OPEN + _THREE_POLE
        if operates == _TWO_ENDED:  # too faint for the loops, but both ends have proved its phases, and no pole open
            poles = bus[_IN_LINK_PHASES]
            three_pole = _THREE_POLE
        elif operates == _PERMISSIVE and bus[_COUNT] & 3 == _LOOPS_BEAT:  # zone 2 has yet to judge the new loops
            poles = bus[_SELECTED_POLES]
        if flags & _TRIP:
            poles |= bus[_SELECTED_POLES]
        else:
            if flags & three_pole:
                poles = 7
            bus[_TRIP_AT] = bus[_COUNT]
            bus[_CAUSE] = operates
            bus[_SELECTED_POLES] = 0
        if operates & (-1 - own[_SINGLE_POLE_ELEMENTS]) or poles == 0 or poles & (poles - 1):
            poles = 7
        bus[_SELECTED_POLES] = poles
        contacts = _TRIP + (poles | own[_ALWAYS_TRIPPED]) * _TRIP_A
        if flags & _TRIP_FLAGS != contacts:
            flags = (flags | contacts) & (-1 - _CLOSE)
            own[_PULSE_LEFT_US] = own[_MIN_PULSE_US] + (bus[_TURN_US] >> 2)
    if flags & _TRIP:
        if own[_PULSE_LEFT_US] > 0:
            own[_PULSE_LEFT_US] = own[_PULSE_LEFT_US] - (bus[_TURN_US] >> 2)
        else:
            flowing = (bus[_SELECTED_POLES] | own[_ALWAYS_TRIPPED]) & (7 - bus[_IDLE_POLES])
            if not (flags & _PICKUP or (flags & _DISTURBED and flowing)):
                flags &= -1 - _TRIP_FLAGS
    bus[_FLAGS] = flags
