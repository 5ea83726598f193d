"""The model of the Pico's flash cache, on a few instructions put in its flash."""

import struct

import pytest

from host_tests.helpers.emulated import needs_pico
from relay21_host.emulator.cache import MISS_NS, FlashCache
from relay21_host.emulator.pico import CPU_HZ, Pico

pytestmark = needs_pico

FLASH, CODE, WAY_BYTES = 0x10000000, 0x100, 8192
# ldr r3, [r0]; ldr r3, [r1]; ldr r3, [r2]; and back to the first: one line of code, and eight cycles
LOOP = struct.pack("<4H", 0x6803, 0x680B, 0x6813, 0xE7FB)


@pytest.mark.parametrize(("ways", "thrashes"), [((0, 1, 1), False), ((0, 1, 2), True)])
def test_two_lines_share_a_set_and_a_third_makes_every_load_miss(ways, thrashes):
    pico = Pico()
    pico.rp2040.flash[CODE : CODE + len(LOOP)] = LOOP
    registers = pico.rp2040.core.registers
    registers[0], registers[1], registers[2] = (FLASH + way * WAY_BYTES for way in ways)
    registers[15] = FLASH + CODE
    pico.cache = FlashCache(pico.rp2040, CPU_HZ)
    pico.run(1e-4)
    turns = 1e5 / (3 * MISS_NS + 8e9 / CPU_HZ)
    assert pico.cache.misses == (pytest.approx(3 * turns, rel=0.03) if thrashes else 3)
