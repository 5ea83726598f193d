"""Chooses a steady window of one to three cycles in a captured fault, and averages its phasors (Holbach and Claus).

A one-cycle DFT slides through the capture. A position is steady when the currents' phasors are where they were a
quarter of a cycle earlier. A run of steady positions ends when a pole opens or the fault changes, and is cut back to
before that began. The window is the end of the first good run; or of a later one, if that is what the relay acted on.
The search stops when the fault has gone, so a dead time or a reclose is never taken for it.

Integers only, and the search allocates nothing.
Formats: phasors Q2 under 2**18; their means over up to 65 positions are Q8.
"""

from array import array

from relay21 import bus
from relay21.compat import const, micropython, ptr32
from relay21.measure import dft, offset
from relay21.sampling import ring
from relay21.sampling.capture import Capture
from relay21.sampling.recorder import TRIGGER
from relay21.settings import Settings

Q8_TO_Q2 = const(6)

_CYCLE = const(32)
_LONGEST = const(3 * _CYCLE)
_DECAY = const(4)  # samples over which the offset's decay is measured
_SETTLE = const(_DECAY + 1)  # with the filter's ringing
_SPAN = const(8)  # positions between the two phasors that are compared
_CUT_BACK = const(4)  # an interruption starts at a current zero, and takes this long to show
_GOOD_RUN = const(_CYCLE // 2)  # a transient can stand still for less
_MOST_RUNS = const(12)
# Steady currents move by less than a twelfth of what the fault added, plus their noise in Q2.
_STEADY_PARTS = const(12)
_NOISE = const(16)
# The fault has gone when it adds a quarter of what it did, or its phase carries a 24th of its change.
_FADED_PARTS = const(4)
_OPEN_PARTS = const(24)
_ONSET_PARTS = const(6)  # a change has begun when it reaches a sixth of its largest, which is clear of noise
_CURRENTS = const(6)  # words from a set of phasors' first voltage to its first current
# Each run
_FIRST = const(0)
_LAST = const(1)
# A survey of the currents at one position. A size is |re| + |im|.
_ADDED = const(0)  # what the fault adds to all three
_MOVED = const(1)  # how far all three have moved in _SPAN positions
_FAULTED_CHANGE = const(2)  # what it adds to the most changed one
_FAULTED_CURRENT = const(3)  # what that one carries
_TRAIL = const(4)  # the three phasors at each of the last _SPAN positions

_PHASOR = const(32)


class Window:
    """Frame numbers in the capture. Phasors are peak counts in Q8, referred to frame 0.

    `end` is the first frame that no longer belongs to the window's state of the fault. `steady` is False when no run
    was found, and the window is merely the calmest single cycle.
    """

    def __init__(self, inception: int) -> None:
        self.inception = inception
        self.pre_length = min(_LONGEST, inception - _SPAN)
        self.pre_start = inception - _SPAN - self.pre_length
        self.start = self.length = self.end = 0
        self.steady = False
        self.fault = bus.words(12)
        self.prefault = bus.words(12)


def find_inception(capture: Capture, onset: int) -> int:
    """The frame of the recorder's `onset`; or, when an element was the trigger, where the currents began to change."""
    if onset >= 0:
        return TRIGGER - onset
    last = min(TRIGGER, capture.count - 1)
    largest = 0
    for frame in range(TRIGGER - _LONGEST, last):
        largest = max(largest, _change(capture, frame))
    for frame in range(TRIGGER - _LONGEST, last):
        if _ONSET_PARTS * _change(capture, frame) > largest:
            return frame - 1
    return last


def _change(capture: Capture, frame: int) -> int:
    change = 0
    for channel in range(3, 6):
        change += abs(capture.value(frame, channel) - capture.value(frame - _CYCLE, channel))
    return change


class Estimator:
    """The sample path's own phasor kernels, run over stored samples on a bus of their own.

    After `step(capture, n)`, `bus` holds the phasors of frames n - 31 to n, referred to frame 0.
    """

    def __init__(self, settings: Settings) -> None:
        self.bus = bus.words(bus.LENGTH)
        self._ring = ring.Ring(2 * _CYCLE, 1)
        self._sums, self._offsets = dft.build(), offset.build(settings)
        self._remove_offset = offset.kernel(settings)

    def restart(self, frame: int) -> None:
        """Forget everything; `frame` is the next to be stepped."""
        self._ring.clear()
        bus.clear(self._sums)
        bus.clear(self._offsets)
        self.bus[bus.COUNT] = (frame - 1) % _CYCLE

    def step(self, capture: Capture, frame: int, remove_offset: bool) -> None:
        ring.push(self._ring.words, capture.samples, capture.offset + 6 * frame)
        ring.pop(self._ring.words, self.bus)
        dft.update(self._sums, self.bus)
        if remove_offset:
            self._remove_offset(self._offsets, self.bus)


class WindowChooser:
    def __init__(self, settings: Settings) -> None:
        self._estimator = Estimator(settings)
        self._survey = bus.words(_TRAIL + 6 * _SPAN)
        self._runs = bus.words(2 * _MOST_RUNS)
        self._calmest = 0

    def choose(self, capture: Capture, inception: int, decided: int) -> "Window | None":
        """None if the record ends too soon. `decided` is a trip's or a pickup's frame, or 0."""
        if inception + _CYCLE + _SETTLE > capture.count:
            return None
        window = Window(inception)
        self._average(capture, window.pre_start, window.pre_length, window.prefault, False)

        used = self._find_runs(capture, inception + _CYCLE + _SETTLE - 1, decided, window.prefault)
        chosen = self._best_run(used, decided)
        window.steady = chosen >= 0
        if window.steady:
            first, last = self._runs[chosen + _FIRST], self._runs[chosen + _LAST]
        else:
            first = last = self._calmest - _SPAN // 2
        window.end = last + 1
        window.length = min(_LONGEST, last - first + _CYCLE)
        window.start = window.end - window.length
        self._average(capture, window.start, window.length, window.fault, True)
        return window

    def _find_runs(self, capture: Capture, first: int, decided: int, prefault: "array[int]") -> int:
        """Fill `_runs`, and return how many words of it are used. A position is the last frame of its cycle."""
        estimator, survey, runs = self._estimator, self._survey, self._runs
        begin = first - (_CYCLE - 1) - _DECAY
        estimator.restart(begin)
        used = most_added = 0
        least_unrest = 0x3FFFFFFF
        self._calmest = first + _SPAN // 2
        in_run = False
        for frame in range(begin, capture.count):
            estimator.step(capture, frame, True)
            if frame < first:
                continue
            _take_survey(survey, estimator.bus, prefault, frame % _SPAN)
            if frame < first + _SPAN:
                continue
            added, moved = survey[_ADDED], survey[_MOVED]
            opened = _OPEN_PARTS * survey[_FAULTED_CURRENT] < survey[_FAULTED_CHANGE]
            if frame > decided and (opened or _FADED_PARTS * added < most_added):
                break
            if moved > added // _STEADY_PARTS + _NOISE:
                if in_run:
                    runs[used - 2 + _LAST] -= _CUT_BACK
                in_run = False
            elif in_run:
                runs[used - 2 + _LAST] = frame
            elif used < 2 * _MOST_RUNS:
                runs[used + _FIRST], runs[used + _LAST] = frame - _SPAN, frame
                used += 2
                in_run = True
            if in_run or not used:
                most_added = max(most_added, added)
            unrest = (moved << 7) // (added + 1)
            if unrest < least_unrest:
                least_unrest, self._calmest = unrest, frame
        return used

    def _best_run(self, used: int, decided: int) -> int:
        """The first good run that lasts to about the decision; or the first good one; or the longest; or -1."""
        runs = self._runs
        first_good = longest = -1
        for run in range(0, used, 2):
            length = runs[run + _LAST] - runs[run + _FIRST]
            if length >= _GOOD_RUN:
                if runs[run + _LAST] + _CYCLE // 2 >= decided:
                    return run
                if first_good < 0:
                    first_good = run
            if longest < 0 or length > runs[longest + _LAST] - runs[longest + _FIRST]:
                longest = run
        return longest if first_good < 0 else first_good

    def _average(self, capture: Capture, start: int, length: int, mean: "array[int]", remove_offset: bool) -> None:
        estimator = self._estimator
        begin = max(0, start - _DECAY)
        estimator.restart(begin)
        for part in range(12):
            mean[part] = 0
        for frame in range(begin, start + length):
            estimator.step(capture, frame, remove_offset)
            if frame >= start + _CYCLE - 1:
                _add_phasors(mean, estimator.bus)
        positions = length - _CYCLE + 1
        for part in range(12):
            whole = mean[part] // positions
            mean[part] = (whole << Q8_TO_Q2) + ((mean[part] - whole * positions) << Q8_TO_Q2) // positions


@micropython.viper
def _take_survey(survey: ptr32, bus: ptr32, prefault: ptr32, place: int):
    """`place` is this position's place in the trail, where it takes over from the one `_SPAN` earlier."""
    survey[_ADDED] = 0
    survey[_MOVED] = 0
    survey[_FAULTED_CHANGE] = 0
    survey[_FAULTED_CURRENT] = 0
    for phase in range(3):
        change = 0
        size = 0
        for part in range(2 * phase, 2 * phase + 2):
            now = bus[_PHASOR + _CURRENTS + part]
            before = prefault[_CURRENTS + part] >> Q8_TO_Q2
            earlier = survey[_TRAIL + 6 * place + part]
            survey[_TRAIL + 6 * place + part] = now
            size += now if now > 0 else 0 - now
            change += now - before if now > before else before - now
            survey[_MOVED] = survey[_MOVED] + (now - earlier if now > earlier else earlier - now)
        survey[_ADDED] = survey[_ADDED] + change
        if change > survey[_FAULTED_CHANGE]:
            survey[_FAULTED_CHANGE] = change
            survey[_FAULTED_CURRENT] = size


@micropython.viper
def _add_phasors(sums: ptr32, bus: ptr32):
    for part in range(12):
        sums[part] = sums[part] + bus[_PHASOR + part]
