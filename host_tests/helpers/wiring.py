"""Every way to leave out one of the ADC's wires or to swap two, and what the board then sees."""

import itertools
from dataclasses import dataclass

# The board's names, and the module's
WIRES = {"convst": "CONVST", "busy": "BUSY", "adc_reset": "RESET", "cs": "CS", "sck": "RD/SCLK", "miso": "DB7"}
_FLOATING_COUNTS = 6500  # an open input rises to about 2 V


@dataclass(frozen=True)
class Miswiring:
    """One wire that is missing, or two that are swapped. Either way, neither end of such a wire gets its signal."""

    wires: tuple[str, ...]

    def __str__(self):
        return "-".join(self.wires)

    @property
    def adc_failure(self):
        """As the ADC models name it. With no clock or no driver, the data line holds one level."""
        return "silent" if {"convst", "busy", "adc_reset"} & set(self.wires) else "low"

    @property
    def floating(self):
        """The board's inputs that nothing drives. The ADC drives DB7 only while its CS is low."""
        return {name for name, needs in (("busy", {"busy"}), ("miso", {"miso", "cs"})) if needs & set(self.wires)}

    def is_named_in(self, text):
        return any(WIRES[wire] in text for wire in self.wires)


MISWIRINGS = [Miswiring(wires) for count in (1, 2) for wires in itertools.combinations(WIRES, count)]


def with_open_input(source, channel):
    return lambda time_s: [_FLOATING_COUNTS if at == channel else count for at, count in enumerate(source(time_s))]


def with_swapped_inputs(source, one, other):
    order = [{one: other, other: one}.get(at, at) for at in range(6)]
    return lambda time_s: [source(time_s)[at] for at in order]
