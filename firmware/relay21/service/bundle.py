"""Lets MicroPython import from firmware.bin, the one file in which `deploy` installs all the compiled modules.

Loose files take several times as long to find, and do not fit a pyboard's flash. `deploy` installs this module outside
the package, as bundle.mpy, so it imports nothing from relay21.

The file: a version byte, a byte that is 1 if the modules are deflated, and the index's length in 2 bytes; then the
index, with the CRC-32 and the offset of each path; then the modules, each after a line that names those it needs.
Numbers are little-endian.
"""

import gc
import os
import struct
import sys
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATH = "firmware.bin"
FORMAT_VERSION = 1
WINDOW_BITS = 10
_ALIAS = "/_m.mpy"
_mounted: "Any" = None


class Bundle:
    """As much of a file system as `import` uses."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.stream: Any = None  # the module that `_ALIAS` stands for
        self._cramped = gc.mem_free() < 160_000  # type: ignore[attr-defined]
        with open(path, "rb") as stream:
            version, self._deflated, length = struct.unpack("<BBH", stream.read(4))
            self._index = stream.read(length)
        if version != FORMAT_VERSION:
            raise ValueError(path + " is of another release: deploy again")

    def mount(self, *_: object) -> None:
        pass

    def _find(self, path: str) -> int:
        at = -1 if path.endswith(".py") else self._index.find(struct.pack("<I", crc32(path.encode())))
        if at & 7:
            raise OSError(2)
        return at

    def stat(self, path: str) -> "tuple[int, ...]":
        if path != _ALIAS:
            self._find(path)
        return (0x8000 if path.endswith(".mpy") else 0x4000,) + (0,) * 9

    def seek(self, path: str) -> "list[str]":
        """Open `stream` at a module's code, and return the modules that it needs."""
        if self._cramped:
            gc.collect()  # so that the module lands beside what is live, and the free heap stays in one piece
        offset = struct.unpack_from("<I", self._index, self._find(path) + 4)[0]
        self.stream = open(self._path, "rb")
        self.stream.seek(offset)
        return self.stream.readline().decode().split()

    def open(self, path: str, mode: str) -> object:
        if path != _ALIAS:
            self.seek(path)
        stream, self.stream = self.stream, None  # a .mpy says where it ends, and the loader closes the stream
        if self._deflated:
            import deflate  # type: ignore[import-not-found]

            return deflate.DeflateIO(stream, deflate.RAW, WINDOW_BITS, True)
        return stream


def load_module(name: str) -> object:
    """Import under one alias, so that MicroPython keeps no name. What a module needs comes first, so none nests."""
    waiting = [name]
    while name not in sys.modules:
        needs = _mounted.seek("/" + waiting[-1].replace(".", "/") + ".mpy")
        for needed in needs:
            if needed not in sys.modules:
                _mounted.stream.close()
                waiting.append(needed)
                break
        else:
            sys.modules.pop("_m", None)
            sys.modules[waiting.pop()] = __import__("_m")
            sys.modules.pop("_m", None)
    return sys.modules[name]


def install() -> None:
    import vfs  # type: ignore[import-not-found]

    global _mounted
    _mounted = Bundle(os.getcwd().rstrip("/") + "/" + PATH)
    del Bundle.__init__  # to free its code
    vfs.mount(_mounted, "/r")
    sys.path.insert(0, "/r")
