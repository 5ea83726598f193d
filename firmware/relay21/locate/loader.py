"""Runs one module of this package and, on a board, drops it again: together they would not fit the heap."""

import sys

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_PACKAGE = "relay21.locate."


def call(module: str, function: str, *args: "Any") -> "Any":
    kept = [name for name in sys.modules if name.startswith(_PACKAGE)]
    try:
        __import__(_PACKAGE + module)
        return getattr(sys.modules[_PACKAGE + module], function)(*args)
    finally:
        if sys.implementation.name == "micropython":
            for name in [name for name in sys.modules if name.startswith(_PACKAGE) and name not in kept]:
                del sys.modules[name]
                delattr(sys.modules[_PACKAGE[:-1]], name[len(_PACKAGE) :])
