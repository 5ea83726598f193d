"""What the tests on the emulated chips share."""

from pathlib import Path

import numpy as np
import pytest

from relay21_host.bench.network import Network
from relay21_host.emulator import image as pico_image
from relay21_host.emulator.stm32 import image as stm32_image
from relay21_host.errors import InputError, require
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms


def _missing(emulator, find_image):
    try:
        for module in (emulator, "littlefs", "mpy_cross"):
            require(module, "emulator")
        find_image()
    except InputError as problem:
        return str(problem)
    return ""


needs_pico = pytest.mark.emulated.with_args(missing=_missing("rp2040py", pico_image.find_image))
needs_stm32 = pytest.mark.emulated.with_args(missing=_missing("unicorn", stm32_image.find_image))
BOTH_CHIPS = [pytest.param("pico", marks=needs_pico), pytest.param("stm32", marks=needs_stm32)]


def shot_counts(settings, shot):
    """A bench shot as a source of ADC counts, and its inception. The load goes on for ever on both sides."""
    network, cycle_s = Network(settings, shot), 1 / settings.frequency_hz
    values = network.values(np.arange(round((network.length_s + 0.05) * 128 / cycle_s)) * cycle_s / 128)
    front_end = FrontEnd(Waveforms(values, 128 / cycle_s, Path("shot")), settings)

    def source(time_s):
        return front_end.counts(time_s if -cycle_s < time_s < front_end.end_s else time_s % cycle_s - 9 * cycle_s)

    return source, network.inception_s
