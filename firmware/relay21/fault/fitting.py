"""Weighted least squares of a sinusoid and a decaying offset, on a stretch of a capture.

The sums are integer kernels, because floats would take seconds on a board. Only the small solution is in floats.

Formats: every array is offset binary, as the samples are. Weights are Q14 from 0 to 1, and shapes Q14 from -1 to 1.
A product is at most 2**29, and MOST_FRAMES of them, each cut by 7 bits, stay under 2**30. What a fit leaves is in
Q6 counts. A shape's amount is held to 2**27 of those, so five of them stay under 2**30 too.
"""

import cmath
import math
from array import array

from relay21.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    from relay21.sampling.capture import Capture

    T = TypeVar("T")

MOST_FRAMES = const(144)
ZERO = const(0x8000)
_ONE = const(16384)
_Q6 = const(64)
_MOST_AMOUNT = const(1 << 27)
_RESIDUAL_FRAMES = const(28)  # enough to tell how well a fit does


@micropython.viper
def _dot(weights: ptr16, shape: ptr16, values: ptr16, at: int, stride: int, count: int) -> int:
    total = 0
    for n in range(count):
        weighted = ((weights[n] - ZERO) * (shape[n] - ZERO) + 0x2000) >> 14
        total += (weighted * (values[at] - ZERO) + 64) >> 7
        at += stride
    return total


@micropython.viper
def _subtract(left: ptr32, frames: ptr16, count: int, shape: ptr16, amount: int):
    high = amount >> 14
    low = amount & 0x3FFF
    for at in range(count):
        level = shape[frames[at]] - ZERO
        left[at] = left[at] - high * level - ((low * level + 0x2000) >> 14)


@micropython.viper
def _write_decay(shape: ptr16, count: int, time_constant: int):
    level = _ONE << 12
    for n in range(count):
        shape[n] = ZERO + (level >> 12)
        level -= level // time_constant


@micropython.viper
def favour_later(weights: ptr16, count: int):
    """Multiply the weights by a ramp from 0 to 1."""
    for n in range(count):
        weights[n] = ZERO + (weights[n] - ZERO) * n // count


def box(first: int, last: int, count: int) -> "array[int]":
    """Ones from `first` up to `last`, and zeros elsewhere."""
    zero, one = [ZERO], [ZERO + _ONE]
    return array("H", zero * first + one * (last - first) + zero * (count - last))


def taper(count: int, power: float) -> "array[int]":
    """Half a sine, to this power. It keeps the line's ringing and a CVT's transient out of a fit."""
    shape, step = box(0, 0, count), math.pi / count
    for n in range((count + 1) // 2):
        shape[n] = shape[count - 1 - n] = ZERO + int(_ONE * math.sin(step * (n + 0.5)) ** power)
    return shape


def scatter(one: "list[complex]", other: "list[complex]") -> "list[float]":
    """The rms difference between two sets of phasors: of the voltages, then of the currents."""
    return [(sum(abs(one[k] - other[k]) ** 2 for k in range(at, at + 3)) / 3) ** 0.5 for at in (0, 3)]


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
    """Frames `start` to `start + count`, at `step` radians a frame, with offsets of these time constants.

    Phasors are peak counts, with angles referred to the frame `reference`.
    """

    def __init__(
        self, capture: "Capture", start: int, count: int, reference: int, step: float, decays: "tuple[int, ...]"
    ) -> None:
        self.capture, self.start, self.count, self.reference = capture, start, count, reference
        self._shapes = [box(0, count, count) for _ in range(3 + len(decays))]
        cosine, sine = self._shapes[:2]
        turning, turn = _ONE * cmath.rect(1, step * (reference - start)), cmath.rect(1, -step)
        rounded_zero = complex(ZERO + 0.5, ZERO + 0.5)
        for n in range(count):
            shifted = turning + rounded_zero
            cosine[n], sine[n] = int(shifted.real), int(shifted.imag)
            turning *= turn
        for shape, decay in zip(self._shapes[3:], decays):
            _write_decay(shape, count, decay)

    def weigh(self, weights: "array[int]") -> None:
        self.weights, shapes = weights, self._shapes
        self._amounts: dict[int, list[float]] = {}
        self._normal = [
            [float(_dot(weights, shape, other, 0, 1, self.count)) for other in shapes[: row + 1]]
            for row, shape in enumerate(shapes)
        ]
        _factor(self._normal)

    def reweighed(self, weights: "array[int]", read: "Callable[[], T]") -> "T":
        """What `read` finds with other weights. The present fit is kept."""
        present = self.weights, self._amounts, self._normal
        self.weigh(weights)
        found = read()
        self.weights, self._amounts, self._normal = present
        return found

    def amounts(self, channel: int) -> "list[float]":
        """How much of each shape the channel holds."""
        if channel not in self._amounts:
            samples, at = self.capture.samples, self.capture.offset + 6 * self.start + channel
            sums = [float(_dot(self.weights, shape, samples, at, 6, self.count)) for shape in self._shapes]
            self._amounts[channel] = _solve(self._normal, sums)
        return self._amounts[channel]

    def phasor(self, channel: int) -> complex:
        amounts = self.amounts(channel)
        return _ONE * complex(amounts[0], amounts[1])

    def phasors(self) -> "list[complex]":
        return [self.phasor(channel) for channel in range(6)]

    def left(self, channel: int, frames: "list[int]") -> "list[float]":
        """What the fit leaves of these samples."""
        value, start = self.capture.value, self.start
        left, places = array("i", [_Q6 * value(start + n, channel) for n in frames]), array("H", frames)
        for amount, shape in zip(self.amounts(channel), self._shapes):
            in_q6 = int(min(max(amount * (_Q6 * _ONE), -_MOST_AMOUNT), _MOST_AMOUNT))
            _subtract(left, places, len(frames), shape, in_q6)
        return [part / _Q6 for part in left]

    def residual(self, channel: int) -> float:
        """The weighted rms of what the fit leaves, in counts."""
        weights, stride = self.weights, self.count // _RESIDUAL_FRAMES | 1
        frames = [n for n in range(1, self.count, stride) if weights[n] - ZERO > _ONE // 16]
        squares, total = 0.0, 0
        for n, left in zip(frames, self.left(channel, frames)):
            squares += (weights[n] - ZERO) * left * left
            total += weights[n] - ZERO
        return (squares / (total or 1)) ** 0.5
