"""The relay's own signals on every sample of a replay, in engineering units."""

from array import array
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from relay21 import bus, meter
from relay21.fault import takagi
from relay21.relay import Relay
from relay21.settings import Settings
from relay21_host.frontend import units_per_count

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")


class Trace:
    """One row per sample. `words` is the whole bus; see `relay21.bus` for its slots and bits."""

    def __init__(self, settings: Settings, time_s: NDArray[np.float64], words: NDArray[np.int32]) -> None:
        self.settings = settings
        self.time_s = time_s
        self.words = words

    def part(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Trace":
        return Trace(self.settings, self.time_s[rows], self.words[rows])

    def flag(self, bit: int, slot: int = bus.FLAGS) -> NDArray[np.bool_]:
        """For example `flag(bus.TRIP)` or `flag(bus.ZONE2, bus.STARTS)`."""
        return np.asarray(self.words[:, slot] & bit != 0)

    @cached_property
    def samples(self) -> NDArray[np.float64]:
        """What the ADC gave, in primary volts and amperes."""
        return self.words[:, bus.SAMPLE : bus.SAMPLE + 6] * units_per_count(self.settings)

    @cached_property
    def phasors(self) -> NDArray[np.complex128]:
        """Primary peak values. The currents are free of their offset."""
        return self._six_phasors(bus.PHASOR)

    @cached_property
    def components(self) -> NDArray[np.complex128]:
        """V0, V1, V2, I0, I1 and I2, as primary peak values."""
        return self._six_phasors(bus.SEQUENCE)

    def _six_phasors(self, slot: int) -> NDArray[np.complex128]:
        parts = self.words[:, slot : slot + 12] / 4
        return np.asarray((parts[:, ::2] + 1j * parts[:, 1::2]) * units_per_count(self.settings))

    @cached_property
    def rotation(self) -> NDArray[np.complex128]:
        """A column that turns each row's phasors to their angles at that row's instant."""
        return np.asarray(np.exp(2j * np.pi * (self.words[:, [bus.COUNT]] & 31) / 32))

    @cached_property
    def fundamentals(self) -> NDArray[np.float64]:
        """The waveforms that the phasors stand for."""
        return np.asarray((self.phasors * self.rotation).real)

    @cached_property
    def loop_impedances(self) -> NDArray[np.complex128]:
        """Primary ohms in the order of LOOPS; NaN where the current is too small."""
        relay = Relay(self.settings, slots=1)
        rows = [meter.loop_impedances(relay, array("i", row)) for row in self.words.tolist()]
        return np.array([[complex(np.nan, np.nan) if z is None else z for z in row] for row in rows]).reshape(-1, 6)

    @cached_property
    def distance_pu(self) -> NDArray[np.float64]:
        """Eq. 13 on each one-cycle window while a fault lies ahead; NaN elsewhere."""
        locator = takagi.Takagi(self.settings)
        distances = np.full(len(self.words), np.nan)
        for at in np.flatnonzero(self.flag(bus.FORWARD) & self.flag(bus.DISTURBED) & (self.words[:, bus.LOOP] >= 0)):
            row = self.words[at].tolist()
            fault, prefault = (array("i", [part << 6 for part in row[s : s + 12]]) for s in (bus.PHASOR, bus.PREFAULT))
            distance = locator.distance(fault, prefault, row[bus.LOOP], row[bus.PERIOD_NS])
            if distance != takagi.UNKNOWN:
                distances[at] = distance / 65536
        return distances
