"""The SPI controllers with their DMA streams, and the flash chip that holds the files."""

from collections.abc import Callable
from dataclasses import dataclass

from relay21_host.emulator.stm32.core import CPU_HZ, Core
from relay21_host.emulator.stm32.registers import Registers
from relay21_host.emulator.stm32.system import bus_divider

_CR1, _CR2, _SR, _DR = 0, 4, 8, 12
_RXNE, _TXE, _TXDMAEN = 1, 2, 2
_STREAM_INTERRUPTS = ((11, 12, 13, 14, 15, 16, 17, 47), (56, 57, 58, 59, 60, 68, 69, 70))


class _Stream:
    """Its registers are plain memory, as words, because a sample reads and writes them some fifty times.

    So a flag is never cleared. That does no harm, because only the end of a transfer raises the interrupt.
    """

    def __init__(self, core: Core, words: memoryview, controller: int, number: int) -> None:
        self._core, self._words = core, words
        self._control = 256 * controller + 4 + 6 * number
        self._count, self._address = self._control + 1, self._control + 3
        self._flags, self._complete = 256 * controller + number // 4, 0x20 << (0, 6, 16, 22)[number % 4]
        self._interrupt = _STREAM_INTERRUPTS[controller][number]

    @property
    def enabled(self) -> bool:
        return bool(self._words[self._control] & 1)

    def buffer(self) -> memoryview:
        return self._core.memory(self._words[self._address], self._words[self._count])

    def finish(self) -> None:
        self._words[self._control] &= ~1
        self._words[self._count] = 0
        self._words[self._flags] |= self._complete
        self._core.pend(self._interrupt)


@dataclass(frozen=True)
class Wiring:
    base: int
    bus: int
    dma_controller: int
    receiving_stream: int  # as MicroPython chooses them
    sending_stream: int


SPI1, SPI2 = Wiring(0x40013000, 2, 1, 2, 5), Wiring(0x40003800, 1, 0, 3, 4)


class Spi:
    """`exchange` takes the bytes that are sent, and gives as many back. Unless `timed`, a transfer takes no time."""

    def __init__(self, core: Core, registers: Registers, dma: memoryview, wiring: Wiring, timed: bool) -> None:
        self.exchange: Callable[[bytes], bytes] = lambda sent: bytes(len(sent))
        self._core, self._registers, self._wiring, self._timed = core, registers, wiring, timed
        self._receiving = _Stream(core, dma, wiring.dma_controller, wiring.receiving_stream)
        self._sending = _Stream(core, dma, wiring.dma_controller, wiring.sending_stream)
        self._end = core.create_alarm(self._finish)
        self._unread = self._first = b""
        self._transferring = False
        base = wiring.base
        registers.readers |= {base + _SR: lambda: _TXE | _RXNE * len(self._unread), base + _DR: self._read}
        registers.writers |= {base + _DR: self._write, base + _CR2: self._control}

    def reset(self) -> None:
        self._end.cancel()
        self._unread, self._transferring = b"", False

    @property
    def mode(self) -> int:
        return self._registers.values[self._wiring.base + _CR1] & 3

    @property
    def sclk_hz(self) -> float:
        prescaler = 2 << (self._registers.values[self._wiring.base + _CR1] >> 3 & 7)
        return CPU_HZ / bus_divider(self._registers, self._wiring.bus) / prescaler

    def _read(self) -> int:
        data, self._unread = self._unread, b""
        return data[0] if data else 0

    def _write(self, value: int) -> None:
        self._unread = self.exchange(bytes([value & 0xFF]))
        if self._timed:
            self._core.stall(8e9 / self.sclk_hz)

    def _control(self, bits: int) -> None:
        """One byte goes now and the rest at the end, so that the device sees a read that is under way."""
        if bits & _TXDMAEN and self._sending.enabled and not self._transferring:
            sent = self._sending.buffer()
            self._transferring, self._first = True, self.exchange(bytes(sent[:1]))
            self._end.schedule(len(sent) * 8e9 / self.sclk_hz if self._timed else 0)

    def _finish(self) -> None:
        received = self._first + self.exchange(bytes(self._sending.buffer()[1:]))
        self._transferring = False
        self._sending.finish()
        if self._receiving.enabled:
            self._receiving.buffer()[:] = received
            self._receiving.finish()


class FlashChip:
    """A W25Q64, with the few commands that MicroPython sends. It is never busy."""

    _PROGRAM, _READ, _STATUS, _ERASE, _IDENTIFY = 0x02, 0x03, 0x05, 0x20, 0x9F
    _WRITE_ENABLED, _IDENTITY = b"\x02", b"\0\xef\x40\x17"
    _BYTES, _SECTOR_BYTES = 8 << 20, 4096

    def __init__(self, content: bytes) -> None:
        self.content = bytearray(content.ljust(self._BYTES, b"\xff"))
        self._command = bytearray()

    def exchange(self, sent: bytes) -> bytes:
        command, before = self._command, len(self._command)
        command += sent
        if command[0] == self._READ and before >= 4:
            at = int.from_bytes(command[1:4]) + before - 4
            return bytes(self.content[at : at + len(sent)])
        if command[0] == self._IDENTIFY:
            return self._IDENTITY[before : len(command)].ljust(len(sent), b"\0")
        return (self._WRITE_ENABLED if command[0] == self._STATUS else b"\0") * len(sent)

    def select(self, level: bool | None) -> None:
        command, self._command = self._command, bytearray()
        if level and len(command) >= 4:
            at = int.from_bytes(command[1:4])
            if command[0] == self._ERASE:
                at -= at % self._SECTOR_BYTES
                self.content[at : at + self._SECTOR_BYTES] = b"\xff" * self._SECTOR_BYTES
            elif command[0] == self._PROGRAM:
                for offset, byte in enumerate(command[4:]):
                    self.content[at + offset] &= byte
