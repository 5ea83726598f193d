"""A measurement as a dictionary that JSON can hold, and back."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.measurement import FORMAT_VERSION, Measurement
from relay21.locate.soundness import is_sound

if TYPE_CHECKING:
    from typing import Any


def to_dict(measurement: Measurement) -> "dict[str, Any]":
    fields: dict[str, Any] = dict(measurement.__dict__, version=FORMAT_VERSION)
    for name in ("fault", "prefault"):
        fields[name] = fields[name] and [[complex(phasor).real, complex(phasor).imag] for phasor in fields[name]]
    return fields


def from_dict(fields: "dict[str, Any]") -> Measurement:
    try:
        fields = dict(fields)
        if fields.pop("version") != FORMAT_VERSION:
            raise ValueError("this release reads version 1")
        for name in ("fault", "prefault"):
            fields[name] = fields[name] and [complex(real, imag) for real, imag in fields[name]]
        measurement = Measurement(**fields)
    except (KeyError, TypeError, ValueError) as problem:
        raise ValueError("not a stored measurement: %s" % problem)
    if not is_sound(measurement):
        raise ValueError("not a stored measurement: a value is missing or out of range")
    return measurement
