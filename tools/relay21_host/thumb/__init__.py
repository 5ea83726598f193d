"""Tightens the Thumb code that mpy-cross emits for viper functions.

A board runs that code from its heap. As emitted for ARMv6-M, more than half of it is padding for branches and copies
between registers and the stack. These textbook passes take that out. A kernel's own loads, stores and calls still
happen in the same order, and the result uses only ARMv6-M, so it runs on every Cortex-M.

A function with an instruction that `decode` does not know, or a call that `runtime` does not, is left as it was. That
is so of any function that reads a global.
"""

from relay21_host.thumb.container import rewrite_viper
from relay21_host.thumb.decode import decode
from relay21_host.thumb.encode import encode
from relay21_host.thumb.instruction import UnknownCode
from relay21_host.thumb.operands import fit_operands
from relay21_host.thumb.passes import optimise
from relay21_host.thumb.registers import allocate
from relay21_host.thumb.runtime import expand_calls


def tighten(mpy: bytes, small: bool = False) -> bytes:
    """The same module, smaller and faster; with `small`, size comes first.

    Anything but an ARMv6-M .mpy of format 6 is returned unchanged.
    """
    return rewrite_viper(mpy, lambda code: tighten_function(code, small))


def tighten_function(code: bytes, small: bool = False) -> bytes:
    try:
        return encode(allocate(fit_operands(optimise(expand_calls(decode(code), small)))))
    except UnknownCode:
        return code
