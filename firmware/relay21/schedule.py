"""Which kernel runs when. A stage is a pair, (kernel, own); an element that is switched off has none.

Phasors, the detector and zone 1 run on every sample. The rest take four turns, so each runs eight times a cycle.
"""

from relay21.compat import TYPE_CHECKING, micropython
from relay21.measure import dft, frequency, memory, offset, sequence
from relay21.protect import (
    classifier,
    detector,
    high_speed,
    loops,
    overcurrent,
    poles,
    potential,
    reclose,
    scheme,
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


@micropython.viper
def switched_off(own: object, shared: object):
    pass


class Schedule:
    """The stages of every sample by name, and `cycle`: the further stages for each of a cycle's 32 samples."""

    def __init__(self, settings: Settings, notes: "array[int]") -> None:
        self.dft = dft.update, dft.build()
        self.offset = offset.kernel(settings), offset.build(settings)
        self.detector = detector.update, detector.build(settings)
        self.loops = loops.form, loops.build(settings)
        self.trip = trip.update, trip.build(settings)
        self.zone1: Stage = switched_off, notes
        self.reach_point: Stage = switched_off, notes
        self.high_speed: Stage = switched_off, notes
        if settings["zone1.enabled"]:
            self.zone1 = zones.update, zones.build(settings, 1)
            if settings["high_speed.enabled"] and not settings["zone1.delay_ms"]:
                own = high_speed.build(settings)
                self.reach_point, self.high_speed = (high_speed.reach_point, own), (high_speed.decide, own)
        self.cycle = _cycle(settings, notes)

    def stages(self) -> "list[Stage]":
        """Every stage, once."""
        found: list[Stage] = []
        every_sample = self.dft, self.offset, self.detector, self.reach_point, self.high_speed, self.loops, self.zone1
        for stages in (every_sample, (self.trip,)) + self.cycle:
            for stage in stages:
                if not any(stage is other for other in found) and stage[0] is not switched_off:
                    found.append(stage)
        return found


def _cycle(settings: Settings, notes: "array[int]") -> "tuple[tuple[Stage, ...], ...]":
    selector, remembered = classifier.build(settings), memory.build()

    classifying: tuple[Stage, ...] = ((classifier.by_change, selector), (classifier.by_voltage, selector))
    for table in ("overcurrent", "earth_fault"):
        if settings[table + ".enabled"]:
            classifying += ((overcurrent.update, overcurrent.build(settings, table)),)

    measuring = ((sequence.components, sequence.build(settings)), (memory.polarise, remembered))

    supervising: tuple[Stage, ...] = ()
    if settings["loss_of_potential.enabled"]:
        supervising += ((potential.update, potential.build()),)
    supervising += ((poles.update, poles.build(settings)),) + _zone(settings, 2) + _zone(settings, 3)
    if settings["link.enabled"]:
        supervising += ((scheme.update, scheme.build(settings)),)

    watching = ((swing.update, swing.build(settings)),) + _zone(settings, 4) + ((recorder.watch, notes),)

    cycle: list[tuple[Stage, ...]] = [classifying, measuring, supervising, watching] * 8
    # The slowest jobs share the measuring turn.
    cycle[1] = cycle[17] = measuring + ((memory.freeze, remembered),)
    if settings["reclose.enabled"]:
        cycle[5] = cycle[13] = cycle[21] = cycle[29] = measuring + ((reclose.update, reclose.build(settings)),)
    if settings["frequency.tracking"]:
        cycle[9] = measuring + ((frequency.track, frequency.build(settings.frequency_hz)),)
    return tuple(cycle)


def _zone(settings: Settings, number: int) -> "tuple[Stage, ...]":
    return ((zones.update, zones.build(settings, number)),) if settings["zone%d.enabled" % number] else ()
