"""One finished disturbance: what the relay did, and what the fixed-point analysis made of its record."""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.window import Window
    from relay21.sampling.capture import Capture

# In the order of their bits on the bus
ELEMENTS = "zone1 zone2 zone3 zone4 high_speed switch_onto_fault overcurrent earth_fault permissive two_ended"


def element_names(bits: int) -> "list[str]":
    return [name for at, name in enumerate(ELEMENTS.split()) if bits >> at & 1]


class Event:
    """Sample numbers are the relay's own. `kind` is fault, vt_failure, power_swing or disturbance."""

    def __init__(self, capture: "Capture") -> None:
        self.capture = capture
        self.window: Window | None = None
        self.kind = "disturbance"
        self.fault_type: str | None = None
        self.forward: bool | None = None
        self.tripped = False
        self.zone: int | None = None
        self.element: str | None = None
        self.started = self.flags = self.inception_sample = 0
        self.pickup_sample: int | None = None
        self.trip_sample: int | None = None
        self.takagi_q16: int | None = None

    def report(self) -> "dict[str, Any]":
        report = {"trip": self.tripped, "started": element_names(self.started)}
        for key in "kind fault_type forward zone element inception_sample pickup_sample trip_sample takagi_q16".split():
            report[key] = getattr(self, key)
        return dict(report, first_sample=self.capture.first_sample, period_ns=self.capture.period_ns)
