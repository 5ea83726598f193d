"""Where a fit to the fault lies, and how it is weighted.

A taper keeps the line's ringing and a CVT's transient out of the fit. Its skirt may reach back before the window.
"""

import math

from relay21.compat import TYPE_CHECKING
from relay21.locate.fitting import MOST_FRAMES, Stretch, box

if TYPE_CHECKING:
    from array import array
    from typing import Any

# Frames after the inception that belong to the front end's filter.
_SETTLE = 10


def taper(count: int, power: float) -> "array[int]":
    shape, step = box(0, 0, count), math.pi / count
    for n in range((count + 1) // 2):
        shape[n] = shape[count - 1 - n] = 0x8000 + int(16384 * math.sin(step * (n + 0.5)) ** power)
    return shape


def earliest(event: "Any", end: int) -> int:
    """The first frame of the longest stretch that ends at `end`."""
    return max(event.window.inception + _SETTLE, end - MOST_FRAMES)


def between(event: "Any", step: float, start: int, end: int, power: "float | None" = None) -> Stretch:
    """A weighted stretch. By default, the longer it is the stronger is its taper."""
    count = end - start
    # Time constants in frames. With a constant, two of them follow any offset; a short stretch can bear only one.
    stretch = Stretch(event.capture, start, count, event.window.inception, step, (48, 16) if count > 40 else (32,))
    stretch.weigh(taper(count, power or min(3, count / 24 - 0.5)))
    return stretch
