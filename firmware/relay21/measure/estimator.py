"""Runs the sample path's own phasor kernels over stored samples, on a bus of its own. It allocates nothing."""

from relay21 import bus
from relay21.measure import dft, offset
from relay21.sampling import ring
from relay21.sampling.capture import Capture
from relay21.settings import Settings


class Estimator:
    """After `step(capture, n)`, `bus` holds the phasors of frames n - 31 to n, referred to frame 0."""

    def __init__(self, settings: Settings) -> None:
        self.bus = bus.words(bus.LENGTH)
        self._ring = ring.Ring(64, 1)
        self._dft = dft.build()
        self._offset = offset.build(settings)
        self._remove_offset = offset.KERNELS[settings["filter.offset_removal"]]

    def restart(self, frame: int) -> None:
        """Forget everything; `frame` is the next to be stepped."""
        self._ring.clear()
        dft.clear(self._dft)
        offset.clear(self._offset)
        self.bus[bus.COUNT] = (frame - 1) & 31

    def step(self, capture: Capture, frame: int, remove_offset: bool = True) -> None:
        ring.push(self._ring.words, capture.samples, capture.offset + 6 * frame)
        ring.pop(self._ring.words, self.bus)
        dft.update(self._dft, self.bus)
        if remove_offset:
            self._remove_offset(self._offset, self.bus)
