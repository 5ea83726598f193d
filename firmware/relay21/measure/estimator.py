"""Runs the sample path's own phasor kernels over stored samples, on a bus of its own. Stepping allocates nothing."""

from relay21 import bus
from relay21.compat import TYPE_CHECKING
from relay21.sampling import ring
from relay21.sampling.capture import Capture

if TYPE_CHECKING:
    from typing import Any


class Estimator:
    """After `step(capture, n)`, `bus` holds the phasors of frames n - 31 to n, referred to frame 0."""

    def __init__(self, stages: "tuple[Any, ...]") -> None:
        """`stages` starts with the relay's DFT and offset removal, each as (kernel, own). Their arrays are copied."""
        self.bus = bus.words(bus.LENGTH)
        self._ring = ring.Ring(64, 1)
        self._transform, self._sums = stages[0][0], stages[0][1][:]
        self._remove_offset, self._offsets = stages[1][0], stages[1][1][:]

    def restart(self, frame: int) -> None:
        """Forget everything; `frame` is the next to be stepped."""
        self._ring.clear()
        bus.clear(self._sums)
        bus.clear(self._offsets)
        self.bus[bus.COUNT] = (frame - 1) & 31

    def step(self, capture: Capture, frame: int, remove_offset: bool = True) -> None:
        ring.push(self._ring.words, capture.samples, capture.offset + 6 * frame)
        ring.pop(self._ring.words, self.bus)
        self._transform(self._sums, self.bus)
        if remove_offset:
            self._remove_offset(self._offsets, self.bus)
