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
    from typing import Any

    from relay21.relay import Relay

_VOLTS = const(15000)  # peak counts: nominal voltage, less current than any element can be set to, and ten times rated
_LOAD = const(32)
_FAULT = const(8000)


def _play(relay: "Relay", own: "array[int]", volts: complex, amps: complex, cycles: int) -> int:
    """Feed balanced phasors, check what is measured, and return every flag that was set."""
    lag = -2.0943951j if relay.settings["system.phase_rotation"] == "ABC" else 2.0943951j
    applied = [phasor * cmath.exp(lag * phase) for phasor in (volts, amps) for phase in range(3)]
    cycle: list[Any] = []
    for sample in range(32):
        turn = cmath.exp(0.19634954j * sample)
        cycle.append(struct.pack(">8h", *([round((phasor * turn).real) for phasor in applied] + [0, 0])))
    frame, flags = array("H", bytearray(12)), 0
    for raw in cycle * cycles:
        ad7606.read(own, raw, frame, (id, id, None))  # wires that do nothing
        relay.ring.push(frame)
        flags |= relay.step()
    for channel, measured in enumerate(phasors(relay)):
        if abs(abs(measured) - abs(applied[channel])) > 3 + abs(applied[channel]) / 200:
            raise RuntimeError("the self-test measured channel %d wrongly: deploy again" % (channel + 1))
    return flags


def run(relay: "Relay") -> None:
    """Raises RuntimeError when an answer is wrong. Leaves the relay as new."""
    settings, own = relay.settings, calibration.build(calibration.neutral())
    drop = settings["line.z1_ohm"] * settings["zone1.reach_pu"] / 2 * _FAULT / settings.ohms_per_count_ratio
    load = _play(relay, own, _VOLTS, _LOAD, 4)
    fault = _play(relay, own, min(abs(drop), _VOLTS / 4), _FAULT * abs(drop) / drop, 3)
    wanted = bus.ARMED
    if settings["zone1.enabled"]:
        wanted |= bus.PICKUP if settings["zone1.delay_ms"] else bus.TRIP
    if load & (bus.TRIP | bus.ARMED) != bus.ARMED or fault & wanted != wanted:
        raise RuntimeError("the self-test gave flags %d on load and %d on a fault: deploy again" % (load, fault))
    relay.reset()
    for slot in relay.recorder.slots:
        relay.recorder.own[slot] = recorder.FREE
