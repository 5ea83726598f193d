"""The commands that read a record's samples."""

import binascii
import struct

from relay21.compat import TYPE_CHECKING, const
from relay21.service import storage

if TYPE_CHECKING:
    from typing import Any

    from relay21.service.service import Service

_FRAMES_PER_REPLY = const(64)


def record(service: "Service", number: str, first: str = "0") -> "dict[str, Any]":
    if not 0 <= int(first) < 10000:
        raise ValueError("the first frame must be from 0 to the record's length")
    data = storage.frames(service, int(number), int(first), _FRAMES_PER_REPLY)
    return {"first": int(first), "data": binascii.b2a_base64(data).decode().strip(), "crc32": binascii.crc32(data)}


def harmonics(service: "Service", number: str, channel: str, first: "str | None" = None) -> "dict[str, Any]":
    """Of one cycle: by default the first of the fault's steady window, or else the record's first."""
    from relay21.service.harmonics import spectrum

    names = "va vb vc ia ib ic".split()
    if channel not in names:
        raise ValueError("the channel must be one of " + " ".join(names))
    report = storage.report(service, int(number))
    start = int(first) if first else report["window"]["start"] if report["window"] else 0
    if not 0 <= start <= report["frames"] - 32:
        raise ValueError("the record holds %d frames, and a cycle takes 32" % report["frames"])
    at = names.index(channel)
    unit, data = report["per_count"][at // 3], storage.frames(service, int(number), start, 32)
    found = spectrum([(struct.unpack_from("<H", data, 12 * n + 2 * at)[0] - 0x8000) * unit for n in range(32)])
    found["first"] = start
    return found
