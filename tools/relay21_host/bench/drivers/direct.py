"""What the drivers that make their own samples share: a shot as ADC counts, played into a freshly started relay."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from relay21.settings import Settings
from relay21_host.bench.drivers.events import outcome_of
from relay21_host.bench.plan import Plan
from relay21_host.bench.reclosure import network_of
from relay21_host.bench.shot import Outcome, Shot, out_of_range
from relay21_host.device.played import Played, Source
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms

LEAD_IN_CYCLES = 6  # with the shot's own two, enough for the relay to arm and to fill its pre-fault record
_AFTER_TRIP_S = 0.06  # the rest of the shot is skipped, as if a breaker had opened
_PER_CYCLE = 256  # places the voltage's step at inception within 40 microseconds


class DirectDriver(ABC):
    def __init__(self, plan: Plan, settings: Settings) -> None:
        self.settings = settings
        self._plan = plan

    @abstractmethod
    def play(
        self, source: Source, seconds: float, lead_in_s: float, after_trip_s: float | None
    ) -> tuple[Played, str | None]:
        """What the relay did, and any reason why that proves nothing."""

    def fire(self, shot: Shot) -> Outcome:
        system = self._plan.system
        network, rate_hz = network_of(system, shot), _PER_CYCLE * system.frequency_hz
        values = network.values(np.arange(round(network.length_s * rate_hz)) / rate_hz)
        # Scaled by the plan's ratios, not the relay's, so that a wrong ratio in the relay shows as a wrong reach.
        front_end = FrontEnd(Waveforms(values, rate_hz, self._plan.path), system)
        lead_in_s, after_trip_s = LEAD_IN_CYCLES / system.frequency_hz, None if shot.reclose else _AFTER_TRIP_S
        played, problem = self.play(front_end.counts, front_end.end_s, lead_in_s, after_trip_s)
        if clipped := ", ".join(sorted(front_end.clipped)):
            problem = out_of_range(clipped)
        trip_ms = None if played.trip_s is None else (played.trip_s - network.inception_s) * 1000
        closures = tuple(((at_s - network.inception_s) * 1000, name) for at_s, name, on in played.changes if on)
        return replace(outcome_of(played.events, trip_ms, problem), closures=closures)
