"""The relay: wires the stages together.

`step` is the sample path. It uses integers only, allocates nothing, and may run in a hard interrupt. Everything else
here is for the main loop.
"""

from array import array

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const, micropython, ptr32
from relay21.event import Analyser, Event
from relay21.locate.window import Window
from relay21.measure import dft, frequency, memory, offset, sequence
from relay21.protect import (
    classifier,
    detector,
    high_speed,
    overcurrent,
    poles,
    potential,
    reclose,
    scheme,
    swing,
    trip,
    zones,
)
from relay21.sampling import recorder, ring
from relay21.sampling.capture import Capture
from relay21.settings import Settings

if TYPE_CHECKING:
    from typing import Any

_COUNT = const(1)
_AGE = const(2)
_WINDOW = const(24)


class Relay:
    def __init__(self, settings: Settings, slots: int = 3) -> None:
        """Allocates all that the sample path needs. `slots` is how many fault records are kept."""
        self.recorder = recorder.Recorder(slots)  # the largest block first, while the heap is whole
        self.ring = ring.Ring()
        self.settings = settings
        self.bus = bus.words(bus.LENGTH)
        self.bus[bus.COUNT] = 0x3FFFFFFF  # so that the first sample is number 0
        self.bus[bus.WARM_UP] = ring.WARM_UP_SAMPLES
        self._analyser = Analyser(settings)
        self._meter = zones.build(settings, ())
        self._trip = trip.build(settings)
        self._plan(settings)

    def _plan(self, settings: Settings) -> None:
        """Lay out which kernels run on each sample of a cycle, as flat tuples of kernel, own, kernel, own..."""

        def stage(switch: str, kernel: "Any", own: "array[int]") -> "tuple[Any, ...]":
            return (kernel, own) if settings[switch] else ()

        self._measure = (
            dft.update,
            dft.build(),
            offset.KERNELS[settings["filter.offset_removal"]],
            offset.build(settings),
            detector.update,
            detector.build(settings),
        )
        self._zone1 = self._fresh = stage("zone1.enabled", zones.update, zones.build(settings, (1,)))
        if self._zone1 and settings["high_speed.enabled"] and not settings["zone1.delay_ms"]:
            own = high_speed.build(settings)
            self._fresh = (high_speed.reach_point, own, high_speed.decide, own)

        remembered = memory.build()
        turns = (
            (sequence.components, sequence.build(settings), memory.polarise, remembered)
            + stage("overcurrent.enabled", overcurrent.update, overcurrent.build(settings, "overcurrent")),
            (classifier.update, classifier.build(settings))
            + stage("loss_of_potential.enabled", potential.update, potential.build()),
            (zones.update, zones.build(settings, (2, 3, 4))) + stage("link.enabled", scheme.update, scheme.build(settings)),
            (poles.update, poles.build(settings), swing.update, swing.build(settings))
            + stage("earth_fault.enabled", overcurrent.update, overcurrent.build(settings, "earth_fault"))
            + (recorder.watch, self.recorder.own),
        )
        plan = list(turns * 8)
        reclosing = turns[0] + stage("reclose.enabled", reclose.update, reclose.build(settings))
        plan[0] = plan[8] = plan[16] = plan[24] = reclosing
        plan[1] = plan[17] = (memory.freeze, remembered) + turns[1]
        plan[4] += stage("frequency.tracking", frequency.track, frequency.build(self.bus, settings.frequency_hz))
        self._turns = tuple(plan)

    def step(self) -> int:
        """Process one pushed sample, and return the flags of `relay21.bus`."""
        words = self.bus
        if not ring.pop(self.ring.words, words):
            return words[bus.FLAGS]
        _run(self._measure, words)
        turn = words[_COUNT] & 31
        _run(self._turns[turn], words)
        _run(self._fresh if 0 < words[_AGE] < _WINDOW else self._zone1, words)
        if turn & 3 == 3:
            recorder.copy(self.recorder.own, self.ring.words, self.recorder.store, recorder.BEFORE)
        return trip.update(self._trip, words)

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

    def phasors(self) -> "list[complex]":
        """The six channels now, in peak counts."""
        parts = self.bus[bus.PHASOR : bus.PHASOR + 12]  # one copy, so that an interrupt cannot split it
        return [complex(parts[at] / 4, parts[at + 1] / 4) for at in range(0, 12, 2)]

    def loop_impedances(self) -> "list[complex | None]":
        """AG, BG, CG, AB, BC, CA in primary ohms; None for a loop with too little current."""
        return zones.loop_impedances(self._meter, self.bus[:], self.settings)

    def poll(self) -> "Event | None":
        """Analyse the oldest finished disturbance. Its slot is held until `release`."""
        slot = self.recorder.take()
        if not slot:
            return None
        event = Event(Capture(self.recorder, slot), self.recorder.own)
        self._analyser.analyse(event, self.recorder.own[slot + recorder.ONSET], Window())
        return event

    def release(self, event: Event) -> None:
        """The record stays readable until its slot is needed; those with a trip go last."""
        if event.capture.valid():
            self.recorder.own[event.capture.slot] = recorder.RELEASED_TRIP if event.tripped else recorder.RELEASED

    def flush(self) -> None:
        """The samples have ended: finish every open record."""
        recorder.watch(self.recorder.own, self.bus)
        self.recorder.finish(self.ring.words, (self.sample_number + 1) & 3)


@micropython.native
def _run(stages: "tuple[Any, ...]", words: ptr32) -> None:
    for at in range(0, len(stages), 2):
        stages[at](stages[at + 1], words)
