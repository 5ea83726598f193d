"""Chooses a steady window of one to three cycles in a captured fault, and averages its phasors (Holbach and Claus).

A one-cycle DFT slides through the capture. A position is steady when the currents' phasors are where they were a
quarter of a cycle earlier. A run of steady positions ends when a pole opens or the fault changes, and is cut back to
before that began. The window is the end of the first good run; or of a later one, if that is what the relay acted on.
The search stops when the fault has gone, so a dead time or a reclose is never taken for it.

Integers only, and no allocation. Formats: phasors Q2 under 2**18; their means over up to 65 positions are Q8.
"""

from array import array

from relay21 import bus
from relay21.compat import const
from relay21.locate.window import Window
from relay21.measure.estimator import Estimator
from relay21.sampling.capture import Capture
from relay21.sampling.recorder import TRIGGER

_CYCLE = const(32)
_SETTLE = const(5)  # the filter's ringing, and the four samples that measure the decay
_SPAN = const(8)  # positions between the two phasors that are compared
_CUT_BACK = const(4)  # an interruption starts at a current zero, and takes this long to show
_MOST_RUNS = const(12)
# Each run
_FIRST = const(0)
_LAST = const(1)


class WindowChooser:
    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._trail = bus.words(6 * _SPAN)
        self._runs = bus.words(2 * _MOST_RUNS)
        self._calmest = 0

    def choose(self, capture: Capture, onset: int, decided: int, window: Window) -> bool:
        """Fill `window`, or return False. `onset` is the recorder's; `decided` is a trip's or pickup's frame, or 0."""
        inception = window.inception = _find_inception(capture, onset)
        if inception + _CYCLE + _SETTLE > capture.count:
            return False
        window.pre_length = min(3 * _CYCLE, inception - _SPAN)
        window.pre_start = inception - _SPAN - window.pre_length
        self._average(capture, window.pre_start, window.pre_length, window.prefault, False)

        runs = self._runs
        count = self._find_runs(capture, inception + _CYCLE + _SETTLE - 1, decided, window.prefault)
        chosen = self._best_run(count, decided)
        window.steady = chosen >= 0
        if window.steady:
            first, last = runs[chosen + _FIRST], runs[chosen + _LAST]
        else:
            first, last = self._calmest - _SPAN // 2, self._calmest - _SPAN // 2
        window.end = last + 1
        window.length = min(3 * _CYCLE, last - first + _CYCLE)
        window.start = window.end - window.length
        self._average(capture, window.start, window.length, window.fault, True)
        return True

    def _find_runs(self, capture: Capture, first: int, decided: int, prefault: "array[int]") -> int:
        """Fill `_runs`, and return how many words of it are used. A position is the last frame of its cycle."""
        estimator, trail, runs = self._estimator, self._trail, self._runs
        phasors = estimator.bus
        begin = first - _CYCLE - 3
        estimator.restart(begin)
        used = largest = 0
        calmest = 0x3FFFFFFF
        self._calmest = first + _SPAN // 2
        in_run = False
        for frame in range(begin, capture.count):
            estimator.step(capture, frame)
            if frame < first:
                continue
            size = moved = most = left = 0
            for part in range(0, 6, 2):
                at = 6 * (frame % _SPAN) + part
                re, im = phasors[bus.PHASOR + 6 + part], phasors[bus.PHASOR + 7 + part]
                change = abs(re - (prefault[6 + part] >> 6)) + abs(im - (prefault[7 + part] >> 6))
                size += change
                if change > most:
                    most, left = change, abs(re) + abs(im)
                moved += abs(re - trail[at]) + abs(im - trail[at + 1])
                trail[at], trail[at + 1] = re, im
            if frame < first + _SPAN:
                continue
            if frame > decided and (4 * size < largest or 24 * left < most):
                break
            if moved > size // 12 + 16:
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
                largest = max(largest, size)
            if (moved << 7) // (size + 1) < calmest:
                calmest, self._calmest = (moved << 7) // (size + 1), frame
        return used

    def _best_run(self, used: int, decided: int) -> int:
        runs = self._runs
        first_good = longest = -1
        for run in range(0, used, 2):
            length = runs[run + _LAST] - runs[run + _FIRST]
            if length >= _CYCLE // 2:
                if runs[run + _LAST] + _CYCLE // 2 >= decided:
                    return run
                if first_good < 0:
                    first_good = run
            if longest < 0 or length > runs[longest + _LAST] - runs[longest + _FIRST]:
                longest = run
        return longest if first_good < 0 else first_good

    def _average(self, capture: Capture, start: int, length: int, mean: "array[int]", remove_offset: bool) -> None:
        estimator = self._estimator
        begin = max(0, start - 4)
        estimator.restart(begin)
        for part in range(12):
            mean[part] = 0
        for frame in range(begin, start + length):
            estimator.step(capture, frame, remove_offset)
            if frame >= start + _CYCLE - 1:
                for part in range(12):
                    mean[part] += estimator.bus[bus.PHASOR + part]
        positions = length - _CYCLE + 1
        for part in range(12):
            whole = mean[part] // positions
            mean[part] = (whole << 6) + ((mean[part] - whole * positions) << 6) // positions


def _find_inception(capture: Capture, onset: int) -> int:
    """The detector's inception; or, when an element was the trigger, where the currents began to change."""
    if onset >= 0:
        return TRIGGER - onset
    last = min(TRIGGER, capture.count - 1)
    largest = 0
    for frame in range(TRIGGER - 3 * _CYCLE, last):
        largest = max(largest, _change(capture, frame))
    for frame in range(TRIGGER - 3 * _CYCLE, last):
        if 6 * _change(capture, frame) > largest:
            return frame - 1
    return last


def _change(capture: Capture, frame: int) -> int:
    change = 0
    for channel in range(3, 6):
        change += abs(capture.value(frame, channel) - capture.value(frame - _CYCLE, channel))
    return change
