"""The viper names, so that CPython can run the kernels as they are written.

MicroPython's compiler matches `const`, `micropython.viper` and the pointer types by their text, so on a board these
stand-ins are never called. CPython's integers do not wrap: a test checks that no kernel relies on it.
"""

import sys

TYPE_CHECKING = False

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any, TypeAlias, TypeVar

    T = TypeVar("T")
    ptr8: TypeAlias = "bytearray | array[int] | memoryview"
    ptr16: TypeAlias = "array[int] | memoryview"
    ptr32: TypeAlias = "array[int] | memoryview"

    def const(value: T) -> T: ...

    class _MicroPython:
        def viper(self, function: T) -> T: ...
        def native(self, function: T) -> T: ...
        def __getattr__(self, name: str) -> Callable[..., Any]: ...

    micropython = _MicroPython()
else:
    ptr8 = ptr16 = ptr32 = None

    def const(value: object) -> object:
        return value

    if sys.implementation.name == "micropython":
        import micropython
    else:

        class micropython:
            viper = native = staticmethod(const)
