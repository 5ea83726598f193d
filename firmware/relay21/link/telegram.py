"""A measurement as 136 bytes, and back. docs/link.md has the layout."""

import struct
from binascii import crc32

from relay21.compat import const
from relay21.locate.measurement import FAULT_TYPES, Measurement, is_sound

VERSION = const(1)
# Kinds
LIVE = const(1)  # two cycles of a fault that is still on, for the zone
EVENT = const(2)  # the best window of a finished record, for the distance

_LAYOUT = "<BBBBI31f"
# Flags
_FORWARD = const(1)
_BEHIND = const(2)
_SATURATED = const(4)
_HAS_PREFAULT = const(8)
_HAS_TAKAGI = const(16)
_ALL_FLAGS = const(31)


def encode(kind: int, sample: int, end: Measurement) -> bytes:
    """The time stamp, `sample`, is the number of an EVENT's inception, or of the last sample of a LIVE window."""
    flags = 0 if end.forward is None else _FORWARD if end.forward else _BEHIND
    flags |= _SATURATED * bool(end.saturated) | _HAS_PREFAULT * bool(end.prefault)
    flags |= _HAS_TAKAGI * (end.takagi is not None)
    values = [end.frequency_hz or 0, end.start_cycles, end.cycles, end.error_v, end.error_a, end.distortion]
    values.append(end.takagi or 0)
    for phasor in list(end.fault) + list(end.prefault or [0j] * 6):
        values += [phasor.real, phasor.imag]
    code = FAULT_TYPES.index(end.fault_type)
    body = struct.pack(_LAYOUT, VERSION, kind, code, flags, sample, *values)
    return body + struct.pack("<I", crc32(body))


def decode(data: bytes) -> "tuple[int, int, Measurement]":
    """The kind, the sample and the measurement. Raises ValueError for anything that `encode` could not have made."""
    if len(data) != struct.calcsize(_LAYOUT) + 4 or data[-4:] != struct.pack("<I", crc32(data[:-4])):
        raise ValueError("corrupt telegram")
    fields = struct.unpack_from(_LAYOUT, data)
    version, kind, code, flags, sample = fields[:5]
    both_ways = flags & _FORWARD and flags & _BEHIND
    if version != VERSION or kind not in (LIVE, EVENT) or code >= len(FAULT_TYPES) or flags > _ALL_FLAGS or both_ways:
        raise ValueError("unknown telegram")
    phasors = [complex(fields[at], fields[at + 1]) for at in range(12, 36, 2)]
    end = Measurement(phasors[:6], phasors[6:] if flags & _HAS_PREFAULT else None, FAULT_TYPES[code])
    end.forward = bool(flags & _FORWARD) if flags & (_FORWARD | _BEHIND) else None
    end.saturated = bool(flags & _SATURATED)
    end.frequency_hz = fields[5] or None
    end.start_cycles, end.cycles, end.error_v, end.error_a, end.distortion = fields[6:11]
    end.takagi = fields[11] if flags & _HAS_TAKAGI else None
    if not is_sound(end):
        raise ValueError("a value in the telegram is out of range")
    return kind, sample, end
