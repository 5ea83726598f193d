"""The cache through which an RP2040 reads its flash, and so runs MicroPython. rp2040py has none.

It has 16 kB in two ways of 8-byte lines. This runs the processor one instruction at a time, and adds the time of each
miss, by a fetch or by a load. That is several times slower, so it is for a short run.
"""

from typing import Any

MISS_NS = 448  # a line of quad-SPI flash at half the processor's clock: 28 clocks
_SETS = 1024
_FLASH = 0x10  # the top byte of a cached address
_PC = 15

Load = tuple[int, int | None, int, int]  # its address is one register, perhaps another, and an offset; and its bytes


class FlashCache:
    def __init__(self, rp2040: Any, cpu_hz: float) -> None:
        self._rp2040, self._cycle_ns = rp2040, 1e9 / cpu_hz
        self._loads = [_load(word) for word in range(0x10000)]
        self._newer, self._older = [0] * _SETS, [0] * _SETS
        self.misses = 0

    def execute(self, owner: Any) -> None:
        """Until `owner.stopped`."""
        core, clock, word_at = self._rp2040.core, self._rp2040.clock, self._rp2040.read_uint16
        registers, step, tick, loads, newer = (
            core.registers,
            core.execute_instruction,
            clock.tick,
            self._loads,
            self._newer,
        )
        while not owner.stopped:
            if core.waiting:
                tick(clock.nanos_to_next_alarm)
                continue
            pc, missed = registers[_PC], 0
            if pc >> 24 == _FLASH and newer[pc >> 3 & _SETS - 1] != pc >> 3:
                missed = self._read(pc >> 3)
            if load := loads[word_at(pc & ~1)]:
                base, index, offset, size = load
                address = (pc + 4 & ~3 if base == _PC else registers[base]) + offset
                address += 0 if index is None else registers[index]
                if address >> 24 & 255 == _FLASH:
                    address &= 0xFFFFFFFF
                    missed += sum(map(self._read, range(address >> 3, (address + size + 7) >> 3)))
            tick(step() * self._cycle_ns + missed * MISS_NS)

    def _read(self, line: int) -> bool:
        """Whether it missed. The line that was used longest ago makes room."""
        at = line % _SETS
        if self._newer[at] == line:
            return False
        missed = self._older[at] != line
        self._older[at], self._newer[at] = self._newer[at], line
        self.misses += missed
        return missed


def _load(word: int) -> Load | None:
    """What a Thumb instruction reads, but for the stack."""
    base, group = word >> 3 & 7, word >> 11
    if group == 0b01001:
        return _PC, None, 4 * (word & 255), 4
    if word >> 12 == 0b0101 and word >> 9 & 7 >= 3:
        return base, word >> 6 & 7, 0, 1
    if size := {0b01101: 4, 0b01111: 1, 0b10001: 2}.get(group):
        return base, None, size * (word >> 6 & 31), size
    if group == 0b11001:
        return word >> 8 & 7, None, 0, 4 * (word & 255).bit_count()
    return None
