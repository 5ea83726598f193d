"""An emulated chip's littlefs partition, to and from a mapping of paths to contents."""

import posixpath
from collections.abc import Mapping
from typing import Any

from relay21_host.errors import require

BLOCK_BYTES = 4096
BLOCKS = 352
PARTITION = slice(0xA0000, 0xA0000 + BLOCKS * BLOCK_BYTES)
_OLDEST_VERSION, _NEWEST_VERSION = 0x20000, 0x20001  # every MicroPython reads 2.0, and a recent one then writes 2.1
# Short directories make a file quicker to find. An upgrade from 2.0 would move the superblock's sizes from where the
# stm32 port looks for them at boot.
STM32_LAYOUT = {"read_size": 256, "inline_max": 32, "metadata_max": 512, "disk_version": _NEWEST_VERSION}


def _mount(image: bytes | None, disk_version: int = _OLDEST_VERSION, **layout: int) -> Any:
    littlefs = require("littlefs", "emulator")
    context = littlefs.UserContext(buffsize=BLOCKS * BLOCK_BYTES)
    if image is not None:
        context.buffer[:] = image
    sizes = {"block_size": BLOCK_BYTES, "block_count": BLOCKS, "prog_size": 256}
    volume = littlefs.LittleFS(context=context, mount=False, disk_version=disk_version, **sizes, **layout)
    if image is None:
        volume.format()
    volume.mount()
    return volume


def pack(files: Mapping[str, bytes], **layout: int) -> bytes:
    volume = _mount(None, **layout)
    for path, content in files.items():
        if folder := posixpath.dirname(path):
            volume.makedirs(folder, exist_ok=True)
        with volume.open(path, "wb") as stream:
            stream.write(content)
    volume.unmount()
    return bytes(volume.context.buffer)


def unpack(image: bytes) -> dict[str, bytes]:
    volume = _mount(image, _NEWEST_VERSION)
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = posixpath.join(folder, name)
            with volume.open(path, "rb") as stream:
                files[path.lstrip("/")] = stream.read()
    volume.unmount()
    return files
