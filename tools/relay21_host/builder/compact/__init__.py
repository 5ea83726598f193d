"""The compact build, for a board with about 100 kB of heap: the same firmware with fewer modules, squeezed.

MicroPython runs code from its heap, and never frees a name. So the build resolves every import (`program`), and cuts
what is left into parts that the board loads on first use (`parts`, `loader`). An element that is switched off stays in
flash and takes no heap. The firmware's source knows nothing of this, and tracebacks have no names or lines.
"""

import functools
import struct
import zlib
from itertools import accumulate
from pathlib import Path

from relay21.settings import Settings
from relay21_host.builder.compact.parts import Linked, link
from relay21_host.builder.compiler import compile_source, firmware_sources
from relay21_host.builder.program import CannotLink, Program
from relay21_host.errors import InputError
from relay21_host.resources import FIRMWARE_MAIN

# The floating-point locators, and the telegrams that feed them and the two-ended zone
LEFT_OUT = ("relay21.locate", "relay21.fault.phasors", "relay21.link.exchange")
# What runs only once for each record, or at boot. Elsewhere, kernels and classes stay loaded.
_BACKGROUND = ("relay21.fault", "relay21.service.selftest")
_WINDOW_BITS = 9  # zlib then looks back 250 bytes at most, which is within loader.py's window
_LOADER = Path(__file__).with_name("loader.py")

_NO_LOCATOR = "the board reports Eq. 13 alone, which does not use it. `relay21 events` does, on the PC"
_FOR_THE_LOCATORS = (
    "line.central_phase",
    "line.sections",
    "line.towers",
    "sources.local_z1_ohm",
    "sources.remote_z1_ohm",
    "parallel.state",
)


def unserved(settings: Settings) -> list[str]:
    """A sentence for each setting that this build cannot serve."""
    sentences = [f"{name}: {_NO_LOCATOR}" for name in _FOR_THE_LOCATORS if settings[name]]
    if settings["link.enabled"] and settings["link.resistance_compensation"]:
        sentences.append(
            "link.resistance_compensation: the compact build has no two-ended zone, so neither end of the line will "
            "trip by it. The permissive scheme works. Set it to false, or use a Pico"
        )
    return sentences


@functools.cache
def linked_firmware() -> Linked:
    sources = {"main": FIRMWARE_MAIN.read_text(encoding="utf-8")}
    sources |= {module: text for module, (_, text) in firmware_sources().items()}
    try:
        return link(Program(sources, LEFT_OUT), _BACKGROUND)
    except (CannotLink, SyntaxError) as problem:
        raise InputError(f"the firmware gives no compact build: {problem}. Correct it, and try again") from None


def firmware_files() -> dict[str, bytes]:
    """firmware.bin is each part's offset, as four little-endian bytes, and then the parts as deflated .mpy files."""
    linked = linked_firmware()
    parts = [zlib.compress(compile_source(part, "", small=True), 9, -_WINDOW_BITS) for part in linked.parts]
    offsets = accumulate(map(len, parts[:-1]), initial=4 * len(parts))
    return {
        "bundle.mpy": compile_source(_LOADER.read_text(encoding="utf-8"), _LOADER.name, small=True),
        "firmware.bin": struct.pack(f"<{len(parts)}I", *offsets) + b"".join(parts),
        "main.py": f"# Starts relay21's compact build.\n{linked.main}\n".encode(),
    }
