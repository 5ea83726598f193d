"""The stretch of a capture that the locators use, and its phasors. `steady.py` chooses it."""

from array import array

from relay21 import bus


class Window:
    """Frame numbers in the capture. Phasors are peak counts in Q8, referred to frame 0.

    `end` is the first frame that no longer belongs to the window's state of the fault. `steady` is False when no run
    was found, and the window is merely the calmest single cycle.
    """

    def __init__(self) -> None:
        self.inception = self.start = self.length = self.end = self.pre_start = self.pre_length = 0
        self.steady = False
        self.fault = bus.words(12)
        self.prefault = bus.words(12)

    def fault_phasors(self) -> "list[complex]":
        return _as_complex(self.fault)

    def prefault_phasors(self) -> "list[complex]":
        return _as_complex(self.prefault)


def _as_complex(parts: "array[int]") -> "list[complex]":
    return [complex(parts[at] / 256, parts[at + 1] / 256) for at in range(0, 12, 2)]
