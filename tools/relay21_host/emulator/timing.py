"""How long each sample takes on an emulated chip, measured from outside the firmware."""

from abc import ABC, abstractmethod

from relay21_host.emulator.ad7606 import AD7606
from relay21_host.emulator.pico import CPU_HZ, Pico
from relay21_host.emulator.stack import StackGauge

# A Cortex-M0+ takes about 15 cycles to enter an interrupt and as many to leave it. rp2040py counts neither.
_ENTRY_AND_EXIT_S = 32 / CPU_HZ
_TICK_NS = 500  # times are rounded up to this. A hook on the core would be exact, but halves the emulator's speed


class Stopwatch(ABC):
    """From the fall of BUSY to the end of the interrupt: the read, the wait for the interrupt, protection, the pins.

    `laps` holds (when BUSY fell, how long it took) in seconds, for each sample since `restart`.
    """

    def __init__(self, adc: AD7606) -> None:
        self._adc = adc
        self.laps: list[tuple[float, float]] = []
        self._unread = 0
        self.gauge: StackGauge | None = None  # only a Pico has one
        adc.listeners.append(self._start)

    def restart(self) -> None:
        self.laps = []
        self._unread = self._adc.unread

    def stop(self) -> None:
        """For good."""
        self._adc.listeners.remove(self._start)

    def figures(self, until_s: float = float("inf")) -> dict[str, float]:
        taken_us = [1e6 * taken_s for at_s, taken_s in self.laps if at_s <= until_s]
        return {
            "worst_us": round(max(taken_us, default=0), 1),
            "mean_us": round(sum(taken_us) / max(len(taken_us), 1), 1),
            "samples": len(taken_us),
            "lost_samples": self._adc.unread - self._unread,
        }

    @abstractmethod
    def _start(self) -> None:
        """BUSY has fallen."""


class PicoStopwatch(Stopwatch):
    def __init__(self, pico: Pico, adc: AD7606) -> None:
        super().__init__(adc)
        self._pico = pico
        self._alarm = pico.clock.create_alarm(self._look)
        self._since_s = 0.0
        self._entered = False

    def _start(self) -> None:
        if not self._entered:  # or the sample before is still being timed
            self._since_s = self._pico.time_s
            self._alarm.schedule(_TICK_NS)
            if self.gauge:
                self.gauge.before()

    def _look(self) -> None:
        if self._pico.in_sample_interrupt:
            self._entered = True
        elif self._entered:
            self._entered = False
            self.laps.append((self._since_s, self._pico.time_s - self._since_s + _ENTRY_AND_EXIT_S))
            if self.gauge:
                self.gauge.after()
            return
        self._alarm.schedule(_TICK_NS if self._entered else 20 * _TICK_NS)
