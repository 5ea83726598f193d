"""An emulated chip's littlefs partition, to and from a mapping of paths to contents."""

import posixpath
from collections.abc import Mapping
from typing import Any

from relay21_host.errors import require

BLOCK_BYTES = 4096
BLOCKS = 352
PARTITION = slice(0xA0000, 0xA0000 + BLOCKS * BLOCK_BYTES)
SHORT_DIRECTORIES = {"read_size": 256, "inline_max": 32, "metadata_max": 512}  # make a file quicker to find


def _mount(image: bytes | None, **layout: int) -> Any:
    littlefs = require("littlefs", "emulator")
    context = littlefs.UserContext(buffsize=BLOCKS * BLOCK_BYTES)
    if image is not None:
        context.buffer[:] = image
    version = 0x20000 if image is None else 0x20001  # every MicroPython reads 2.0, and a recent one then writes 2.1
    sizes = {"block_size": BLOCK_BYTES, "block_count": BLOCKS, "prog_size": 256}
    volume = littlefs.LittleFS(context=context, mount=False, disk_version=version, **sizes, **layout)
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
    volume = _mount(image)
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = posixpath.join(folder, name)
            with volume.open(path, "rb") as stream:
                files[path.lstrip("/")] = stream.read()
    volume.unmount()
    return files
