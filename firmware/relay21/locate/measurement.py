"""Everything that one end knows about a fault: small enough for a telegram, and all that the locators read."""

from relay21.compat import TYPE_CHECKING
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State
    from relay21.settings import Settings

FORMAT_VERSION = 1


class Measurement:
    """Peak phasors in primary units, va vb vc ia ib ic, with angles referred to the inception.

    `stamp_us` is the inception on this end's clock, and the fault window starts `start_cycles` after it. `error_v` and
    `error_a` are the standard uncertainty of one phasor. `distortion` is what is not a sinusoid, per unit.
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

    def to_dict(self) -> "dict[str, Any]":
        return call("locate.stored", "to_dict", self)

    @staticmethod
    def from_dict(fields: "dict[str, Any]") -> "Measurement":
        """Raises ValueError for anything that `to_dict` could not have written."""
        return call("locate.stored", "from_dict", fields)


def measure(event: "Any", settings: "Settings") -> "Measurement | None":
    """Fit phasors to an event's capture. None when it has no steady window or no fault type."""
    if event.window is None or event.fault_type is None:
        return None
    return call("locate.phasors", "measure", event, settings)
