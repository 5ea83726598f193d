"""From a finished record to an Event: the window, the fault's type and direction, and Eq. 13."""

from relay21 import bus
from relay21.compat import TYPE_CHECKING
from relay21.event import ELEMENTS, Event, element_names
from relay21.locate import takagi
from relay21.locate.steady import WindowChooser
from relay21.locate.window import Window
from relay21.measure import dft, offset, sequence
from relay21.measure.estimator import Estimator
from relay21.protect import classifier
from relay21.sampling import recorder
from relay21.sampling.capture import Capture
from relay21.settings import Settings

if TYPE_CHECKING:
    from array import array

_ZONE_OF_ELEMENT = "1234100021"
_CLOSE_IN = 3277  # Q16: a fault at the relay may measure 5 % behind it


def analyse(settings: Settings, source: recorder.Recorder, slot: int) -> Event:
    event = Event(Capture(source, slot))
    capture, notes = event.capture, source.own
    event.started, event.flags = notes[slot + recorder.STARTED], notes[slot + recorder.FLAGGED]
    if notes[slot + recorder.STARTED_AT] >= 0:
        event.pickup_sample = notes[slot + recorder.STARTED_AT]
    if notes[slot + recorder.TRIPPED_AT] >= 0:
        event.tripped, event.trip_sample = True, notes[slot + recorder.TRIPPED_AT]
        if event.pickup_sample is None or (event.pickup_sample - event.trip_sample) & 0x3FFFFFFF < 4:
            event.pickup_sample = event.trip_sample  # the recorder sees a pickup only on its turn
        event.element = element_names(notes[slot + recorder.TRIPPED_BY])[0]
        event.zone = int(_ZONE_OF_ELEMENT[ELEMENTS.split().index(event.element)]) or None

    estimator, window, locator = (
        Estimator(((dft.update, dft.build()), (offset.kernel(settings), offset.build(settings)))),
        Window(),
        takagi.Takagi(settings),
    )
    chooser = WindowChooser(estimator)
    # The classifier trusts the voltages of a young fault. With a fixed clock, they may have turned since before it.
    age = 32 if settings["frequency.tracking"] else 256
    frames = [capture.frame_of(sample) for sample in (event.pickup_sample, event.trip_sample) if sample is not None]
    # The first stage of a fault is the cleanest. The stage that tripped is used when the first is not on this line.
    for decided in [frame for frame in frames if frame < capture.count] or [0]:
        if chooser.choose(capture, notes[slot + recorder.ONSET], decided, window):
            event.window = window
            _name_fault(event, _classify(settings, window, estimator.bus, age), estimator.bus)
            if event.forward:
                distance = locator.distance(window.fault, window.prefault, estimator.bus[bus.LOOP], capture.period_ns)
                event.takagi_q16 = None if distance == takagi.UNKNOWN else distance
                if -_CLOSE_IN <= distance <= 65536:
                    break
    event.inception_sample = (capture.first_sample + window.inception) & 0x3FFFFFFF
    if event.fault_type or event.tripped:
        event.kind = "fault"
    elif event.flags & bus.SWING:
        event.kind = "power_swing"
    elif event.flags & bus.ALARM:
        event.kind = "vt_failure"
    return event


def _name_fault(event: Event, phases: int, words: "array[int]") -> None:
    event.fault_type = event.forward = event.takagi_q16 = None
    if phases and (event.tripped or _is_fault(event, phases, words)):
        event.fault_type = ("", "A", "B", "AB", "C", "CA", "BC", "ABC")[phases & 7] + ("G" if phases & 8 else "")
        event.forward = not words[bus.FLAGS] & bus.REVERSE


def _classify(settings: Settings, window: Window, words: "array[int]", age: int) -> int:
    """The sample path's sequence filter and classifier, on the window's phasors."""
    for part in range(12):
        words[bus.PHASOR + part] = window.fault[part] >> 6
        words[bus.PREFAULT + part] = window.prefault[part] >> 6
    words[bus.FLAGS], words[bus.AGE] = bus.DISTURBED, age
    before = [_size(words[at], words[at + 1]) for at in range(bus.PREFAULT, bus.PREFAULT + 12, 2)]
    if max(before[3:]) < bus.RATED_CURRENT // 25 and min(before[:3]) < bus.NOMINAL_VOLTAGE * 3 // 4:
        words[bus.FLAGS] |= bus.NO_REFERENCE
    selector = classifier.build(settings)
    sequence.components(sequence.build(settings), words)
    classifier.by_change(selector, words)
    classifier.by_voltage(selector, words)
    return words[bus.PHASES]


def _is_fault(event: Event, phases: int, words: "array[int]") -> bool:
    """Load steps, swings, opening poles and the end of a fault also change the currents."""
    for phase in range(3):
        at = bus.PHASOR + 6 + 2 * phase
        if phases >> phase & 1 and _size(words[at], words[at + 1]) < bus.RATED_CURRENT // 100:
            return False
    now, before = bus.PHASOR, bus.PREFAULT
    if phases == 7:
        sagged = 8 * _size(words[now], words[now + 1]) < 7 * _size(words[before], words[before + 1])
        return not event.flags & bus.SWING and (event.started != 0 or sagged)
    return not phases & 8 or _residual(words, now + 6) >= _residual(words, before + 6)


def _residual(words: "array[int]", at: int) -> int:
    return _size(words[at] + words[at + 2] + words[at + 4], words[at + 1] + words[at + 3] + words[at + 5])


def _size(re: int, im: int) -> int:
    return max(abs(re), abs(im)) + 3 * min(abs(re), abs(im)) // 8
