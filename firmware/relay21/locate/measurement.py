"""Everything that one end knows about a fault: small enough for a telegram, and all that the locators read."""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State

FORMAT_VERSION = 1
_EARLY_CYCLES = 2
_STATES = ("fault", "prefault", "early")
FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")  # a telegram holds the index


class Measurement:
    """Peak phasors in primary units, va vb vc ia ib ic, with angles referred to the inception.

    `stamp_us` is the inception on this end's clock, and the fault window starts `start_cycles` after it. `error_v` and
    `error_a` are the standard uncertainty of one phasor. `distortion` is what is not a sinusoid, per unit.

    A telegram does not carry the rest. `arc_pu` is the line that a long arc seems to add, as seen from this end.
    `early` holds the fault's first two cycles, if the window is later and may be after the far end has opened.
    """

    def __init__(
        self,
        fault: "State",
        prefault: "State | None" = None,
        fault_type: str = "AG",
        forward: "bool | None" = True,
        frequency_hz: "float | None" = None,
        stamp_us: int = 0,
        start_cycles: float = 1,
        cycles: float = 3,
        error_v: float = 0,
        error_a: float = 0,
        distortion: float = 0,
        saturated: bool = False,
        takagi: "float | None" = None,
        arc_pu: float = 0,
        early: "State | None" = None,
        early_error_v: float = 0,
        early_error_a: float = 0,
    ) -> None:
        self.fault = fault
        self.prefault = prefault
        self.fault_type = fault_type
        self.forward = forward
        self.frequency_hz = frequency_hz
        self.stamp_us = stamp_us
        self.start_cycles = start_cycles
        self.cycles = cycles
        self.error_v = error_v
        self.error_a = error_a
        self.distortion = distortion
        self.saturated = saturated
        self.takagi = takagi
        self.arc_pu = arc_pu
        self.early, self.early_error_v, self.early_error_a = early, early_error_v, early_error_a

    def before_opening(self, other: "Measurement") -> "Measurement":
        """This measurement; or its first cycles, if the other end's window was over before the middle of this one."""
        if not self.early or other.start_cycles + other.cycles > self.start_cycles + self.cycles / 2:
            return self
        first = Measurement(**self.__dict__)
        first.fault, first.error_v, first.error_a = self.early, self.early_error_v, self.early_error_a
        first.start_cycles, first.cycles, first.early = 0, _EARLY_CYCLES, None
        return first

    def to_dict(self) -> "dict[str, Any]":
        """The fields in a form that JSON can hold."""
        fields: dict[str, Any] = dict(self.__dict__, version=FORMAT_VERSION)
        for name in _STATES:
            fields[name] = fields[name] and [[complex(phasor).real, complex(phasor).imag] for phasor in fields[name]]
        return fields

    @staticmethod
    def from_dict(fields: "dict[str, Any]") -> "Measurement":
        """Raises ValueError for anything that `to_dict` could not have written."""
        try:
            fields = dict(fields)
            if fields.pop("version") != FORMAT_VERSION:
                raise ValueError("this release reads version 1")
            for name in _STATES:
                fields[name] = fields.get(name) and [complex(real, imag) for real, imag in fields[name]]
            measurement = Measurement(**fields)
        except (KeyError, TypeError, ValueError) as problem:
            raise ValueError("not a stored measurement: %s" % problem)
        if not is_sound(measurement):
            raise ValueError("not a stored measurement: a value is missing or out of range")
        return measurement


def is_sound(end: "Any") -> bool:
    """Whether every field has its type and a finite size. A measurement may have come from a file or over the link."""
    try:
        phasors = list(end.fault) + list(end.prefault or end.fault) + list(end.early or end.fault)
        sizes = [end.cycles, end.error_v, end.error_a, end.distortion, abs(end.start_cycles), abs(end.takagi or 0)]
        sizes += [abs(end.arc_pu), end.early_error_v, end.early_error_a]
        return (
            len(end.fault) == 6
            and len(phasors) == 18
            and end.fault_type in FAULT_TYPES
            and 30 < (end.frequency_hz or 50) < 80
            and isinstance(end.stamp_us, int)
            and all(0 <= size < 1e8 for size in sizes + [abs(phasor) for phasor in phasors])
        )
    except (AttributeError, TypeError):
        return False
