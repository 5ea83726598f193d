"""Tightens the Thumb code that mpy-cross emits for viper functions.

A board runs that code from its heap. As emitted for ARMv6-M, nearly half of it is padding for branches and copies
between registers and the stack. These textbook passes take that out, and change nothing else: the same loads, stores
and calls happen in the same order. A function with any instruction that `decode` does not know is left as it was.
"""

from relay21_host.thumb.container import rewrite_viper
from relay21_host.thumb.decode import UnknownCode, decode
from relay21_host.thumb.encode import encode
from relay21_host.thumb.passes import optimise


def tighten(mpy: bytes) -> bytes:
    """The same module, smaller and faster. Anything but an ARMv6-M .mpy of format 6 is returned unchanged."""
    return rewrite_viper(mpy, _tighten_function)


def _tighten_function(code: bytes) -> bytes:
    try:
        return encode(optimise(decode(code)))
    except UnknownCode:
        return code
