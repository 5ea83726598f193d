"""Code that is needed only for a moment. A board runs it from the heap, and has no room to keep it all."""

import sys

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_SHORT_OF_ROOM = sys.implementation.name == "micropython"


def drop(name: str) -> None:
    """Forget a module, so that the next collection frees it. Only on MicroPython: a PC has room."""
    if _SHORT_OF_ROOM:
        del sys.modules[name]
        package, _, child = name.rpartition(".")
        if package in sys.modules and hasattr(sys.modules[package], child):
            delattr(sys.modules[package], child)


def call(module: str, function: str, *args: "Any") -> "Any":
    """Import `relay21.<module>`, call one function, and drop every module that this brought in."""
    kept = list(sys.modules) if _SHORT_OF_ROOM else ()
    try:
        __import__("relay21." + module)
        return getattr(sys.modules["relay21." + module], function)(*args)
    finally:
        for name in list(sys.modules) if _SHORT_OF_ROOM else ():
            if name not in kept and name.startswith("relay21."):
                drop(name)
