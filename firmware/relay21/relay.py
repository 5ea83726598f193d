"""The relay: samples in, flags and events out.

`step` is the sample path. It uses integers only, allocates nothing, and may run in a hard interrupt. Everything else
here is for the main loop.
"""

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const, micropython, ptr32
from relay21.fault.analysis import analyse
from relay21.sampling import recorder, ring
from relay21.settings import Settings

if TYPE_CHECKING:
    from typing import Any

    from relay21.fault.event import Event

_FLAGS = const(0)
_COUNT = const(1)
_AGE = const(2)
_RETIME = const(64)
_HIGH_SPEED_AGE = const(28)
_LAG = const(152)


@micropython.viper
def step(parts: object, words: ptr32) -> int:
    """`Relay.step` for an interrupt: `step(relay.parts, relay.bus)`.

    All comes from one flat tuple, because a loop or a global costs as much as a small kernel.
    """
    untyped: Any = parts  # viper's signatures cannot say Any
    (
        shared, pop, samples, copy, notes, store, cycle, fresh_cycle,
        dft, sums, drops, line, offset, offsets, detector, levels, trip, contacts,
    ) = untyped  # fmt: skip
    if int(pop(samples, shared)):
        words[_FLAGS] = words[_FLAGS] & (-1 - _RETIME)
        dft(sums, shared)
        if words[_COUNT] & 3 == 0:
            drops(line, shared)
        offset(offsets, shared)
        detector(levels, shared)
        if words[_AGE] > 0 and words[_AGE] < _HIGH_SPEED_AGE:
            cycle = fresh_cycle
        for kernel, own in cycle[words[_COUNT] & 31]:
            kernel(own, shared)
        if words[_COUNT] & 3 == 3:
            copy(notes, samples, store, _LAG)
        trip(contacts, shared)
    return words[_FLAGS]


class Relay:
    def __init__(self, settings: Settings, slots: int = 3) -> None:
        """Allocates all that the sample path needs. `slots` is how many fault records are kept."""
        from relay21.schedule import Schedule

        self.recorder = recorder.Recorder(slots)  # the largest block first, while the heap is whole
        self.ring = ring.Ring()
        self.settings = settings
        self.bus = bus.words(bus.LENGTH, 0, bus.IN_BLOCK)
        self.schedule = stages = Schedule(settings, self.recorder.own)
        self.parts: tuple[Any, ...] = (
            (self.bus, ring.pop, self.ring.words, recorder.copy, self.recorder.own, self.recorder.store)
            + (stages.cycle, stages.fresh_cycle)
            + stages.dft + stages.drops + stages.offset + stages.detector + stages.trip
        )  # fmt: skip
        self.bus[bus.COUNT] = -1
        self.reset()

    def step(self) -> int:
        """Process one pushed sample, and return the flags of `relay21.bus`."""
        return step(self.parts, self.bus)

    def reset(self) -> None:
        """Forget all protection state, and keep the records. `step` must not run meanwhile."""
        self.flush()
        count = self.bus[bus.COUNT] & 0x3FFFFFFF
        for _, own in self.schedule.stages():
            bus.clear(own)
        self.ring.clear(count + 1)
        words = self.bus
        bus.clear(words)
        words[bus.COUNT] = count
        words[bus.PERIOD_NS] = 31_250_000 // self.settings.frequency_hz
        words[bus.TURN_US] = words[bus.PERIOD_NS] // 250
        words[bus.SPEED] = 4096
        words[bus.WARM_UP] = ring.WARM_UP_SAMPLES

    @property
    def period_ns(self) -> int:
        """When the relay wants its next sample."""
        return self.bus[bus.PERIOD_NS]

    @property
    def sample_number(self) -> int:
        """Of the latest sample. It wraps at 2**30."""
        return self.bus[bus.COUNT]

    def set_input(self, slot: int, value: int) -> None:
        self.bus[slot] = value

    def poll(self) -> "Event | None":
        """Analyse the oldest finished disturbance. Its slot is held until `release`."""
        slot = self.recorder.oldest_ready()
        if not slot:
            return None
        event = analyse(self.settings, self.recorder, slot)
        self.recorder.own[slot] = recorder.HELD
        return event

    def release(self, event: "Event") -> None:
        """The record stays readable until its slot is needed; those with a trip go last."""
        if event.capture.valid():
            self.recorder.own[event.capture.slot] = recorder.RELEASED_TRIP if event.tripped else recorder.RELEASED

    def flush(self) -> None:
        """The samples have ended: finish every open record. `step` must not run meanwhile."""
        self.recorder.finish(self.ring.words, self.bus)
