"""Detects CT saturation, and fits the current to the part of each cycle in which the core was sound.

A core's flux is the integral of its secondary current, and it saturates only near the flux's extreme. If leaving
those frames out turns a poor fit into a good one, the CT saturated. Frames at the ADC's limit are left out too.
"""

from array import array

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from relay21.locate.fitting import Stretch

# A fit that leaves less than this share of the amplitude is not worth suspecting.
_SUSPECT = 0.004
_IMPROVEMENT = 3
# The share of a cycle's flux swing that is left out. A sinusoid of 1 count swings by 32 / pi.
_KNEE = 0.3
_CLIPPED = 32700


def repair(stretch: "Stretch", channel: int) -> "tuple[complex, float] | None":
    """The channel's phasor and its rms residual without the saturated frames, or None for a sound channel."""
    taper = stretch.weights
    amplitude, spoilt = abs(stretch.phasor(channel)), stretch.residual(channel)
    if spoilt < _SUSPECT * amplitude + 2:
        return None
    flux = array("i", range(stretch.count))
    sound = array("H", taper)
    total = 0
    for n in range(stretch.count):
        value = stretch.capture.value(stretch.start + n, channel)
        flux[n] = total + value // 2
        total += value
        if abs(value) > _CLIPPED:
            sound[n] = 0x8000
    low, high = min(flux), max(flux)
    knee = int(_KNEE * min(high - low, 10.2 * amplitude))
    best = None
    # An offset saturates one way only. Too high a burden saturates both ways.
    for bottom, top, gain in (
        (low, high, 1),
        (low, high - knee, 1),
        (low + knee, high, 1),
        (low + knee, high - knee, 2),
    ):
        stretch.weigh(array("H", (sound[n] if bottom <= flux[n] <= top else 0x8000 for n in range(stretch.count))))
        if sum(weight > 0x8800 for weight in stretch.weights) >= 24:
            left = stretch.residual(channel)
            if left * gain * (1.5 if best else _IMPROVEMENT) < (best[1] if best else spoilt):
                best = stretch.phasor(channel), left
    stretch.weigh(taper)
    return best
