"""Weighted least squares of a sinusoid and a decaying offset, on a stretch of a capture.

The sums are integer kernels, because floats would take seconds on a board. Only the small solution is in floats.

Formats: every array is offset binary, as the samples are. Weights are Q14 from 0 to 1, and shapes Q14 from -1 to 1.
A product is at most 2**29, and MOST_FRAMES of them, each cut by 7 bits, stay under 2**30.
"""

import cmath
import math
from array import array

from relay21.compat import TYPE_CHECKING, const, micropython, ptr16

if TYPE_CHECKING:
    from collections.abc import Iterable

    from relay21.sampling.capture import Capture

MOST_FRAMES = const(160)
_ONE = const(16384)
# Time constants in samples. Mixed with a constant, these two follow any offset that a power system makes.
_DECAYS = (48, 16)


@micropython.viper
def _dot(weights: ptr16, shape: ptr16, values: ptr16, at: int, stride: int, count: int) -> int:
    total = 0
    for n in range(count):
        weighted = ((weights[n] - 0x8000) * (shape[n] - 0x8000) + 0x2000) >> 14
        total += (weighted * (values[at] - 0x8000) + 64) >> 7
        at += stride
    return total


def table(values: "Iterable[float]", count: int) -> "array[int]":
    made = array("H", range(count))
    for n, value in enumerate(values):
        made[n] = int(32768.5 + _ONE * value)
    return made


def _solve(rows: "list[list[float]]", right: "list[float]") -> "list[float]":
    """Back-substitution after `_factor`."""
    size = len(right)
    for row in range(size):
        for column in range(row):
            right[row] -= rows[row][column] * right[column]
    for row in range(size - 1, -1, -1):
        right[row] /= rows[row][row]
        for below in range(row + 1, size):
            right[row] -= rows[below][row] * right[below]
    return right


def _factor(rows: "list[list[float]]") -> None:
    """L D L' of a symmetric matrix, in place in its lower triangle."""
    for at, row in enumerate(rows):
        for column in range(at + 1):
            for k in range(column):
                row[column] -= row[k] * rows[column][k] * rows[k][k]
            if column < at:
                row[column] /= rows[column][column]
        row[at] = max(row[at], 1)  # shapes that the weights cannot tell apart


class Stretch:
    """Frames `start` to `start + count`. Phasors are peak counts, with angles referred to the frame `reference`."""

    def __init__(self, capture: "Capture", start: int, count: int, reference: int, step: float, offsets: int) -> None:
        self.capture, self.start, self.count = capture, start, count
        cosine, sine = table((), count), table((), count)
        turning, turn = _ONE * cmath.rect(1, step * (start - reference)), cmath.rect(1, step)
        for n in range(count):
            cosine[n], sine[n] = int(32768.5 + turning.real), int(32768.5 - turning.imag)
            turning *= turn
        self._shapes = [cosine, sine]
        for decay in ((1e9,) + _DECAYS)[:offsets] if offsets != 2 else (100, 24):
            self._shapes.append(table((math.exp(-n / decay) for n in range(count)), count))

    def weigh(self, weights: "array[int]") -> None:
        self.weights, shapes = weights, self._shapes
        self._normal = [
            [float(_dot(weights, shape, other, 0, 1, self.count)) for other in shapes[: row + 1]]
            for row, shape in enumerate(shapes)
        ]
        _factor(self._normal)

    def _amounts(self, channel: int) -> "list[float]":
        samples, at = self.capture.samples, self.capture.offset + 6 * self.start + channel
        sums = [float(_dot(self.weights, shape, samples, at, 6, self.count)) for shape in self._shapes]
        return _solve(self._normal, sums)

    def phasor(self, channel: int) -> complex:
        amounts = self._amounts(channel)
        return _ONE * complex(amounts[0], amounts[1])

    def residual(self, channel: int) -> float:
        """The weighted rms of what the fit leaves, in counts. Every third frame is enough to tell."""
        parts = list(zip(self._amounts(channel), self._shapes))
        squares = total = 0.0
        for n in range(1, self.count, 3 if self.count > 64 else 1):
            weight = self.weights[n] - 0x8000
            if weight:
                left: float = self.capture.value(self.start + n, channel)
                for amount, shape in parts:
                    left -= amount * (shape[n] - 0x8000)
                squares += weight * left * left
                total += weight
        return (squares / (total or 1)) ** 0.5
