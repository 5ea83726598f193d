"""Runs on the emulated Pico, with the heap locked: steps the relay through stored samples, and times it."""

import binascii
import cmath
import gc
import json
from array import array
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

from relay21 import bus
from relay21.compat import TYPE_CHECKING, micropython
from relay21.locate.takagi import Takagi
from relay21.relay import Relay
from relay21.sampling import recorder, ring
from relay21.settings import Settings

if TYPE_CHECKING:
    from typing import Any

_REPEATS = 4


def _time_us(function: "Any", *args: "Any") -> int:
    start = ticks_us()
    function(*args)
    return ticks_diff(ticks_us(), start)


class Run:
    """`job.json` holds the settings, and `samples.bin` the frames in offset binary."""

    def __init__(self) -> None:
        with open("job.json") as text:
            self.relay = Relay(Settings(json.load(text)), 1)
        with open("samples.bin", "rb") as data:
            self.samples = array("H", data.read())
        self.frame = 0

    def steps(self, count: int) -> "dict[str, Any]":
        """Each step's time, and a checksum of the bus after it."""
        relay, step, times, sums = self.relay, self.relay.step, [], []
        for _ in range(count):
            ring.push(relay.ring.words, self.samples, 6 * self.frame)
            self.frame += 1
            micropython.heap_lock()
            start = ticks_us()
            step()
            end = ticks_us()
            micropython.heap_unlock()
            times.append(ticks_diff(end, start))
            sums.append(binascii.crc32(relay.bus))
        return {"times_us": times, "checksums": sums}

    def stages(self) -> "list[list[float]]":
        """What each kernel of each group takes in the present state, on copies of it. Ring and recorder come first."""
        relay = self.relay
        words, shared = relay.ring.words[:], relay.bus[:]
        for _ in range(_REPEATS):
            ring.push(words, self.samples, 0)
        notes, store = relay.recorder.own[:], relay.recorder.store[:]
        groups = [[self._mean_us(ring.pop, words, shared), self._mean_us(recorder.copy, notes, words, store, 152)]]
        first, cycle, fresh, settled, last = relay.stages
        for group in (first, fresh, settled, last) + cycle[:10]:
            groups.append([self._mean_us(kernel, own[:], relay.bus[:]) for kernel, own in group])
        return groups

    def _mean_us(self, kernel: "Any", *args: "Any") -> float:
        idle = min(_time_us(slice, *args[:2]) for _ in range(2))
        return max(0, min(_time_us(kernel, *args) for _ in range(_REPEATS)) - idle)

    def event(self) -> "dict[str, Any]":
        """The first event; Eq. 13 is worked out once more with the heap locked."""
        self.relay.flush()
        event: Any = self.relay.poll()
        locator, window, loop = Takagi(self.relay.settings), event.window, self.relay.bus[bus.LOOP]
        micropython.heap_lock()
        locked = locator.distance(window.fault, window.prefault, loop, event.capture.period_ns)
        micropython.heap_unlock()
        return dict(event.report(), locked_q16=locked)


def float_dft() -> "dict[str, Any]":
    """The textbook recursive DFT of six channels in complex floats, to compare with."""
    turns = [cmath.exp(-2j * cmath.pi * k / 32) / 16 for k in range(32)]
    sums, changes = [0j] * 6, array("i", range(100, 700, 100))

    def step(count: int) -> None:
        turn = turns[count & 31]
        for channel in range(6):
            sums[channel] += changes[channel] * turn

    gc.collect()
    before = gc.mem_alloc()  # type: ignore[attr-defined]
    step(1)
    allocated = gc.mem_alloc() - before  # type: ignore[attr-defined]
    return {"us": min(_time_us(step, 3) for _ in range(_REPEATS)), "allocated_bytes": allocated}
