"""Chooses a steady window of one to three cycles in a captured fault, and averages its phasors (Holbach and Claus).

A one-cycle DFT slides through the capture. A position is steady when the currents' phasors are where they were a
quarter of a cycle earlier. A run of steady positions ends when a pole opens or the fault changes, and is cut back to
before that began. The window is the end of the first run that is a large part of the whole disturbance; or of the one
that tripped, when the trip came later.

Integers only, and no allocation. Formats: phasors Q2 under 2**18; their means over up to 65 positions are Q8.
"""

from array import array

from relay21 import bus
from relay21.compat import const
from relay21.measure.estimator import Estimator
from relay21.sampling.capture import Capture
from relay21.sampling.recorder import BEFORE

_CYCLE = const(32)
_SETTLE = const(5)  # the filter's ringing, and the four samples that measure the decay
_SPAN = const(8)  # positions between the two phasors that are compared
_CUT_BACK = const(4)  # an interruption starts at a current zero, and takes this long to show
_MOST_RUNS = const(12)
# Each run
_FIRST = const(0)
_LAST = const(1)
_SIZE = const(2)


class Window:
    """Frame numbers in the capture. Phasors are peak counts in Q8, referred to frame 0.

    `end` is the first frame that no longer belongs to the window's state of the fault. `steady` is False when no run
    was found, and the window is merely the calmest single cycle.
    """

    def __init__(self) -> None:
        self.inception = self.start = self.length = self.end = self.pre_start = self.pre_length = 0
        self.steady = False
        self.fault = bus.words(12)
        self.prefault = bus.words(12)

    def fault_phasors(self) -> "list[complex]":
        return _as_complex(self.fault)

    def prefault_phasors(self) -> "list[complex]":
        return _as_complex(self.prefault)


def _as_complex(parts: "array[int]") -> "list[complex]":
    return [complex(parts[at] / 256, parts[at + 1] / 256) for at in range(0, 12, 2)]


class WindowChooser:
    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._trail = bus.words(6 * _SPAN)
        self._runs = bus.words(3 * _MOST_RUNS)
        self._calmest = 0

    def choose(self, capture: Capture, onset: int, trip_frame: int, window: Window) -> bool:
        """Fill `window`. `onset` is the recorder's; `trip_frame` is -1 without a trip. False when there is none."""
        inception = window.inception = _find_inception(capture, onset)
        if inception + _CYCLE + _SETTLE > capture.count:
            return False
        window.pre_length = min(3 * _CYCLE, inception - _SPAN)
        window.pre_start = inception - _SPAN - window.pre_length
        self._average(capture, window.pre_start, window.pre_length, window.prefault, False)

        runs = self._runs
        count = self._find_runs(capture, inception + _CYCLE + _SETTLE - 1, window.prefault)
        chosen = self._best_run(count, trip_frame)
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

    def _find_runs(self, capture: Capture, first: int, prefault: "array[int]") -> int:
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
            size = moved = 0
            at = 6 * (frame % _SPAN)
            for part in range(6):
                now = phasors[bus.PHASOR + 6 + part]
                size += abs(now - (prefault[6 + part] >> 6))
                moved += abs(now - trail[at + part])
                trail[at + part] = now
            if frame < first + _SPAN:
                continue
            if size > largest:
                largest = size
            if 2 * size > largest and (moved << 8) // (size + 1) < calmest:
                calmest, self._calmest = (moved << 8) // (size + 1), frame
            if moved > size // 12 + 16:
                if in_run:
                    runs[used - 3 + _LAST] -= _CUT_BACK
                in_run = False
            elif in_run:
                runs[used - 3 + _LAST] = frame
            elif used < len(runs):
                runs[used + _FIRST], runs[used + _LAST], runs[used + _SIZE] = frame - _SPAN, frame, size
                used += 3
                in_run = True
        for run in range(0, used, 3):
            if runs[run + _SIZE] * 4 < largest:
                runs[run + _SIZE] = 0
        return used

    def _best_run(self, used: int, trip_frame: int) -> int:
        runs = self._runs
        best = -1
        for run in range(0, used, 3):
            length = runs[run + _LAST] - runs[run + _FIRST]
            if runs[run + _SIZE]:
                if length >= _CYCLE // 2 and runs[run + _LAST] + _CYCLE // 2 >= trip_frame:
                    return run
                if best < 0 or length > runs[best + _LAST] - runs[best + _FIRST]:
                    best = run
        return best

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
        return BEFORE - onset
    last = min(BEFORE, capture.count - 1)
    largest = 0
    for frame in range(BEFORE - 3 * _CYCLE, last):
        largest = max(largest, _change(capture, frame))
    for frame in range(BEFORE - 3 * _CYCLE, last):
        if 6 * _change(capture, frame) > largest:
            return frame - 1
    return last


def _change(capture: Capture, frame: int) -> int:
    change = 0
    for channel in range(3, 6):
        change += abs(capture.value(frame, channel) - capture.value(frame - _CYCLE, channel))
    return change
