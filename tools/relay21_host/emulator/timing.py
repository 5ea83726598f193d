"""How long each sample takes on the emulated Pico, measured from outside the firmware."""

from relay21_host.emulator.ad7606 import AD7606, CONVERSION_NS
from relay21_host.emulator.pico import CPU_HZ, Pico

# A Cortex-M0+ takes about 15 cycles to enter an interrupt and as many to leave it. rp2040py counts neither.
_ENTRY_AND_EXIT_S = 32 / CPU_HZ


class Stopwatch:
    """From the fall of BUSY to the end of the interrupt: the wait for it, the SPI transfer, protection, the pins."""

    def __init__(self, pico: Pico, adc: AD7606) -> None:
        self._pico, self._adc = pico, adc
        pico.on_gpio_return = self._lap
        self.restart()

    def restart(self) -> None:
        self.samples = 0
        self._worst_s = self._total_s = 0.0
        self._unread = self._adc.unread

    def figures(self) -> dict[str, float]:
        return {
            "worst_us": round(1e6 * self._worst_s, 1),
            "mean_us": round(1e6 * self._total_s / max(self.samples, 1), 1),
            "samples": self.samples,
            "lost_samples": self._adc.unread - self._unread,
        }

    def _lap(self) -> None:
        if not self._adc.reads:
            return
        taken_s = self._pico.time_s - self._adc.reads[-1][0] - CONVERSION_NS * 1e-9 + _ENTRY_AND_EXIT_S
        self.samples += 1
        self._total_s += taken_s
        self._worst_s = max(self._worst_s, taken_s)
