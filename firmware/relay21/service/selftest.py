"""The known-answer test at boot: load, then a close three-phase fault, from ADC bytes to the trip flag.

It runs on the relay that will protect, and catches a compiler or a port that gets the integer kernels wrong.
"""

import cmath
import struct
from array import array

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.meter import phasors
from relay21.sampling import ad7606, calibration, recorder

if TYPE_CHECKING:
    from relay21.relay import Relay

# Peak counts
_VOLTS = const(15000)  # about nominal
_LOAD = const(32)  # less current than any element can be set to
_FAULT = const(8000)  # ten times rated
_ROUNDING = const(3)

_TOLERANCE = 0.005  # of a phasor's size
_LOAD_CYCLES = const(4)  # enough for the relay to arm
_FAULT_CYCLES = const(3)  # and for zone 1 to operate


def _play(relay: "Relay", own: "array[int]", volts: complex, amps: complex, cycles: int) -> int:
    """Feed balanced phasors, check what is measured, and return every flag that was set."""
    lag = (-2j if relay.settings["system.phase_rotation"] == "ABC" else 2j) * cmath.pi / 3
    applied = [phasor * cmath.exp(lag * phase) for phasor in (volts, amps) for phase in range(3)]
    cycle: list[bytearray] = []
    for sample in range(32):
        turn = cmath.exp(2j * cmath.pi * sample / 32)
        counts = [round((phasor * turn).real) for phasor in applied] + [0, 0]
        cycle.append(bytearray(struct.pack(">8h", *counts)))
    frame, flags = array("H", bytearray(12)), 0
    for raw in cycle * cycles:
        ad7606.convert(own, raw, frame)
        relay.ring.push(frame)
        flags |= relay.step()
    for channel, measured in enumerate(phasors(relay)):
        if abs(abs(measured) - abs(applied[channel])) > _ROUNDING + _TOLERANCE * abs(applied[channel]):
            raise RuntimeError("the self-test measured channel %d wrongly: deploy again" % (channel + 1))
    return flags


def run(relay: "Relay") -> None:
    """Raises RuntimeError when an answer is wrong. Leaves the relay as new."""
    settings, own = relay.settings, calibration.build(calibration.neutral())
    drop = settings["line.z1_ohm"] * settings["zone1.reach_pu"] / 2 * _FAULT / settings.ohms_per_count_ratio
    load = _play(relay, own, _VOLTS, _LOAD, _LOAD_CYCLES)
    fault = _play(relay, own, min(abs(drop), _VOLTS / 4), _FAULT * abs(drop) / drop, _FAULT_CYCLES)
    wanted = bus.ARMED
    if settings["zone1.enabled"]:
        wanted |= bus.PICKUP if settings["zone1.delay_ms"] else bus.TRIP
    if load & (bus.TRIP | bus.ARMED) != bus.ARMED or fault & wanted != wanted:
        raise RuntimeError("the self-test gave flags %d on load and %d on a fault: deploy again" % (load, fault))
    relay.reset()
    for slot in relay.recorder.slots:
        relay.recorder.own[slot] = recorder.FREE
