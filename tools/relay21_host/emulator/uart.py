"""The far end of the emulated Pico's UART0, which carries the link."""

from typing import Any


class UartPeer:
    """Bytes go in at the baud rate that the firmware has set, and come out as soon as it writes them."""

    def __init__(self, rp2040: Any) -> None:
        self._uart = uart = rp2040.uart[0]
        self._received = bytearray()
        self._unsent = bytearray()
        self._next_byte = rp2040.clock.create_alarm(self._feed)
        uart.on_byte = self._received.append
        # rp2040py never clears the transmit interrupt, which would hang MicroPython in its handler.
        uart.check_interrupts = lambda: rp2040.set_interrupt(
            uart.irq, bool(uart._interrupt_status & uart._interrupt_mask)
        )

    def read(self) -> bytes:
        data = bytes(self._received)
        self._received.clear()
        return data

    def write(self, data: bytes) -> None:
        idle = not self._unsent
        self._unsent += data
        if idle:
            self._schedule()

    def _schedule(self) -> None:
        if self._unsent and self._uart.enabled:
            self._next_byte.schedule(10e9 / self._uart.baud_rate)
        else:
            self._unsent.clear()

    def _feed(self) -> None:
        self._uart.feed_byte(self._unsent.pop(0))
        self._schedule()
