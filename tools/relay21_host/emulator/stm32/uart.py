"""A UART and its far end: the console's, or the link's."""

from collections import deque
from collections.abc import Callable

from relay21_host.emulator.stm32.core import CYCLE_NS, Core
from relay21_host.emulator.stm32.registers import Registers
from relay21_host.emulator.stm32.system import bus_divider

_SR, _DR, _BRR, _CR1 = 0, 4, 8, 12
_RXNE, _SENT = 0x20, 0xC0  # in the status
_RXNEIE, _ENABLED = 0x20, 0x2000  # in the control register
_FASTEST_BYTE_NS = 8000
_MOST_KEPT = 65536  # bytes that nobody has read


class _Uart:
    """A byte that the firmware has not read holds up the next, so none is ever overrun."""

    base: int
    interrupt: int

    def __init__(self, core: Core, registers: Registers) -> None:
        self._core, self._registers = core, registers
        self._unsent: deque[tuple[float, int]] = deque()  # with the time in ns at which each is whole
        self._arrived: int | None = None
        self._next_byte = core.create_alarm(self._arrive)
        registers.readers |= {self.base + _SR: self._status, self.base + _DR: self._take}
        registers.writers |= {self.base + _DR: self._transmit, self.base + _CR1: lambda _: self._interrupt()}

    @property
    def connected(self) -> bool:
        return bool(self._registers.values[self.base + _CR1] & _ENABLED)

    def reset(self) -> None:
        self._unsent.clear()
        self._arrived = None
        self._next_byte.cancel()

    def _transmit(self, value: int) -> None:
        raise NotImplementedError

    def _queue(self, data: bytes, from_ns: float, byte_ns: float) -> None:
        from_ns = max(from_ns, self._core.nanos, self._unsent[-1][0] if self._unsent else 0)
        self._unsent.extend((from_ns + (index + 1) * byte_ns, byte) for index, byte in enumerate(data))
        self._schedule(0)

    def _schedule(self, least_ns: float) -> None:
        if self._unsent and self._arrived is None:
            self._next_byte.schedule(max(self._unsent[0][0] - self._core.nanos, least_ns))

    def _arrive(self) -> None:
        self._arrived = self._unsent.popleft()[1]
        self._interrupt()

    def _interrupt(self) -> None:
        if self._arrived is not None and self._registers.values[self.base + _CR1] & _RXNEIE:
            self._core.pend(self.interrupt)

    def _status(self) -> int:
        return _SENT if self._arrived is None else _SENT | _RXNE

    def _take(self) -> int:
        byte, self._arrived = self._arrived, None
        self._schedule(_FASTEST_BYTE_NS)  # or those that were held up would come in one burst
        return byte or 0


class ConsoleUart(_Uart):
    """USART1 stands in for USB: it takes about 1 Mbit/s whatever its baud rate, and its output takes no time."""

    base, interrupt = 0x40011000, 37

    def __init__(self, core: Core, registers: Registers, on_output: Callable[[], None]) -> None:
        super().__init__(core, registers)
        self.received = bytearray()
        self._on_output = on_output

    @property
    def backlog(self) -> int:
        return len(self._unsent)

    def send(self, data: bytes) -> None:
        self._queue(data, 0, _FASTEST_BYTE_NS)

    def _transmit(self, value: int) -> None:
        self.received.append(value & 0xFF)
        self._on_output()


class LinkUart(_Uart):
    """USART2, at the baud rate that the firmware has set. The processor waits for each byte that it sends."""

    base, interrupt = 0x40004400, 38

    def __init__(self, core: Core, registers: Registers) -> None:
        super().__init__(core, registers)
        self._received: deque[int] = deque(maxlen=_MOST_KEPT)
        self.on_byte: Callable[[int], None] = self._received.append

    def read(self) -> bytes:
        data = bytes(self._received)
        self._received.clear()
        return data

    def write(self, data: bytes, at_s: float = 0) -> None:
        """Start on these bytes now, or at an emulated time. They are lost while the firmware has the UART off."""
        if self.connected:
            self._queue(data, 1e9 * at_s, self._byte_ns())

    def _byte_ns(self) -> float:
        return 10 * self._registers.values[self.base + _BRR] * bus_divider(self._registers, 1) * CYCLE_NS

    def _transmit(self, value: int) -> None:
        self._core.stall(self._byte_ns())
        self.on_byte(value & 0xFF)
