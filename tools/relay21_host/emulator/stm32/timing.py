"""How long each sample takes on the emulated STM32, and in how many instructions."""

import math

from relay21_host.emulator.ad7606 import AD7606
from relay21_host.emulator.stm32 import Stm32
from relay21_host.emulator.stm32.gpio import PIN_INTERRUPTS
from relay21_host.emulator.timing import Stopwatch


class Stm32Stopwatch(Stopwatch):
    """The instructions are all those from the interrupt's entry to its return, other interrupts included."""

    def __init__(self, chip: Stm32, adc: AD7606, busy_pin: str) -> None:
        super().__init__(adc)
        self._chip, self._interrupt = chip, PIN_INTERRUPTS[int(busy_pin[1:])]
        self._since_s = 0.0
        self._instructions: list[int] = []  # of each lap
        chip.core.on_return = self._finish

    def restart(self) -> None:
        super().restart()
        self._instructions = []

    def stop(self) -> None:
        super().stop()
        self._chip.core.on_return = None

    def figures(self, until_s: float = math.inf) -> dict[str, float]:
        figures = super().figures(until_s)
        counts = self._instructions[: int(figures["samples"])] or [0]
        return figures | {"worst_instructions": max(counts), "mean_instructions": round(sum(counts) / len(counts))}

    def _start(self) -> None:
        if not self._chip.core.is_in(self._interrupt):  # or the sample before is still being timed
            self._since_s = self._chip.time_s

    def _finish(self, interrupt: int, instructions: int) -> None:
        if interrupt == self._interrupt:
            self.laps.append((self._since_s, self._chip.time_s - self._since_s))
            self._instructions.append(instructions)
