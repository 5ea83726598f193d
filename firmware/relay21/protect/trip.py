"""The trip output: arming, blocking, the minimum pulse and seal-in.

Once on, TRIP lasts the minimum pulse, and then for as long as the disturbance goes on with current flowing, so that
the breaker and not this contact breaks the trip coil's current.

Formats: flags, and one timer in microseconds.
"""

from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_MIN_PULSE_US = const(0)
_PULSE_LEFT_US = const(1)

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_STARTS = const(3)
_OPERATES = const(4)
_TURN_US = const(6)
_WARM_UP = const(7)
_TRIP_AT = const(83)
_CAUSE = const(84)
_IN_BLOCK = const(85)
_TRIP = const(1)
_PICKUP = const(2)
_CLOSE = const(4)
_PERMIT = const(8)
_ARMED = const(32)
_DISTURBED = const(128)
_NO_CURRENT = const(32768)
_HIGH_SPEED = const(16)


def build(settings: Settings) -> "array[int]":
    own = words(2, _PULSE_LEFT_US, 2)
    own[_MIN_PULSE_US] = round(settings["trip.min_pulse_ms"]) * 1000
    return own


@micropython.viper
def update(own: ptr32, bus: ptr32):
    flags = bus[_FLAGS] & (-1 - _PICKUP - _ARMED)
    operates = bus[_OPERATES]
    bus[_OPERATES] = operates & (-1 - _HIGH_SPEED)
    if bus[_WARM_UP] > 0 or bus[_IN_BLOCK]:
        if bus[_WARM_UP] > 0:
            bus[_WARM_UP] = bus[_WARM_UP] - 1
        flags &= -1 - _TRIP - _CLOSE - _PERMIT
    else:
        flags |= _ARMED
        # After a high-speed trip, the pickup holds until the full-cycle zones can take it over.
        if operates | bus[_STARTS] or (flags & _TRIP and not (bus[_AGE] - 1) >> 6):
            flags |= _PICKUP
        if not flags & _TRIP:
            if operates:
                flags = (flags | _TRIP) & (-1 - _CLOSE)
                own[_PULSE_LEFT_US] = own[_MIN_PULSE_US]
                bus[_TRIP_AT] = bus[_COUNT]
                bus[_CAUSE] = operates
        elif own[_PULSE_LEFT_US] > 0:
            own[_PULSE_LEFT_US] = own[_PULSE_LEFT_US] - (bus[_TURN_US] >> 2)
        elif not flags & _PICKUP and flags & (_DISTURBED + _NO_CURRENT) != _DISTURBED:
            flags -= _TRIP
    bus[_FLAGS] = flags
