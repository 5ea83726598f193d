"""Runs on the board, as bundle.mpy: loads the compact build's parts from firmware.bin.

Every part is imported under one alias, from a file system that holds nothing else, so MicroPython keeps no name for it.
"""

import gc
import os
import sys

import deflate
import vfs

_WINDOW_BITS = 8  # the least that DeflateIO takes: a crowded heap may have no larger block
_path = os.getcwd().rstrip("/") + "/firmware.bin"
_resident: "dict[int | str, object]" = {}


class _OneFile:
    number = 0  # of the part that the alias stands for

    def mount(self, *_: object) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        if path != "/_m.mpy":
            raise OSError(2)
        return (0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0)

    def open(self, *_: object) -> object:
        stream = open(_path, "rb")
        stream.seek(4 * self.number)
        stream.seek(int.from_bytes(stream.read(4), "little"))
        return deflate.DeflateIO(stream, deflate.RAW, _WINDOW_BITS, True)


def load(part: "int | str") -> object:
    """A part given by its number stays for ever. One named "relay21.NUMBER" goes when the service unloads modules."""
    module = _resident.get(part) or sys.modules.get(part)  # type: ignore[arg-type]
    if not module:
        if isinstance(part, int):  # the relay is being set up, and has no room for all the set-up code at once
            for name in list(sys.modules):
                if name.startswith("relay21."):
                    del sys.modules[name]
        gc.collect()  # so that the part lands beside what is live, and the free heap stays in one piece
        _OneFile.number = part if isinstance(part, int) else int(part.split(".")[1])
        sys.modules.pop("_m", None)  # of a part that needs this one as it loads
        module = __import__("_m")
        sys.modules.pop("_m", None)
        (_resident if isinstance(part, int) else sys.modules)[part] = module  # type: ignore[index]
    return module


vfs.mount(_OneFile(), "/r")
sys.path.insert(0, "/r")
