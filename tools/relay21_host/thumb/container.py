"""Finds the viper functions in an .mpy file. The format is MicroPython's py/persistentcode.c."""

from collections.abc import Callable

_ARMV6M = 4
_BYTECODE, _NATIVE, _VIPER, _ASSEMBLER = range(4)
_STR, _BYTES, _TUPLE = 5, 6, 10


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 4

    def number(self) -> int:
        value = 0
        while True:
            byte = self.data[self.at]
            self.at += 1
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value

    def skip(self, length: int) -> None:
        self.at += length

    def skip_name(self) -> None:
        length = self.number()
        if not length & 1:  # else it is one of MicroPython's own names
            self.skip((length >> 1) + 1)

    def skip_constant(self) -> None:
        kind = self.number()
        if kind == _TUPLE:
            for _ in range(self.number()):
                self.skip_constant()
        elif kind >= _STR:
            self.skip(self.number() + (kind <= _BYTES))


def _number(value: int) -> bytes:
    groups = [value >> shift & 0x7F for shift in range(0, value.bit_length() or 1, 7)]
    return bytes([group | 0x80 for group in reversed(groups[1:])] + groups[:1])


def rewrite_viper(mpy: bytes, change: Callable[[bytes], bytes]) -> bytes:
    if mpy[:2] != b"M\x06" or mpy[2] >> 2 != _ARMV6M:
        return mpy
    reader = _Reader(mpy)
    names, constants = reader.number(), reader.number()
    for _ in range(names):
        reader.skip_name()
    for _ in range(constants):
        reader.skip_constant()
    return mpy[: reader.at] + _function(reader, change)


def _function(reader: _Reader, change: Callable[[bytes], bytes]) -> bytes:
    header = reader.number()
    kind, code = header & 3, reader.data[reader.at : reader.at + (header >> 3)]
    reader.skip(len(code))
    tail = reader.at
    for _ in range({_BYTECODE: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}[kind]):
        reader.number()
    children = reader.number() if header & 4 else 0
    if kind == _VIPER:
        code = change(code)
    written = _number(len(code) << 3 | header & 7) + code + reader.data[tail : reader.at]
    return written + b"".join(_function(reader, change) for _ in range(children))
