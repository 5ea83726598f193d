"""The PC's end of the emulated USB serial port."""

from collections.abc import Callable
from typing import Any

from relay21_host.errors import require


class UsbHost:
    """Buffers both directions, and paces them as a full-speed bus does.

    rp2040py answers every idle poll with an empty packet, which keeps the CPU busy in the USB stack, and accepts all
    output. A real host sends nothing until it has data, and may stop reading.
    """

    def __init__(self, controller: Any, on_output: Callable[[], None]) -> None:
        self.received = bytearray()
        self.connected = False
        self._controller = controller
        self._on_output = on_output
        self._unsent = bytearray()
        self._room = 0
        self._reading = True
        self._unacknowledged = False
        self._cdc = require("rp2040py.usb.cdc", "emulator").USBCDC(controller)
        self._cdc.on_serial_data = self._receive
        self._cdc.on_device_connected = self._connect
        self._control_read, controller.on_endpoint_read = controller.on_endpoint_read, self._endpoint_read
        self._forget_device, controller.on_reset = controller.on_reset, self._disconnect
        self._acknowledge, controller._indicate_buffer_ready = controller._indicate_buffer_ready, self._buffer_ready
        controller.read_delay_microseconds = 50  # a 64-byte packet at 12 Mbit/s

    @property
    def backlog(self) -> int:
        """Bytes that the board has not taken yet."""
        return len(self._unsent)

    def send(self, data: bytes) -> None:
        self._unsent += data
        self._deliver()

    def set_reading(self, reading: bool) -> None:
        """While False, the port stays open but nothing is taken from it, as when the PC's program hangs."""
        self._reading = reading
        if reading and self._unacknowledged:
            self._unacknowledged = False
            self._acknowledge(self._cdc._in_endpoint, False)

    def _deliver(self) -> None:
        if self._room and self._unsent and self.connected:
            packet, self._room = bytes(self._unsent[: self._room]), 0
            del self._unsent[: len(packet)]
            self._controller.endpoint_read_done(self._cdc._out_endpoint, packet)

    def _endpoint_read(self, endpoint: int, size: int) -> None:
        if endpoint == self._cdc._out_endpoint:
            self._room = size
            self._deliver()
        else:
            self._control_read(endpoint, size)

    def _buffer_ready(self, endpoint: int, out: bool) -> None:
        if self._reading or out or endpoint != self._cdc._in_endpoint:
            self._acknowledge(endpoint, out)
        else:
            self._unacknowledged = True

    def _receive(self, data: bytes) -> None:
        self.received += data
        self._on_output()

    def _connect(self) -> None:
        self.connected = True
        self._deliver()
        self._on_output()

    def _disconnect(self) -> None:
        self._forget_device()
        self.connected = self._unacknowledged = False
        self._room = 0
        self._unsent.clear()
