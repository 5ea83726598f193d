"""What the tests on the emulated Pico share."""

import pytest

from relay21_host.emulator.image import find_image
from relay21_host.errors import InputError, require


def _missing():
    try:
        for module in ("rp2040py", "littlefs", "mpy_cross"):
            require(module, "emulator")
        find_image()
    except InputError as problem:
        return str(problem)
    return ""


needs_pico = pytest.mark.skipif(bool(_missing()), reason=_missing())
