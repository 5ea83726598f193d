"""Runs on the emulated Pico, with the heap locked: steps the relay through stored samples, and times it."""

import binascii
import cmath
import gc
import json
from array import array
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

from relay21 import bus
from relay21.compat import TYPE_CHECKING, micropython
from relay21.fault.takagi import Takagi
from relay21.relay import Relay, step
from relay21.sampling import recorder, ring
from relay21.settings import Settings

if TYPE_CHECKING:
    from typing import Any


def _time_us(function: "Any", *args: "Any") -> int:
    start = ticks_us()
    function(*args)
    return ticks_diff(ticks_us(), start)


def _net_us(function: "Any", *args: "Any") -> int:
    """Less the stopwatch's own time. The emulator is exact, so one call is enough."""
    return _time_us(function, *args) - min(_time_us(id, 0), _time_us(id, 0))


class Run:
    """`job.json` holds the settings, and `samples.bin` the frames in offset binary."""

    def __init__(self, locked: bool) -> None:
        self.lock = micropython.heap_lock if locked else int  # bytecode boxes any word over 30 bits
        self.unlock = micropython.heap_unlock if locked else int
        with open("job.json") as text:
            self.relay = Relay(Settings(json.load(text)), 1)
        with open("samples.bin", "rb") as data:
            self.samples = array("H", data.read())
        self.frame = 0

    def steps(self, count: int) -> "dict[str, Any]":
        """Each step's time, and a checksum of the bus after it."""
        gc.collect()  # so that none falls in a step
        relay, times, sums = self.relay, [], []
        call, parts, words = step, relay.parts, relay.bus
        for _ in range(count):
            ring.push(relay.ring.words, self.samples, 6 * self.frame)
            self.frame += 1
            self.lock()
            start = ticks_us()
            call(parts, words)
            end = ticks_us()
            self.unlock()
            times.append(ticks_diff(end, start))
            sums.append(binascii.crc32(relay.bus))
        return {"times_us": times, "checksums": sums}

    def stages(self) -> "list[int]":
        """What each stage takes in the present state, on copies of it. Ring and recorder come first."""
        relay = self.relay
        words, notes, store = relay.ring.words[:], relay.recorder.own[:], relay.recorder.store[:]
        ring.push(words, self.samples, 0)
        times = [_net_us(ring.pop, words, relay.bus[:]), _net_us(recorder.copy, notes, words, store, recorder.LAG)]
        return times + [_net_us(kernel, own[:], relay.bus[:]) for kernel, own in relay.schedule.stages()]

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

    def update(count: int) -> None:
        turn = turns[count & 31]
        for channel in range(6):
            sums[channel] += changes[channel] * turn

    gc.collect()
    before = gc.mem_alloc()  # type: ignore[attr-defined]
    update(1)
    allocated = gc.mem_alloc() - before  # type: ignore[attr-defined]
    return {"us": _net_us(update, 3), "allocated_bytes": allocated}
