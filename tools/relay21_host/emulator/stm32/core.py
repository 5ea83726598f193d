"""A Cortex-M4 on unicorn, with the clock and the interrupt controller that unicorn lacks.

Every instruction takes one cycle. An interrupt is a call with the whole context saved aside: its frame's room on the
stack is left blank.
"""

import ctypes
import heapq
import itertools
import struct
from collections.abc import Callable
from typing import Any

from relay21_host.emulator.chip import ChipError
from relay21_host.emulator.stm32.image import FLASH, RAM
from relay21_host.emulator.stm32.registers import Registers
from relay21_host.errors import InputError, require

CPU_HZ = 96_000_000
CYCLE_NS = 1e9 / CPU_HZ
SYSTICK, _PENDSV = -1, -2  # as interrupt numbers

_SYSTEM_MEMORY = 0x1FFF0000  # the boot loader's and the serial number's place, blank here
_RETURN = _SYSTEM_MEMORY  # a handler returns to a WFI at this address
_WFI, _ENDLESS_LOOP = b"\x30\xbf", b"\xfe\xe7"
_FRAME_BYTES = 104  # with the floating-point registers
_ENTRY_CYCLES, _EXIT_CYCLES = 12, 10
_THREAD_PRIORITY = 256  # below that of any interrupt
_LONGEST_MASKED_STEP = 32  # instructions

_SET_ENABLE, _CLEAR_ENABLE, _SET_PENDING, _CLEAR_PENDING = range(0xE000E100, 0xE000E300, 0x80)
_PRIORITIES, _SYSTEM_PRIORITIES_END = 0xE000E400, 0xE000ED24
_ICSR, _PENDSVSET = 0xE000ED04, 1 << 28
_SOFTWARE_TRIGGER = 0xE000EF00


class _Alarm:
    def __init__(self, core: "Core", callback: Callable[[], None]) -> None:
        self._core, self.callback = core, callback
        self.ticket: int | None = None  # of its one valid entry in the queue

    def schedule(self, delta_ns: float) -> None:
        self.ticket = self._core.enqueue(self, delta_ns)

    def cancel(self) -> None:
        self.ticket = None


class Core:
    """`on_return` is told of each interrupt that ends: its number, and the instructions since it began."""

    def __init__(self, image: bytes, ram_bytes: int, registers: Registers) -> None:
        unicorn = require("unicorn", "emulator")
        self._arm = arm = require("unicorn.arm_const", "emulator")
        self._error = unicorn.UcError
        self._uc = uc = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        uc.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        self._image, self._registers = image, registers
        uc.mem_map(FLASH, len(image), unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        uc.mem_write(FLASH, image)
        uc.mem_map(_SYSTEM_MEMORY, 0x8000, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        uc.mem_write(_RETURN, _WFI + _ENDLESS_LOOP)
        self.ram = self.map_memory(RAM, ram_bytes)
        registers.map(uc)
        self._executed, self._limit = _counter_and_limit(uc, _RETURN + len(_WFI))

        # unicorn's Python wrappers take longer than its work, so the few calls of every interrupt go straight to C.
        self._c, self._handle = require("unicorn.unicorn_py3.unicorn", "emulator").uclib, uc._uch
        self._word = ctypes.c_uint32()
        self._word_address = ctypes.byref(self._word)
        uc.reg_write(arm.UC_ARM_REG_LR, _RETURN | 1)
        self._fresh_context = uc.context_save()
        self._saved_contexts = [uc.context_save() for _ in range(16)]  # one for each level of priority

        self.instructions = 0
        self.on_return: Callable[[int, int], None] | None = None
        self._slice_start_ns = 0.0
        self._queue: list[tuple[float, int, _Alarm]] = []
        self._tickets = itertools.count()
        self._pending: set[int] = set()
        self._enabled: set[int] = set()
        self._active: list[tuple[int, int, int, int]] = []  # number, priority, where to go back, instructions so far
        self._connect_interrupt_controller()

    def reset(self) -> None:
        stack, self._pc = struct.unpack_from("<II", self._image)
        self._uc.context_restore(self._fresh_context)
        self._uc.reg_write(self._arm.UC_ARM_REG_SP, stack)
        self._pending.clear()
        self._active.clear()
        self._enabled.clear()
        self._enabled.update((SYSTICK, _PENDSV))
        self._asleep, self._masked_step = False, 1

    def map_memory(self, address: int, size: int) -> memoryview:
        memory = (ctypes.c_uint8 * size)()
        self._uc.mem_map_ptr(address, size, require("unicorn", "emulator").UC_PROT_ALL, memory)
        return memoryview(memory).cast("B")

    def memory(self, address: int, size: int) -> memoryview:
        """What a DMA stream sees."""
        if address >= RAM:
            return self.ram[address - RAM : address - RAM + size]
        return memoryview(self._image)[address - FLASH : address - FLASH + size]

    @property
    def nanos(self) -> float:
        return self._slice_start_ns + self._executed.value * CYCLE_NS

    def create_alarm(self, callback: Callable[[], None]) -> _Alarm:
        return _Alarm(self, callback)

    def enqueue(self, alarm: _Alarm, delta_ns: float) -> int:
        ticket = next(self._tickets)
        heapq.heappush(self._queue, (self.nanos + delta_ns, ticket, alarm))
        self._limit.value = min(self._limit.value, self._executed.value + int(delta_ns / CYCLE_NS))
        return ticket

    def stall(self, delta_ns: float) -> None:
        """Let time pass, in place of a loop that polls a peripheral."""
        self._slice_start_ns += delta_ns
        self.end_slice()

    def end_slice(self) -> None:
        """Return from `step` after this instruction. unicorn's own stop would leave it half done."""
        self._limit.value = self._executed.value

    def pend(self, number: int) -> None:
        self._pending.add(number)
        self._limit.value = self._executed.value

    def is_in(self, interrupt: int) -> bool:
        return any(active[0] == interrupt for active in self._active)

    def step(self) -> None:
        """Ring one alarm that is due; or else run, or sleep, until the next."""
        due_ns, ticket, alarm = self._queue[0]
        now_ns = self._slice_start_ns
        if due_ns <= now_ns:
            heapq.heappop(self._queue)
            if ticket == alarm.ticket:
                self._slice_start_ns = due_ns  # so that a periodic alarm does not drift
                alarm.callback()
                self._slice_start_ns = now_ns
            return
        count = int((due_ns - now_ns) / CYCLE_NS) + 1
        if self._pending and self._take_interrupt():
            count = min(count, self._masked_step)
            self._masked_step = min(self._masked_step + 1, _LONGEST_MASKED_STEP)
        if self._asleep:
            self._slice_start_ns = due_ns
        else:
            self._run(count)

    def _run(self, count: int) -> None:
        try:
            self._uc.emu_start(self._pc | 1, 0, 0, count)
        except self._error as problem:
            address = self._read(self._arm.UC_ARM_REG_PC)
            raise ChipError(f"the emulated STM32 had a hard fault at {address:#x}: {problem}") from None
        executed, self._executed.value = self._executed.value, 0
        halted = executed <= self._limit.value
        executed -= not halted  # the one that passed the limit was counted, and not run
        self.instructions += executed
        self._slice_start_ns += executed * CYCLE_NS
        self._pc = self._read(self._arm.UC_ARM_REG_PC)
        if self._pc == _RETURN + len(_WFI):
            self._return()
        elif halted:
            self._asleep, self._masked_step = True, 1

    def _read(self, register: int) -> int:
        self._c.uc_reg_read(self._handle, register, self._word_address)
        return self._word.value

    def _take_interrupt(self) -> bool:
        """Enter the most urgent one that may run. True if only a mask holds it back, which must then be watched."""
        priority, number = self._active[-1][1] if self._active else _THREAD_PRIORITY, None
        for candidate in sorted(self._pending & self._enabled):
            address = candidate + (_PRIORITIES if candidate >= 0 else _SYSTEM_PRIORITIES_END)
            level = self._registers.values[address & ~3] >> 8 * (address & 3) & 0xF0
            if level < priority:
                priority, number = level, candidate
        if number is None:
            return False
        self._asleep, arm = False, self._arm
        if self._read(arm.UC_ARM_REG_PRIMASK) or 0 < self._read(arm.UC_ARM_REG_BASEPRI) <= priority:
            return True

        self._pending.remove(number)
        self._word.value = self._read(arm.UC_ARM_REG_SP) - _FRAME_BYTES & ~7
        self._c.uc_context_save(self._handle, self._saved_contexts[len(self._active)].context)
        self._c.uc_context_restore(self._handle, self._fresh_context.context)
        self._c.uc_reg_write(self._handle, arm.UC_ARM_REG_SP, self._word_address)
        self._active.append((number, priority, self._pc, self.instructions))
        (self._pc,) = struct.unpack_from("<I", self._image, 4 * (16 + number))
        self._slice_start_ns += _ENTRY_CYCLES * CYCLE_NS
        self._masked_step = 1
        return False

    def _return(self) -> None:
        number, _, self._pc, instructions = self._active.pop()
        self._c.uc_context_restore(self._handle, self._saved_contexts[len(self._active)].context)
        self._slice_start_ns += _EXIT_CYCLES * CYCLE_NS
        if self.on_return:
            self.on_return(number, self.instructions - instructions)

    def _connect_interrupt_controller(self) -> None:
        def bit_for_each(change: Callable[[int], None], first: int) -> Callable[[int], None]:
            def write(bits: int) -> None:
                while bits:
                    highest = bits.bit_length() - 1
                    change(first + highest)
                    bits ^= 1 << highest
                if self._pending:
                    self.end_slice()

            return write

        writers = self._registers.writers
        for address, change in (
            (_SET_ENABLE, self._enabled.add),
            (_CLEAR_ENABLE, self._enabled.discard),
            (_SET_PENDING, self._pending.add),
            (_CLEAR_PENDING, self._pending.discard),
        ):
            for word in range(3):
                writers[address + 4 * word] = bit_for_each(change, 32 * word)
        writers[_SOFTWARE_TRIGGER] = self.pend
        writers[_ICSR] = lambda bits: self.pend(_PENDSV) if bits & _PENDSVSET else None


def _counter_and_limit(uc: Any, endless_loop: int) -> tuple[ctypes.c_size_t, ctypes.c_size_t]:
    """unicorn keeps its count of instructions private. A run of known length shows where, hence the pinned version."""
    limit = 54321
    uc.emu_start(endless_loop | 1, 0, 0, limit)
    words = list((ctypes.c_size_t * 400).from_address(uc._uch.value))
    if words.count(limit) != 1 or words.count(limit + 1) != 1:
        raise InputError('the emulated STM32 needs another unicorn. In the checkout, run: pip install ".[emulator]"')
    counter, bound = (
        ctypes.c_size_t.from_address(uc._uch.value + ctypes.sizeof(ctypes.c_size_t) * words.index(value))
        for value in (limit + 1, limit)
    )
    counter.value = 0
    return counter, bound
