"""Finds the first switching after a fault's inception, such as a pole that opens at either end.

A fault's transients only die away, so each cycle is more like the last than that was like the one before. A switching
is a jolt against that trend. Formats: a jolt sums twelve 16-bit samples.
"""

from relay21.compat import const, micropython, ptr16
from relay21.sampling.capture import Capture

_FIRST_LOOK = const(40)  # after the inception: until then, the cycle before holds the inception itself
_STEP = const(2)  # frames between two looks, and over which a slope is taken so that an offset drops out
_LOOKS = const(8)  # half a cycle, in which an arc strikes once
_RISE = const(3)  # times the worst of those
_LEAST_JOLT = const(150)  # counts: 1 % of the nominal voltage


@micropython.viper
def _jolt(samples: ptr16, at: int) -> int:
    """How far the slopes of three channels differ from a cycle earlier."""
    total = 0
    for channel in range(at, at + 3):
        jolt = samples[channel] - samples[channel - 6 * _STEP]
        jolt -= samples[channel - 6 * 32] - samples[channel - 6 * (32 + _STEP)]
        total += jolt if jolt > 0 else 0 - jolt
    return total


def first_switching(capture: Capture, inception: int, end: int) -> "int | None":
    """The first frame that it disturbs, if that is before `end`. Only the voltages count: a CT can saturate late."""
    jolts: list[int] = []
    for frame in range(inception + _FIRST_LOOK, end, _STEP):
        jolts.append(_jolt(capture.samples, capture.offset + 6 * frame))
        earlier = jolts[-2 - _LOOKS : -2]  # the last two may hold the start of the jolt
        if len(earlier) == _LOOKS and jolts[-1] > _RISE * max(earlier) + _LEAST_JOLT:
            return frame - _STEP
    return None
