"""An emulated chip's serial port, on a TCP socket of this computer."""

import select
import socket
import time

from relay21_host.emulator.chip import Chip
from relay21_host.errors import InputError

_SLICE_S = 0.002
_BACKLOG_BYTES = 1 << 16


class Server:
    """One client at a time, as with a serial port: a new one takes over from the last."""

    def __init__(self, chip: Chip, port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as problem:
            raise InputError(f"cannot listen on port {port} ({problem}). Choose another with --listen") from None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._chip = chip
        self._client: socket.socket | None = None

    def step(self) -> None:
        """Run for a moment. An idle board is held to real time, or its watchdog would outrun the client."""
        began_s, emulated_s = time.monotonic(), self._chip.time_s
        self._chip.run(_SLICE_S, lambda: self._chip.console.received)
        ahead_s = self._chip.time_s - emulated_s - (time.monotonic() - began_s)
        try:
            output = self._chip.read()
            if self._client and output:
                self._client.sendall(output)
            self._receive(0 if output else max(ahead_s, 0))
        except OSError:
            self._hang_up()

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _receive(self, wait_s: float) -> None:
        listening = [self._client] if self._client and self._chip.console.backlog < _BACKLOG_BYTES else []
        ready = select.select([self._listener, *listening], [], [], wait_s)[0]
        if self._client and self._client in ready:
            if data := self._client.recv(4096):
                self._chip.write(data)
            else:
                self._hang_up()
        elif ready:
            self._hang_up()
            self._client = self._listener.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client.settimeout(5)

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
