"""Balanced conditions that are not faults: power swings and heavy load. Each blocks the distance zones.

U is the part of V1 that is at right angles to the line's drop. In a swing it is the voltage at the electrical centre,
and glides from 1 to 0 as the machines part. A fault moves it in one step, to the voltage of the arc. So `watch`
declares a swing when U has fallen smoothly for longer than a step takes to pass the DFT. It needs no settings.

`release` then gives the zones back one loop at a time, when its fault voltage is small and stands still. The electrical
centre's keeps the pace of the swing, and so does what an external fault leaves on the line. That takes two and a half
cycles to see. An unbalanced fault ahead waits less, the nearer together the machines are; the loop at right angles to
it (BC for AG) does not feel the fault, and shows how far apart they are.

Formats: the current's direction is Q10 and V1 is Q2 under 2**18, so products stay under 2**29.
"""

import math
from array import array

from relay21.bus import words
from relay21.compat import const, micropython, ptr32
from relay21.settings import Settings

_LINE_ANGLE = const(0)  # unit phasor, Q10
_WATCH_SWINGS = const(2)
_LOAD_COSINE = const(3)  # Q10; 0 when load encroachment is off
_LOAD_CURRENT = const(4)  # the most load at nominal voltage, Q2
_U = const(5)  # on the last turn
_EARLIER_U = const(6)
_FALL = const(7)  # of U, per turn
_FALLING_TURNS = const(8)
_FALLING_FROM = const(9)
_HOLD_US = const(10)
_PACE = const(11)  # the swing's own fall per turn
_UNBALANCED_TURNS = const(12)
# Per loop
_STILL_TURNS = const(13)
_STILL_ACROSS = const(19)  # where it stood
_STILL_DISTANCE = const(25)
_SIDE = const(31)  # what is known of its direction: one of the next three

_CLEAR_OF_THE_BUS = const(0)
_SEEN_AHEAD = const(1)
_EITHER_SIDE = const(2)

_FLAGS = const(0)
_TURN_US = const(6)
_LOOPS_AHEAD = const(11)
_SWING_LOOPS = const(17)
_SIZE = const(20)
_SEQUENCE = const(44)
_LOOP_DISTANCE = const(135)
_LOOP_ACROSS = const(147)
_LOOP_FAULT_VOLTAGE = const(153)
_DISTURBED = const(128)
_FORWARD = const(256)
_REVERSE = const(512)
_SWING = const(2048)
_SWING_BLOCK = const(4096)
_LOAD_BLOCK = const(8192)
_POLE_OPEN = const(16384)
_NOMINAL_VOLTAGE = const(59576)
_RATED_CURRENT = const(3277)

_V1_SIZE = const(_SIZE + 7)
_V2_SIZE = const(_SIZE + 8)
_I0_SIZE = const(_SIZE + 9)
_I1_SIZE = const(_SIZE + 10)
_I2_SIZE = const(_SIZE + 11)
_V1 = const(_SEQUENCE + 2)
_I1 = const(_SEQUENCE + 8)

# U moves by pi * slip * 2.5 ms per turn at most: these span slips of about 0.1 to 8 Hz.
_SLOWEST = const(_NOMINAL_VOLTAGE // 2000)
_FASTEST = const(_NOMINAL_VOLTAGE // 15)
_NOISE = const(_NOMINAL_VOLTAGE // 1000)  # of the fall, from rounding
_TURNS_TO_DECLARE = const(14)  # a step passes the filter and the DFT in eleven
_LEAST_FALL = const(_NOMINAL_VOLTAGE // 50)  # more than a tap changer's step
_SWINGING_U = const(_NOMINAL_VOLTAGE * 19 // 20)  # 36 degrees: past any steady load
_RECOVERED_U = const(_NOMINAL_VOLTAGE * 3 // 4)
_HOLD = const(2_000_000)  # us; it runs out eight times as fast once U has recovered
_LEAST_CURRENT = const(_RATED_CURRENT // 10)  # with less, the current's angle is mostly charging
_UNEVEN_VOLTAGE = const(_NOMINAL_VOLTAGE // 10)  # V2 that no load makes

_ARC_VOLTAGE = const(_NOMINAL_VOLTAGE // 5)  # the most that a fault on the line is taken to leave
_NO_RETURN = const(_NOMINAL_VOLTAGE // 16)  # 173 degrees. A swing that turns back sooner stands still too, with no step
_TURNS_STILL = const(20)
_STILL_PACES = const(3)  # in those turns, a fault drifts no further than the swing goes in this many
_STILL_TRAVEL = const(4096 // 10)  # nor further along the line than this
_LONGEST_STILL = const(4000)
_TURNS_UNBALANCED = const(10)  # a balanced step also makes I2 while it passes the DFT
_NARROW_SWING = const(_NOMINAL_VOLTAGE * 3 // 5)  # 106 degrees: until then, no external fault looks near
_CENTRE_PER_TURN = const(_NOMINAL_VOLTAGE // 40)  # beyond it, each such fall adds a turn of waiting
_TURNS_TO_SETTLE = const(4)  # of the direction, after the loop has come to rest
_NEAR_THE_BUS = const(4096 // 4)  # a fault behind the relay that looks further off than this does not stand still
_HALF_A_SLIP = const(2 * _NOMINAL_VOLTAGE)  # U's path at its fastest pace is pi / 2


def build(settings: Settings) -> "array[int]":
    own = words(_SIDE + 6, _U, _SIDE + 6)
    z1 = settings["line.z1_ohm"]
    own[_LINE_ANGLE] = round(1024 * z1.real / abs(z1))
    own[_LINE_ANGLE + 1] = round(1024 * z1.imag / abs(z1))
    own[_WATCH_SWINGS] = int(settings["power_swing.enabled"])
    if settings["load_encroachment.enabled"]:
        own[_LOAD_COSINE] = round(1024 * math.cos(math.radians(settings["load_encroachment.angle_deg"])))
    own[_LOAD_CURRENT] = round(settings["load_encroachment.max_load_pu"] * _RATED_CURRENT / 0.9)
    return own


@micropython.viper
def watch(own: ptr32, bus: ptr32):
    current = bus[_I1_SIZE]
    flags = bus[_FLAGS] & (-1 - _SWING - _LOAD_BLOCK)
    # An inverter gives no I2, so its faults show only in I0 and V2.
    balanced = bus[_I0_SIZE] + bus[_I2_SIZE] < current >> 2 and bus[_V2_SIZE] < _UNEVEN_VOLTAGE
    u = _NOMINAL_VOLTAGE
    if current > _LEAST_CURRENT:
        i_re = (bus[_I1] << 10) // current
        i_im = (bus[_I1 + 1] << 10) // current
        active = (bus[_V1] * i_re + bus[_V1 + 1] * i_im) >> 10
        reactive = (bus[_V1 + 1] * i_re - bus[_V1] * i_im) >> 10
        u = (active * own[_LINE_ANGLE + 1] - reactive * own[_LINE_ANGLE]) >> 10
        u ^= u >> 31
        active ^= active >> 31
        voltage = bus[_V1_SIZE]
        if own[_LOAD_COSINE] and balanced and active << 10 > voltage * own[_LOAD_COSINE]:
            if current * (_NOMINAL_VOLTAGE >> 6) < (voltage >> 6) * own[_LOAD_CURRENT]:
                flags |= _LOAD_BLOCK
    fall = (own[_EARLIER_U] - u) >> 1  # per turn, over two of them
    own[_EARLIER_U] = own[_U]
    own[_U] = u
    speed = fall ^ (fall >> 31)
    gliding = speed > _SLOWEST and speed < _FASTEST

    jerk = fall + _NOISE < own[_FALL] >> 1 or fall > (own[_FALL] + _NOISE) << 1  # as a step enters or leaves the DFT
    own[_FALL] = fall
    if jerk or not (gliding and fall > 0):
        own[_FALLING_TURNS] = 0
        own[_FALLING_FROM] = u
    elif own[_FALLING_TURNS] < _TURNS_TO_DECLARE:
        own[_FALLING_TURNS] = own[_FALLING_TURNS] + 1
    elif own[_WATCH_SWINGS] and u < _SWINGING_U and own[_FALLING_FROM] - u > _LEAST_FALL:
        own[_HOLD_US] = _HOLD
        if balanced or own[_PACE] == 0:
            own[_PACE] = own[_PACE] + ((fall - own[_PACE]) >> 3) if own[_PACE] else fall

    if own[_HOLD_US] > 0:
        if gliding and u < _RECOVERED_U:
            own[_HOLD_US] = _HOLD
        own[_HOLD_US] = own[_HOLD_US] - (bus[_TURN_US] << (3 if u > _RECOVERED_U else 0))
        flags |= _SWING
    else:
        own[_PACE] = 0
    bus[_FLAGS] = flags


@micropython.viper
def release(own: ptr32, bus: ptr32):
    """Call after `watch`."""
    bus[_FLAGS] = bus[_FLAGS] & (-1 - _SWING_BLOCK)
    bus[_SWING_LOOPS] = 0
    if not bus[_FLAGS] & _SWING:
        return
    flags = bus[_FLAGS]
    if not flags & _FORWARD or flags & _POLE_OPEN:
        own[_UNBALANCED_TURNS] = 0
    elif own[_UNBALANCED_TURNS] < _TURNS_UNBALANCED:
        own[_UNBALANCED_TURNS] = own[_UNBALANCED_TURNS] + 1
    blocked = 0
    loop = 0
    while loop < 6:
        voltage = bus[_LOOP_FAULT_VOLTAGE + loop]
        distance = bus[_LOOP_DISTANCE + loop]
        drift = bus[_LOOP_ACROSS + loop] - own[_STILL_ACROSS + loop]
        travel = distance - own[_STILL_DISTANCE + loop]
        still = own[_STILL_TURNS + loop]
        if voltage > _ARC_VOLTAGE or not (bus[_LOOPS_AHEAD] >> loop) & 1:
            still = 0
        elif drift ^ (drift >> 31) > own[_PACE] * _STILL_PACES or travel ^ (travel >> 31) > _STILL_TRAVEL:
            still = 0
        elif still < _LONGEST_STILL and (still > 0 or flags & _DISTURBED or voltage < _NO_RETURN):
            still += 1
        own[_STILL_TURNS + loop] = still
        if still == 0 or (still >= _TURNS_STILL and still & 7 == _TURNS_STILL & 7):
            own[_STILL_ACROSS + loop] = bus[_LOOP_ACROSS + loop]
            own[_STILL_DISTANCE + loop] = distance

        # A fault just behind the relay also stands still, and seems ahead for half of each slip cycle.
        if still < _TURNS_TO_SETTLE:
            own[_SIDE + loop] = _CLEAR_OF_THE_BUS
        elif flags & _FORWARD or still * own[_PACE] > _HALF_A_SLIP:
            own[_SIDE + loop] = _SEEN_AHEAD
        elif distance < _NEAR_THE_BUS and own[_SIDE + loop] == _CLEAR_OF_THE_BUS:
            own[_SIDE + loop] = _EITHER_SIDE

        needed = _TURNS_STILL
        if own[_UNBALANCED_TURNS] >= _TURNS_UNBALANCED:
            opposite = (loop + 4 if loop < 2 else 3) if loop < 3 else (loop - 4 if loop > 3 else 2)
            centre = bus[_LOOP_FAULT_VOLTAGE + opposite]
            if centre > voltage << 1:
                needed = (_NARROW_SWING - centre) // _CENTRE_PER_TURN
        if flags & _REVERSE or own[_SIDE + loop] == _EITHER_SIDE or (still < needed and still < _TURNS_STILL):
            blocked |= 1 << loop
        loop += 1
    bus[_SWING_LOOPS] = blocked
    if blocked == 63:
        bus[_FLAGS] = bus[_FLAGS] | _SWING_BLOCK
