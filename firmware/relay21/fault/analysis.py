"""From a finished record to an Event: the window, the fault's type and direction, and Eq. 13. Integers only."""

from relay21 import bus
from relay21.compat import const
from relay21.fault import fault_type, takagi
from relay21.fault.event import POLE_NAMES, ZONE_OF_ELEMENT, Event, element_names
from relay21.fault.window import WindowChooser, find_inception
from relay21.sampling import recorder
from relay21.sampling.capture import Capture
from relay21.settings import Settings

_SAMPLE_MASK = const(0x3FFFFFFF)  # sample numbers wrap here
_TURN = const(4)  # samples between two looks of the recorder
# Q16 per unit: a fault on the line. One at the relay may measure 5 % behind it.
_LINE_START = const(-3277)
_LINE_END = const(65536)


def analyse(settings: Settings, source: recorder.Recorder, slot: int) -> Event:
    event = _from_notes(source, slot)
    diagnose(event, settings)
    return event


def _from_notes(source: recorder.Recorder, slot: int) -> Event:
    """When the disturbance began, and what the relay did."""
    capture, notes = Capture(source, slot), source.own
    event = Event(capture)
    inception = find_inception(capture, notes[slot + recorder.ONSET])
    event.inception_sample = (capture.first_sample + inception) & _SAMPLE_MASK
    event.started, event.flags = notes[slot + recorder.STARTED], notes[slot + recorder.FLAGGED]
    if notes[slot + recorder.STARTED_AT] >= 0:
        event.pickup_sample = notes[slot + recorder.STARTED_AT]
    if notes[slot + recorder.TRIPPED_AT] >= 0:
        event.tripped, event.trip_sample = True, notes[slot + recorder.TRIPPED_AT]
        if event.pickup_sample is None or (event.pickup_sample - event.trip_sample) & _SAMPLE_MASK <= _TURN:
            event.pickup_sample = event.trip_sample  # the recorder sees a pickup only on its turn
        event.element = element_names(notes[slot + recorder.TRIPPED_BY])[0]
        event.zone = ZONE_OF_ELEMENT.get(event.element)
        event.selected_poles = POLE_NAMES[notes[slot + recorder.POLES]]
        event.tripped_phases = notes[slot + recorder.NAMED]
    return event


def diagnose(event: Event, settings: Settings) -> None:
    """Fill in what the record shows. The event holds what the relay did, and any object shaped like a Capture."""
    capture = event.capture
    inception = capture.frame_of(event.inception_sample)
    chooser, eq_13 = WindowChooser(settings), takagi.Takagi(settings)
    # The first stage of a fault is the cleanest. The stage that tripped is used when the first is not on this line.
    for decided in _decisions(event):
        window = event.window = chooser.choose(capture, inception, decided)
        if window is None:
            break
        event.fault_type, event.forward, loop = fault_type.classify(settings, event, window)
        event.takagi_q16 = None
        if event.forward:
            distance = eq_13.distance(window.fault, window.prefault, loop, capture.period_ns)
            event.takagi_q16 = None if distance == takagi.UNKNOWN else distance
            if _LINE_START <= distance <= _LINE_END:
                break

    if event.fault_type or event.tripped:
        event.kind = "fault"
    elif event.flags & bus.SWING:
        event.kind = "power_swing"
    elif event.flags & bus.ALARM:
        event.kind = "vt_failure"


def _decisions(event: Event) -> "list[int]":
    """The frame of the pickup, then of a later trip, if the record holds them."""
    capture = event.capture
    frames = {capture.frame_of(sample) for sample in (event.pickup_sample, event.trip_sample) if sample is not None}
    return sorted(frame for frame in frames if frame < capture.count) or [0]
