"""Whether a measurement can be worked with. It may have come from a file or over the link."""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


def is_sound(end: "Any") -> bool:
    """Whether this is a measurement, in which every field has its type and a finite size."""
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
    except (AttributeError, TypeError):
        return False
