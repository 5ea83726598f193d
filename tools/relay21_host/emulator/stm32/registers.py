"""The peripherals' address space. A register keeps what is written to it, unless a model has taken it over."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

DMA_PAGE = range(0x40026000, 0x40027000)  # left to spi.py
_PERIPHERALS = 0x40000000
_BIT_BAND = range(0x42000000, 0x43000000)  # a word for each bit of the peripherals
_SPACES = (range(_PERIPHERALS, DMA_PAGE.start), range(0x50000000, 0x50040000), range(0xE0000000, 0xE0100000))


class Registers:
    """A function in `readers` gives a register's value. One in `writers` is called after a write to it."""

    def __init__(self) -> None:
        self.values: defaultdict[int, int] = defaultdict(int)
        self.readers: dict[int, Callable[[], int]] = {}
        self.writers: dict[int, Callable[[int], None]] = {}

    def map(self, uc: Any) -> None:
        for space in _SPACES:
            uc.mmio_map(space.start, len(space), self._read, space.start, self._write, space.start)
        uc.mmio_map(_BIT_BAND.start, len(_BIT_BAND), self._read_bit, None, self._write_bit, None)

    def _read(self, _: object, offset: int, size: int, base: int) -> int:
        address = base + offset & ~3
        reader = self.readers.get(address)
        value = reader() if reader else self.values[address]
        return value if size == 4 else value >> 8 * (offset & 3) & (1 << 8 * size) - 1

    def _write(self, _: object, offset: int, size: int, value: int, base: int) -> None:
        address = base + offset & ~3
        if size < 4:
            shift = 8 * (offset & 3)
            value = self.values[address] & ~((1 << 8 * size) - 1 << shift) | value << shift
        self.values[address] = value
        if writer := self.writers.get(address):
            writer(value)

    def _read_bit(self, uc: object, offset: int, *_: object) -> int:
        return self._read(uc, offset >> 5 & ~3, 4, _PERIPHERALS) >> (offset >> 2 & 31) & 1

    def _write_bit(self, uc: object, offset: int, _: int, value: int, __: object) -> None:
        word, bit = offset >> 5 & ~3, offset >> 2 & 31
        self._write(uc, word, 4, self.values[_PERIPHERALS + word] & ~(1 << bit) | (value & 1) << bit, _PERIPHERALS)
