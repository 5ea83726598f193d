"""Runs one module of this package and, on a board, drops it again: together they would not fit the heap."""

import sys

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_PACKAGE = "relay21.locate"


def call(module: str, function: str, *args: "Any") -> "Any":
    package = sys.modules[_PACKAGE]
    kept = list(package.__dict__)
    try:
        return getattr(__import__(_PACKAGE + "." + module, None, None, (function,)), function)(*args)
    finally:
        if sys.implementation.name == "micropython":
            for name in list(package.__dict__):
                if name not in kept:
                    delattr(package, name)
                    del sys.modules[_PACKAGE + "." + name]
