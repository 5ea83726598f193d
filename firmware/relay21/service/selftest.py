"""The known-answer test at boot: load, a close three-phase fault and an earth fault, from ADC bytes to the trip flag.

It runs on the relay that will protect, and catches a compiler or a port that gets the integer kernels wrong. The
phasors and the trip are checked against what was applied. Beyond that, `deploy` runs this same test under CPython, and
stores a checksum of all that the kernels wrote. A board's floats round differently from a PC's, so the file also holds
the samples and the kernels' constants that the PC started from, and the board adopts those.

selftest.bin: the CRC-32 of settings.json, the checksum, and then the arrays of `Test.arrays`, all little-endian.
"""

import cmath
import struct
from array import array
from binascii import crc32

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.link import slots
from relay21.link.link import Link
from relay21.meter import phasors
from relay21.sampling import ad7606, calibration, recorder

if TYPE_CHECKING:
    from typing import Any

    from relay21.relay import Relay

ANSWERS = "selftest.bin"
HEAD = "<II"

# Peak counts
_VOLTS = const(15000)  # about nominal
_LOAD = const(32)  # less current than any element can be set to
_FAULT = const(8000)  # ten times rated
_ROUNDING = const(3)

_TOLERANCE = 0.005  # of a phasor's size
_LOAD_CYCLES = const(4)  # enough for the relay to arm
_FAULT_CYCLES = const(3)  # and for zone 1 to operate
_EARTH_FAULT_CYCLES = const(2)


class _Mirror:
    """A port that hands each frame back as the far end's."""

    def __init__(self, relay: "Relay") -> None:
        self._frame = b""
        self.link = Link(relay, self)

    def any(self) -> int:
        return len(self._frame)

    def readinto(self, buffer: bytearray, count: int) -> int:
        buffer[:count], self._frame = self._frame, b""
        return count

    def write(self, frame: bytearray) -> None:
        self._frame = bytes(frame)
        self.link.own[slots.HEADER] ^= slots.END_BIT


class Test:
    def __init__(self, relay: "Relay") -> None:
        settings = relay.settings
        self._relay, self._checksum = relay, 0
        self._weights = calibration.build(calibration.neutral())
        self._link = _Mirror(relay).link if settings["link.enabled"] else None

        lag = (-2j if settings["system.phase_rotation"] == "ABC" else 2j) * cmath.pi / 3
        drop = settings["line.z1_ohm"] * settings["zone1.reach_pu"] / 2 * _FAULT / settings.ohms_per_count_ratio
        self._load, self._fault = [
            [phasor * cmath.exp(lag * phase) for phasor in pair for phase in range(3)]
            for pair in ((_VOLTS, _LOAD), (min(abs(drop), _VOLTS / 4), _FAULT * abs(drop) / drop))
        ]
        self._cycles = _cycle(self._load), _cycle(self._fault)

        self.arrays: list[Any] = list(self._cycles) + ([self._link.own] if self._link else [])
        for _, own in relay.schedule.stages():
            if not any(own is other for other in self.arrays):
                self.arrays.append(own)

    def run(self) -> int:
        """Returns the checksum, and leaves the relay as new. Raises RuntimeError for a wrong phasor or trip."""
        relay, settings = self._relay, self._relay.settings
        self._add_arrays()
        load = self._play(0, _LOAD_CYCLES)
        fault = self._play(7, _FAULT_CYCLES)
        self._play(1, _EARTH_FAULT_CYCLES)
        wanted = bus.ARMED
        if settings["zone1.enabled"]:
            wanted |= bus.PICKUP if settings["zone1.delay_ms"] else bus.TRIP
        if load & (bus.TRIP | bus.ARMED) != bus.ARMED or fault & wanted != wanted:
            raise RuntimeError("the self-test gave flags %d on load and %d on a fault: deploy again" % (load, fault))
        self._checksum = crc32(relay.recorder.store, self._checksum)
        relay.reset()
        relay.set_input(bus.IN_PERMIT, 0)
        for slot in relay.recorder.slots:
            relay.recorder.own[slot] = recorder.FREE
        return self._checksum

    def _add_arrays(self) -> None:
        for own in self.arrays:
            self._checksum = crc32(own, self._checksum)

    def _play(self, faulted_phases: int, cycles: int) -> int:
        """Check what is measured, and return every flag that was set."""
        relay, link, frame, flags = self._relay, self._link, array("H", bytearray(12)), 0
        faulted = [faulted_phases >> channel % 3 & 1 for channel in range(6)]
        frames = [bytearray(16) for _ in range(32)]
        for channel in range(6):
            for sample, raw in enumerate(frames):
                struct.pack_into(">h", raw, 2 * channel, self._cycles[faulted[channel]][6 * sample + channel])
        for _ in range(cycles):
            for raw in frames:
                ad7606.convert(self._weights, raw, frame)
                relay.ring.push(frame)
                flags |= relay.step()
                if link:
                    link.tick(link.own, relay.bus, link.parts)
                self._checksum = crc32(relay.bus, self._checksum)
            self._add_arrays()
        for channel, measured in enumerate(phasors(relay)):
            size = abs((self._fault if faulted[channel] else self._load)[channel])
            if faulted_phases != 1 and abs(abs(measured) - size) > _ROUNDING + _TOLERANCE * size:
                raise RuntimeError("the self-test measured channel %d wrongly: deploy again" % (channel + 1))
        return flags


def _cycle(applied: "list[complex]") -> "array[int]":
    turns = (cmath.exp(2j * cmath.pi * sample / 32) for sample in range(32))
    return array("h", (round((phasor * turn).real) for turn in turns for phasor in applied))


def _adopt(arrays: "list[Any]", settings_path: str) -> "int | None":
    """Returns the PC's checksum; or None when it has none for these settings, as after a `set`."""
    try:
        with open(settings_path, "rb") as settings, open(ANSWERS, "rb") as answers:
            head = answers.read(8)
            if len(head) < 8 or struct.unpack(HEAD, head)[0] != crc32(settings.read()):
                return None
            for own in arrays:
                answers.readinto(own)
    except OSError:
        return None
    return int(struct.unpack(HEAD, head)[1])


def run(relay: "Relay", settings_path: str) -> bool:
    """Raises RuntimeError when an answer is wrong. Returns whether there was a checksum to compare with."""
    test = Test(relay)
    expected = _adopt(test.arrays, settings_path)
    if test.run() != expected and expected is not None:
        raise RuntimeError("a kernel's answers are not those of the PC: deploy again, and if that fails add --debug")
    return expected is not None
