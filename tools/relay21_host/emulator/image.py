"""Finding the stock MicroPython image that the emulated Pico boots."""

import os
import re
from pathlib import Path

from relay21_host.errors import InputError, require

VERSION = "1.25.0"  # the release that the documented figures were measured on
OLDEST = (1, 23, 0)  # the first to load the .mpy format that mpy-cross writes
_MAGIC = b"UF2\n"
_LARGEST_BYTES = 4 << 20


def _cached() -> Path | None:
    releases = {}
    for path in (Path.home() / ".cache" / "rp2040py").glob("RPI_PICO-*.uf2"):
        if match := re.search(r"-v(\d+)\.(\d+)\.(\d+)\.uf2$", path.name):
            releases[tuple(map(int, match.groups()))] = path
    preferred = tuple(map(int, VERSION.split(".")))
    if preferred in releases:
        return releases[preferred]
    return releases[max(releases)] if releases and max(releases) >= OLDEST else None


def find_image() -> Path:
    """The image named by RELAY21_UF2, or else the one in the emulator's cache. Never downloads."""
    named = os.environ.get("RELAY21_UF2")
    path = Path(named).expanduser() if named else _cached()
    if path is None:
        raise InputError(
            "the emulated Pico needs a MicroPython image. Run `relay21 emulate --download-image` once, "
            "or set RELAY21_UF2 to a RPI_PICO .uf2 file from micropython.org"
        )
    if not path.is_file():
        raise InputError(f"{path}: RELAY21_UF2 names no file. Correct it, or unset it to use the cache")
    with path.open("rb") as stream:
        if stream.read(4) != _MAGIC or path.stat().st_size % 512 or path.stat().st_size > _LARGEST_BYTES:
            raise InputError(f"{path}: not a complete UF2 image for the Pico. Download it again from micropython.org")
    return path


def download_image() -> Path:
    """Fetch the image from micropython.org into the emulator's cache."""
    firmware = require("rp2040py.utils.firmware_retrieve", "emulator")
    try:
        path = firmware.retrieve(firmware.MICROPYTHON, VERSION, "pico")
    except OSError:
        path = None
    if path is None:
        raise InputError(
            f"could not download MicroPython {VERSION} from micropython.org. "
            "Check the network, or fetch the RPI_PICO .uf2 file yourself and set RELAY21_UF2 to it"
        )
    return Path(path)
