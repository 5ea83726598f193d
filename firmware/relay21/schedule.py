"""Which kernel runs when. A stage is a pair, (kernel, own); an element that is switched off has none.

Phasors, the detector and zone 1 run on every sample. The rest take four turns, so each runs eight times a cycle.
"""

import sys

from relay21 import transient
from relay21.compat import TYPE_CHECKING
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

    Stages = tuple[tuple[Any, array[int]], ...]


def build(settings: Settings, notes: "array[int]") -> "tuple[Stages, tuple[Stages, ...], Stages, Stages, Stages]":
    """The stages for: every sample; each sample of a cycle; a fault's first 24 samples; all others; the output."""

    def stage(switch: str, kernel: "Any", own: "array[int]") -> "Stages":
        return ((kernel, own),) if settings[switch] else ()

    def zone(number: int) -> "Stages":
        return stage("zone%d.enabled" % number, zones.update, zones.build(settings, number))

    def curve(table: str) -> "Stages":
        return stage(table + ".enabled", overcurrent.update, overcurrent.build(settings, table))

    remove_offset = offset.mimic if settings["filter.offset_removal"] == "mimic" else offset.taylor
    first = (
        (dft.update, dft.build()),
        (remove_offset, offset.build(settings)),
        (detector.update, detector.build(settings)),
    )
    settled = ((loops.form, loops.build(settings)),) + zone(1)
    fresh: Stages = ()
    if settings["zone1.enabled"] and settings["high_speed.enabled"] and not settings["zone1.delay_ms"]:
        own = high_speed.build(settings)
        fresh = ((high_speed.reach_point, own), (high_speed.decide, own))

    remembered, selector = memory.build(), classifier.build(settings)
    turns = [
        ((classifier.by_change, selector), (classifier.by_voltage, selector)),
        ((sequence.components, sequence.build(settings)), (memory.polarise, remembered)),
        stage("loss_of_potential.enabled", potential.update, potential.build())
        + ((poles.update, poles.build(settings)),)
        + zone(2)
        + zone(3)
        + stage("link.enabled", scheme.update, scheme.build(settings)),
        ((swing.update, swing.build(settings)),) + zone(4) + ((recorder.watch, notes),),
    ]
    turns[0] += curve("overcurrent") + curve("earth_fault")
    cycle = turns * 8
    cycle[1] = cycle[17] = turns[1] + ((memory.freeze, remembered),)
    cycle[5] = cycle[13] = cycle[21] = cycle[29] = turns[1] + stage(
        "reclose.enabled", reclose.update, reclose.build(settings)
    )
    cycle[9] = turns[1] + stage("frequency.tracking", frequency.track, frequency.build(settings.frequency_hz))
    stages = first, tuple(cycle), fresh, settled, ((trip.update, trip.build(settings)),)
    _shed()
    return stages


def _shed() -> None:
    """On a board, free the set-up code and the unused kernels. A kernel reads no global, so it needs no module."""
    if sys.implementation.name == "micropython":
        for name in list(sys.modules):
            module = sys.modules[name]
            if (name.startswith("relay21.protect.") or name.startswith("relay21.measure.")) and hasattr(
                module, "build"
            ):
                transient.drop(name)
                for key in list(module.__dict__):
                    if key[:2] != "__":
                        delattr(module, key)
