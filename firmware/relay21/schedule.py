"""Which kernel runs when. A stage is a pair, (kernel, own); an element that is switched off has none.

The phasors, the detector and the trip run on every sample. All other stages run once a turn, which is four samples,
each on its own beat of the four, so that no sample takes much longer than another. As a disturbance begins, the
DFT's window still holds the healthy system, and the high-speed element runs in place of the zones.
"""

from relay21.compat import TYPE_CHECKING
from relay21.measure import cvt, dft, frequency, memory, offset, sequence
from relay21.protect import (
    classifier,
    detector,
    high_speed,
    loops,
    overcurrent,
    poles,
    potential,
    reclose,
    saturation,
    scheme,
    selector,
    swing,
    trip,
    zones,
)
from relay21.sampling import recorder
from relay21.settings import Settings

if TYPE_CHECKING:
    from array import array
    from typing import Any

    Stage = tuple[Any, array[int]]
    Stages = tuple[Stage, ...]


class Schedule:
    """The stages of every sample by name. `cycle` has the others for each of 32 samples, as `fresh_cycle` has in a
    disturbance's first samples."""

    def __init__(self, settings: Settings, notes: "array[int]") -> None:
        line, detecting = loops.build(settings), detector.build(settings)
        self.dft = dft.update, dft.build()
        self.drops = loops.drops, line  # on beat 0 only
        self.offset = offset.kernel(settings), offset.build(settings)
        self.detector = detector.update, detecting
        self.trip = trip.update, trip.build(settings)

        remembered, breaker, swinging = memory.build(settings), poles.build(settings), swing.build(settings)
        always = [
            ((cvt.steady, cvt.build(settings)),) + _classifier(settings) + _overcurrent(settings, "overcurrent"),
            _overcurrent(settings, "earth_fault"),
            ((sequence.components, sequence.build(settings)),) + _poles(settings, breaker)
            + ((memory.polarise, remembered),) + _scheme(settings),
            ((saturation.update, saturation.build(settings)), (swing.watch, swinging), (swing.release, swinging))
            + ((recorder.watch, notes),),
        ]  # fmt: skip
        distance = [(), _loops(settings, line) + _zone(settings, 1), _zone(settings, 2), _zone(settings, 3)]
        distance[3] += _zone(settings, 4)
        fast = _high_speed(settings)

        # The slowest jobs share beat 2, by the sample of the cycle.
        slow: dict[int, Stage] = {26: (detector.creep, detecting)}
        slow[2] = slow[18] = memory.freeze, remembered
        if settings["reclose.enabled"] or settings["single_pole.enabled"]:
            slow[6] = slow[14] = slow[22] = slow[30] = reclose.update, reclose.build(settings)
        if settings["frequency.tracking"]:
            slow[10] = frequency.track, frequency.build(settings.frequency_hz)

        self.cycle = _cycle([distance[beat] + always[beat] for beat in range(4)], slow)
        self.fresh_cycle = _cycle([fast + always[beat] for beat in range(4)], slow)

    def stages(self) -> "list[Stage]":
        """Every stage, once."""
        found: list[Stage] = [self.dft, self.drops, self.offset, self.detector, self.trip]
        for stages in self.cycle + self.fresh_cycle:
            for stage in stages:
                if not any(stage is other for other in found):
                    found.append(stage)
        return found


def _cycle(beats: "list[Stages]", slow: "dict[int, Stage]") -> "tuple[Stages, ...]":
    return tuple(beats[sample % 4] + (slow[sample],) if sample in slow else beats[sample % 4] for sample in range(32))


def _classifier(settings: Settings) -> "Stages":
    own = classifier.build(settings)
    kernels = classifier.by_change, classifier.direction, classifier.by_voltage, classifier.by_loops
    stages: Stages = tuple((kernel, own) for kernel in kernels)
    if settings["loss_of_potential.enabled"]:
        stages += ((potential.update, potential.build()),)
    return stages


def _loops(settings: Settings, line: "array[int]") -> "Stages":
    own = selector.build(settings)
    selecting = (selector.restrain, own), (selector.set_back, own), (selector.faulted_poles, own)
    return ((loops.currents, line), (loops.measure, line)) + selecting


def _zone(settings: Settings, number: int) -> "Stages":
    if not settings["zone%d.enabled" % number]:
        return ()
    own = zones.build(settings, number)
    if settings["zone%d.shape" % number] == "polygon":
        return (zones.blinders, own), (zones.reactance_line, own), (zones.update, own)
    return ((zones.update, own),)


def _high_speed(settings: Settings) -> "Stages":
    if settings["zone1.enabled"] and settings["high_speed.enabled"] and not settings["zone1.delay_ms"]:
        own = high_speed.build(settings)
        return (high_speed.reach_point, own), (high_speed.accumulate, own), (high_speed.decide, own)
    return ()


def _poles(settings: Settings, own: "array[int]") -> "Stages":
    stages: Stages = ((poles.update, own),)
    if settings["single_pole.enabled"]:
        stages += ((poles.single_pole, own),)
    if settings["switch_onto_fault.enabled"]:
        stages += ((poles.onto_fault, own),)
    return stages


def _overcurrent(settings: Settings, table: str) -> "Stages":
    if settings[table + ".enabled"]:
        return ((overcurrent.update, overcurrent.build(settings, table)),)
    return ()


def _scheme(settings: Settings) -> "Stages":
    if settings["link.enabled"]:
        return ((scheme.update, scheme.build(settings)),)
    return ()
