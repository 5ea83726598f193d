"""Spectrum and total harmonic distortion. This file runs on ulab on a board, and on NumPy on the host."""

import struct

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence
    from types import ModuleType

    from relay21.service.storage import Json

_CHANNELS = ("va", "vb", "vc", "ia", "ib", "ic")


def _numpy() -> "ModuleType":
    try:
        from ulab import numpy
    except ImportError:
        try:
            import numpy
        except ImportError:
            raise ValueError(
                "this MicroPython has no ulab: flash a build that has, or use relay21 download --harmonics"
            )
    return numpy


def of_frames(frames: bytes, channel: str, per_count: "list[float]") -> "Json":
    """The `spectrum` of one channel of a record's frames. `per_count` is the volts and the amperes of one count."""
    if channel not in _CHANNELS:
        raise ValueError("the channel must be one of " + " ".join(_CHANNELS))
    column = _CHANNELS.index(channel)
    counts = [struct.unpack_from("<H", frames, at)[0] - 0x8000 for at in range(2 * column, len(frames), 12)]
    return spectrum([count * per_count[column // 3] for count in counts])


def spectrum(samples: "Sequence[float]") -> "Json":
    """Of 1, 2, 4... cycles of 32 samples: `rms` of DC and harmonics 1 to 15, and `thd` as a part of the fundamental.

    The values are as sampled, after the anti-alias filter. `thd` is None when there is no fundamental.
    """
    count = len(samples)
    if count < 32 or count & (count - 1):
        raise ValueError("harmonics need 32, 64, 128... samples, not %d" % count)
    numpy = _numpy()
    bins = numpy.fft.fft(numpy.array(samples) * 1.0)
    # ulab gives either one complex array or its two parts, depending on how it was built.
    sizes = numpy.sqrt(bins[0] ** 2 + bins[1] ** 2) if isinstance(bins, tuple) else abs(bins)
    rms = [float(sizes[order * count // 32]) / count * (2**0.5 if order else 1) for order in range(16)]
    distortion = sum(value * value for value in rms[2:]) ** 0.5
    return {"rms": rms, "thd": distortion / rms[1] if rms[1] > 1e-6 * (rms[0] + distortion) else None}
