"""One finished disturbance: what the relay did, and what the fixed-point analysis made of its record."""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from relay21.fault.window import Window
    from relay21.sampling.capture import Capture

# In the order of their bits on the bus. When two trip at once, the report names the earlier one.
ELEMENTS = (
    "zone1", "zone2", "zone3", "zone4", "high_speed",
    "switch_onto_fault", "overcurrent", "earth_fault", "permissive", "two_ended", "pole_discordance",
)  # fmt: skip
ZONE_OF_ELEMENT = {"zone1": 1, "zone2": 2, "zone3": 3, "zone4": 4, "high_speed": 1, "permissive": 2, "two_ended": 1}
POLE_NAMES = {1: "A", 2: "B", 4: "C", 7: "ABC"}


def element_names(bits: int) -> "list[str]":
    return [name for at, name in enumerate(ELEMENTS) if bits >> at & 1]


class Event:
    """Sample numbers are the relay's own. `kind` is fault, vt_failure, power_swing or disturbance."""

    def __init__(self, capture: "Capture") -> None:
        self.capture = capture
        # What the relay did. `started` and `flags` hold every bit that was set in the bus's STARTS and FLAGS.
        self.started = self.flags = self.inception_sample = 0
        self.pickup_sample: int | None = None
        self.trip_sample: int | None = None
        self.tripped = False
        self.element: str | None = None
        self.zone: int | None = None
        self.selected_poles: str | None = None
        self.tripped_phases = 0  # as the bus's PHASES, where the loops named them
        # What the record shows
        self.kind = "disturbance"
        self.window: Window | None = None
        self.fault_type: str | None = None
        self.forward: bool | None = None
        self.takagi_q16: int | None = None

    def report(self) -> "dict[str, Any]":
        return {
            "trip": self.tripped,
            "started": element_names(self.started),
            "kind": self.kind,
            "fault_type": self.fault_type,
            "forward": self.forward,
            "zone": self.zone,
            "element": self.element,
            "selected_poles": self.selected_poles,
            "inception_sample": self.inception_sample,
            "pickup_sample": self.pickup_sample,
            "trip_sample": self.trip_sample,
            "takagi_q16": self.takagi_q16,
            "first_sample": self.capture.first_sample,
            "period_ns": self.capture.period_ns,
        }
