"""The far end of the emulated Pico's UART0, which carries the link; and a cable between two of them."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relay21_host.emulator.pico import Pico

_MOST_KEPT = 65536  # bytes that nobody has read


class UartPeer:
    """Bytes go in at the baud rate that the firmware has set, and come out as soon as it writes them."""

    def __init__(self, rp2040: Any) -> None:
        self._uart = uart = rp2040.uart[0]
        self._clock = rp2040.clock
        self._received: deque[int] = deque(maxlen=_MOST_KEPT)
        self._unsent: deque[tuple[float, int]] = deque()  # with the time in ns at which each is whole
        self._next_byte = rp2040.clock.create_alarm(self._feed)
        self.on_byte: Callable[[int], None] = self._received.append
        uart.on_byte = lambda byte: self.on_byte(byte)
        # rp2040py never clears the transmit interrupt, which would hang MicroPython in its handler.
        uart.check_interrupts = lambda: rp2040.set_interrupt(
            uart.irq, bool(uart._interrupt_status & uart._interrupt_mask)
        )

    def read(self) -> bytes:
        data = bytes(self._received)
        self._received.clear()
        return data

    def write(self, data: bytes, at_s: float = 0) -> None:
        """Start on these bytes now, or at an emulated time. They are lost while the firmware has the UART off."""
        if not self._uart.enabled:
            return
        idle = not self._unsent
        due_ns = max(1e9 * at_s, self._clock.nanos if idle else self._unsent[-1][0])
        for byte in data:
            due_ns += 10e9 / self._uart.baud_rate
            self._unsent.append((due_ns, byte))
        if idle:
            self._schedule()

    def _schedule(self) -> None:
        if self._unsent:
            self._next_byte.schedule(max(self._unsent[0][0] - self._clock.nanos, 1))

    def _feed(self) -> None:
        byte = self._unsent.popleft()[1]
        if self._uart.enabled:
            self._uart.feed_byte(byte)
        self._schedule()


class Cable:
    """Joins two Picos' UARTs, and runs them in turn for no longer than the delay, so that no byte comes early or late.

    While they are joined, run them only through the cable. Set `cut` to lose all that is sent.
    """

    def __init__(self, one: "Pico", other: "Pico", delay_s: float = 0.001) -> None:
        self.cut = False
        self._picos, self._delay_s = (one, other), delay_s
        self.time_s = max(one.time_s, other.time_s)
        for source, target in ((one, other), (other, one)):
            source.run(self.time_s - source.time_s)
            self._join(source, target)

    def _join(self, source: "Pico", target: "Pico") -> None:
        def carry(byte: int) -> None:
            if not self.cut:
                target.uart.write(bytes([byte]), source.time_s + self._delay_s)

        source.uart.on_byte = carry

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Run both for a span, or until `until()` holds, and say whether it does."""
        end_s = self.time_s + seconds
        while self.time_s < end_s and not until():
            self.time_s += self._delay_s
            for pico in self._picos:
                pico.run(self.time_s - pico.time_s)
        return bool(until())
