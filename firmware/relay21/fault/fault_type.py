"""Names the fault in a window, with the sample path's own classifier, and tells it from what is no fault."""

from array import array

from relay21 import bus
from relay21.compat import const
from relay21.fault.event import Event
from relay21.fault.window import Q8_TO_Q2, Window
from relay21.measure import cvt, memory, sequence
from relay21.protect import classifier, loops, selector
from relay21.protect.poles import IDLE_CURRENT, LOW_VOLTAGE
from relay21.settings import Settings

# The bits of the bus's PHASES
_A = const(1)
_B = const(2)
_C = const(4)
_ABC = const(7)
_EARTH = const(8)
_NAMES = {_A: "A", _B: "B", _C: "C", _A + _B: "AB", _B + _C: "BC", _C + _A: "CA", _ABC: "ABC"}
_LOOPS = {_A: 0, _B: 1, _C: 2, _A + _B: 3, _B + _C: 4, _C + _A: 5, _ABC: 3}

# Ages in samples. The classifier trusts the voltages of a young fault only: with a fixed sample clock, they may have
# turned since before it.
_YOUNG = const(32)
_OLD = const(256)
_INTERRUPTED = bus.RATED_CURRENT // 100  # a phase with less is open, not faulted
_SAG_EIGHTHS = const(7)  # a load step leaves more of the voltage than this
_CURRENTS = const(6)  # words from a set of phasors' first voltage to its first current


def classify(settings: Settings, event: Event, window: Window) -> "tuple[str | None, bool | None, int]":
    """The fault's type, whether it lies ahead, and its loop as the bus numbers it. No fault has no type."""
    if event.flags & bus.SWING and event.tripped_phases:
        # A swing changes every phase, and one window cannot tell its centre from a fault. The relay saw it move.
        phases = _on_this_line(event, event.tripped_phases)
        return _name(phases), True, _LOOPS[phases & _ABC]
    words = bus.words(bus.LENGTH)
    for part in range(12):
        words[bus.PHASOR + part] = window.fault[part] >> Q8_TO_Q2
        words[bus.PREFAULT + part] = window.prefault[part] >> Q8_TO_Q2
    words[bus.AGE] = _YOUNG if settings["frequency.tracking"] else _OLD
    words[bus.FLAGS] = bus.DISTURBED | (bus.NO_REFERENCE if _was_switched_off(words) else 0)

    sequence.components(sequence.build(settings), words)
    naming = classifier.build(settings)
    classifier.by_change(naming, words)
    classifier.direction(naming, words)
    classifier.by_voltage(naming, words)
    _select_phases(settings, words)
    classifier.by_loops(naming, words)

    phases = words[bus.PHASES]
    if not phases or not (event.tripped or _is_fault(event, phases, words)):
        return None, None, words[bus.LOOP]
    on_line = _on_this_line(event, phases)
    if on_line != phases:
        return _name(on_line), True, _LOOPS[on_line & _ABC]
    return _name(phases), not words[bus.FLAGS] & bus.REVERSE, words[bus.LOOP]


def _on_this_line(event: Event, phases: int) -> int:
    """Of two phases to earth, the relay selects one pole when the other phase's fault is somewhere else."""
    for pole in (_A, _B, _C):
        if event.selected_poles == _NAMES[pole] and phases & pole and phases & _EARTH:
            return pole | _EARTH
    return phases


def _name(phases: int) -> str:
    return _NAMES[phases & _ABC] + ("G" if phases & _EARTH else "")


def _select_phases(settings: Settings, words: "array[int]") -> None:
    """Measure the six loops, polarised by the voltage before the fault; or by what there is, if the line was dead."""
    remembered = memory.build(settings)
    if not words[bus.FLAGS] & bus.NO_REFERENCE:
        before = bus.words(bus.LENGTH)
        before[bus.PHASOR : bus.PHASOR + 12] = words[bus.PREFAULT : bus.PREFAULT + 12]
        sequence.components(sequence.build(settings), before)
        memory.polarise(remembered, before)
    memory.polarise(remembered, words)
    cvt.steady(cvt.build(settings), words)
    words[bus.SPEED] = 4096
    line, selecting = loops.build(settings), selector.build(settings)
    loops.drops(line, words)
    loops.currents(line, words)
    loops.measure(line, words)
    selector.restrain(selecting, words)
    selector.faulted_poles(selecting, words)


def _was_switched_off(words: "array[int]") -> bool:
    voltages, currents = _sizes(words, bus.PREFAULT), _sizes(words, bus.PREFAULT + _CURRENTS)
    return max(currents) < IDLE_CURRENT and min(voltages) < LOW_VOLTAGE


def _is_fault(event: Event, phases: int, words: "array[int]") -> bool:
    """Load steps, swings, opening poles and the end of a fault also change the currents."""
    for phase, current in enumerate(_sizes(words, bus.PHASOR + _CURRENTS)):
        if phases >> phase & 1 and current < _INTERRUPTED:
            return False
    if phases == _ABC:
        sagged = 8 * _sizes(words, bus.PHASOR)[0] < _SAG_EIGHTHS * _sizes(words, bus.PREFAULT)[0]
        return not event.flags & bus.SWING and (event.started != 0 or sagged)
    return not phases & _EARTH or _residual(words, bus.PHASOR + _CURRENTS) >= _residual(words, bus.PREFAULT + _CURRENTS)


def _sizes(words: "array[int]", first: int) -> "list[int]":
    return [_size(words[at], words[at + 1]) for at in range(first, first + 6, 2)]


def _residual(words: "array[int]", at: int) -> int:
    return _size(words[at] + words[at + 2] + words[at + 4], words[at + 1] + words[at + 3] + words[at + 5])


def _size(re: int, im: int) -> int:
    """A magnitude, to within 7 %."""
    return max(abs(re), abs(im)) + 3 * min(abs(re), abs(im)) // 8
