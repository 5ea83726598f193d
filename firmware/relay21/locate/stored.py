"""A measurement as a dictionary that JSON can hold, and back."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.measurement import FORMAT_VERSION, Measurement

if TYPE_CHECKING:
    from typing import Any


def to_dict(measurement: Measurement) -> "dict[str, Any]":
    fields = dict(measurement.__dict__, version=FORMAT_VERSION)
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


def is_sound(end: Measurement) -> bool:
    """Whether every field has its type and a finite size."""
    try:
        phasors = list(end.fault) + list(end.prefault or end.fault)
        sizes = [end.cycles, end.error_v, end.error_a, end.distortion, abs(end.start_cycles), abs(end.takagi or 0)]
        return (
            len(end.fault) == 6
            and len(phasors) == 12
            and end.fault_type in "AG BG CG AB BC CA ABG BCG CAG ABC".split()
            and 30 < (end.frequency_hz or 50) < 80
            and isinstance(end.stamp_us, int)
            and all(0 <= size < 1e8 for size in sizes + [abs(phasor) for phasor in phasors])
        )
    except TypeError:
        return False
