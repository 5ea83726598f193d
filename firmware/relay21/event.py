"""One finished disturbance: what the relay did, and what the fixed-point analysis makes of its record."""

from relay21 import bus
from relay21.compat import TYPE_CHECKING
from relay21.locate import takagi
from relay21.locate.window import Window, WindowChooser
from relay21.measure.estimator import Estimator
from relay21.protect import classifier
from relay21.sampling import recorder
from relay21.sampling.capture import Capture
from relay21.settings import Settings

if TYPE_CHECKING:
    from array import array
    from typing import Any

# In the order of their bits on the bus
ELEMENTS = "zone1 zone2 zone3 zone4 high_speed switch_onto_fault overcurrent earth_fault permissive two_ended"
_ZONE_OF_ELEMENT = "1234100021"


def element_names(bits: int) -> "list[str]":
    return [name for at, name in enumerate(ELEMENTS.split()) if bits >> at & 1]


class Event:
    """Sample numbers are the relay's own. `kind` is fault, vt_failure, power_swing or disturbance."""

    def __init__(self, capture: Capture, notes: "array[int]") -> None:
        slot = capture.slot
        self.capture = capture
        self.tripped = notes[slot + recorder.TRIPPED_AT] >= 0
        self.trip_sample = notes[slot + recorder.TRIPPED_AT] if self.tripped else None
        self.pickup_sample = notes[slot + recorder.STARTED_AT] if notes[slot + recorder.STARTED_AT] >= 0 else None
        self.started = notes[slot + recorder.STARTED]
        self.flags = notes[slot + recorder.FLAGGED]
        self.element: str | None = None
        self.zone: int | None = None
        if self.tripped:
            cause = notes[slot + recorder.TRIPPED_BY]
            self.element = element_names(cause)[0]
            self.zone = int(_ZONE_OF_ELEMENT[ELEMENTS.split().index(self.element)]) or None
        self.kind = "disturbance"
        self.inception_sample = 0
        self.window: Window | None = None
        self.fault_type: str | None = None
        self.forward: bool | None = None
        self.takagi_q16: int | None = None

    def report(self) -> "dict[str, Any]":
        return {
            "kind": self.kind,
            "fault_type": self.fault_type,
            "forward": self.forward,
            "trip": self.tripped,
            "zone": self.zone,
            "element": self.element,
            "started": element_names(self.started),
            "inception_sample": self.inception_sample,
            "pickup_sample": self.pickup_sample,
            "trip_sample": self.trip_sample,
            "first_sample": self.capture.first_sample,
            "period_ns": self.capture.period_ns,
            "takagi_q16": self.takagi_q16,
        }


class Analyser:
    """Window, fault type and Eq. 13. Only the Event and its Window are allocated."""

    def __init__(self, settings: Settings) -> None:
        estimator = Estimator(settings)
        self._bus = estimator.bus
        self._chooser = WindowChooser(estimator)
        self._classifier = classifier.build(settings)
        self._takagi = takagi.Takagi(settings)

    def analyse(self, event: Event, onset: int, window: Window) -> None:
        capture = event.capture
        trip_frame = -1 if event.trip_sample is None else capture.frame_of(event.trip_sample)
        if self._chooser.choose(capture, onset, trip_frame if trip_frame < capture.count else -1, window):
            event.window = window
            phases = self._classify(window)
            if self._is_fault(event, phases):
                event.kind = "fault"
                event.fault_type = classifier.name(phases)
                event.forward = bool(self._bus[bus.FLAGS] & bus.FORWARD)
                loop = 0
                while self._bus[bus.LOOP] >> loop > 1:
                    loop += 1
                distance = self._takagi.distance(window.fault, window.prefault, loop, capture.period_ns)
                event.takagi_q16 = distance if event.forward and distance != takagi.UNKNOWN else None
        event.inception_sample = (capture.first_sample + window.inception) & 0x3FFFFFFF
        if event.kind != "fault":
            if event.tripped:
                event.kind = "fault"
            elif event.flags & bus.SWING:
                event.kind = "power_swing"
            elif event.flags & bus.ALARM:
                event.kind = "vt_failure"

    def _classify(self, window: Window) -> int:
        for part in range(12):
            self._bus[bus.PHASOR + part] = window.fault[part] >> 6
            self._bus[bus.PREFAULT + part] = window.prefault[part] >> 6
        classifier.by_change(self._classifier, self._bus)
        return self._bus[bus.PHASES]

    def _is_fault(self, event: Event, phases: int) -> bool:
        """Load steps, open poles and the end of a fault also change the currents."""
        if not phases:
            return False
        if event.tripped:
            return True
        words = self._bus
        if phases == 7:
            sagged = 8 * self._size(bus.PHASOR) < 7 * self._size(bus.PREFAULT)
            return not event.flags & bus.SWING and (event.started != 0 or sagged) and self._all_conduct(phases)
        before = after = 0
        for at in range(6, 8):
            if phases & 8:
                before += abs(words[bus.PREFAULT + at] + words[bus.PREFAULT + at + 2] + words[bus.PREFAULT + at + 4])
                after += abs(words[bus.PHASOR + at] + words[bus.PHASOR + at + 2] + words[bus.PHASOR + at + 4])
        return after >= before and self._all_conduct(phases)

    def _all_conduct(self, phases: int) -> bool:
        for phase in range(3):
            if phases >> phase & 1 and self._size(bus.PHASOR + 6 + 2 * phase) < bus.RATED_CURRENT // 100:
                return False
        return True

    def _size(self, at: int) -> int:
        re, im = abs(self._bus[at]), abs(self._bus[at + 1])
        return max(re, im) + 3 * min(re, im) // 8
