"""Per-channel gain, offset and angle, as the weights that the ADC driver applies.

A channel is turned by mixing in its previous sample. With 32 samples a cycle, that is exact at power frequency.
"""

import math
from array import array

from relay21.compat import TYPE_CHECKING
from relay21.sampling import ad7606

if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = 1
# Name, neutral value, and the largest departure from it
LIMITS = (("gain", 1, 0.2), ("offset_counts", 0, 10000), ("angle_deg", 0, 5))


def neutral() -> "dict[str, Any]":
    trim: dict[str, Any] = {name: [value] * 6 for name, value, _ in LIMITS}
    trim["version"] = FORMAT_VERSION
    return trim


def check(trim: "Any") -> None:
    if not isinstance(trim, dict) or trim.get("version") != FORMAT_VERSION:
        raise ValueError("calibration must be an object with version 1")
    for name, centre, span in LIMITS:
        values = trim.get(name)
        if not (isinstance(values, list) and len(values) == 6 and all(type(v) in (int, float) for v in values)):
            raise ValueError("calibration needs six numbers for " + name)
        if not all(centre - span <= value <= centre + span for value in values):
            raise ValueError("calibration %s must be from %g to %g" % (name, centre - span, centre + span))


def taps(gain: float, angle_deg: float) -> "tuple[float, float]":
    """The weights of the new and the previous sample. A positive angle advances the channel."""
    angle, step = math.radians(angle_deg), math.pi / 16
    before = -gain * math.sin(angle) / math.sin(step)
    return gain * math.cos(angle) - before * math.cos(step), before


def build(trim: "dict[str, Any]") -> "array[int]":
    """The driver's `own` array. Raises ValueError for a calibration that it has no headroom for."""
    check(trim)
    own = array("i", [0] * ad7606.LENGTH)
    for channel in range(6):
        now, before = (round(16384 * tap) for tap in taps(trim["gain"][channel], trim["angle_deg"][channel]))
        at = ad7606.WEIGHTS + channel
        own[at], own[at + 6] = now, before
        own[at + 12] = 8192 - round(trim["offset_counts"][channel] * (now + before))
    return own
