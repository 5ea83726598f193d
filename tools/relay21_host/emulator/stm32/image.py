"""Finding and loading the stock MicroPython image that the emulated STM32 boots."""

import functools
import os
import struct
from array import array
from pathlib import Path

from relay21_host.errors import InputError

FLASH, RAM = 0x08000000, 0x20000000
_FLASH_BYTES = 512 << 10
_STACK_BYTES = 16 << 10
_VARIANT = "V31_FLASH_8M"  # its files are on a flash chip, which has room for the full build
_NAME = f"WEACT_F411_BLACKPILL-{_VARIANT}-20250911-v1.26.1.hex"  # the documented figures were measured on this
_REMEDY = f"Fetch {_NAME} from micropython.org/download/WEACT_F411_BLACKPILL"
_LARGEST_BYTES = 4 << 20
_DATA, _END, _UPPER_ADDRESS = 0, 1, 4  # Intel HEX's kinds of line


def find_image() -> Path:
    """The image named by RELAY21_STM32_IMAGE, or else the one in relay21's cache. Never downloads."""
    if named := os.environ.get("RELAY21_STM32_IMAGE"):
        path = Path(named).expanduser()
        if not path.is_file():
            raise InputError(f"{path}: RELAY21_STM32_IMAGE names no file. Correct it, or unset it to use the cache")
        return path
    cache = Path(os.environ.get("RELAY21_CACHE") or Path.home() / ".cache" / "relay21")
    found = sorted(cache.glob(f"WEACT_F411_BLACKPILL-{_VARIANT}-*.hex"), key=lambda path: (path.name == _NAME, path))
    if not found:
        raise InputError(
            f"the emulated STM32 needs a MicroPython image. {_REMEDY}, and put it in {cache} "
            "or set RELAY21_STM32_IMAGE to it"
        )
    return found[-1]


@functools.cache
def load_image(path: Path, ram_bytes: int) -> bytes:
    """The flash's content, changed to use so much RAM. The stack stays at the top, so the heap gets the difference."""
    try:
        flash = _from_hex(path)
    except ValueError as problem:
        raise InputError(f"{path}: not a complete .hex image for an STM32F411 ({problem}). {_REMEDY}") from None
    if _VARIANT.encode() not in flash:
        raise InputError(f"{path}: this is not MicroPython for the WeAct F411, in its variant {_VARIANT}. {_REMEDY}")
    (stack_top,) = struct.unpack_from("<I", flash)
    ram_end = stack_top + 8
    moved = {address: address + RAM + ram_bytes - ram_end for address in (ram_end, stack_top, stack_top - _STACK_BYTES)}
    return array("I", [moved.get(word, word) for word in array("I", flash)]).tobytes()


def _from_hex(path: Path) -> bytes:
    if path.stat().st_size > _LARGEST_BYTES:
        raise ValueError("it is too large")
    flash, upper = bytearray(b"\xff" * _FLASH_BYTES), 0
    for number, text in enumerate(path.read_text(encoding="utf-8-sig", errors="replace").split(), 1):
        try:
            line = bytes.fromhex(text.removeprefix(":"))
        except ValueError:
            line = b""
        if len(line) < 5 or len(line) != line[0] + 5 or sum(line) % 256:
            raise ValueError(f"line {number} is not Intel HEX")
        kind, data = line[3], line[4:-1]
        if kind == _UPPER_ADDRESS:
            upper = int.from_bytes(data) << 16
        elif kind == _DATA:
            at = upper + int.from_bytes(line[1:3]) - FLASH
            if not 0 <= at <= _FLASH_BYTES - len(data):
                raise ValueError(f"line {number} lies outside the flash")
            flash[at : at + len(data)] = data
        elif kind == _END:
            return bytes(flash)
    raise ValueError("it is cut short")
