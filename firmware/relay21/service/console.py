"""Lines in and out of the serial port, without ever waiting long for the host."""

import select
import sys

from relay21.compat import const

LINE_LIMIT = const(640)
_NOISE_MS = const(1000)
_STALL_MS = const(250)
_CTRL_C = const(3)


class Console:
    def __init__(self) -> None:
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._line = bytearray(LINE_LIMIT)
        self._length = 0  # -1 while the rest of a spoilt line is skipped
        self._byte = bytearray(1)
        self._noise_ms = -_NOISE_MS
        self._stalled = False

    def read(self, now_ms: int, wait_ms: int) -> "str | None":
        """A whole line if one has come, and "" for one that was too long or not ASCII.

        Ctrl-C stops the relay, so it counts only on an empty line, and not among garbage.
        """
        byte, line, length = self._byte, self._line, self._length
        poll, read = self._readable.ipoll, self._input.readinto  # type: ignore[attr-defined, union-attr]
        for _ in range(128):
            for _ in poll(wait_ms):
                break
            else:
                break
            wait_ms = 0
            read(byte)
            code = byte[0] if byte[0] != 9 else 32  # a tab counts as a space
            if 32 <= code < 127 and 0 <= length < LINE_LIMIT:
                line[length] = code
                length += 1
            elif code in (10, 13):
                if length:
                    self._length = 0
                    return line[:length].decode() if length > 0 else ""
            elif code in (8, 127) and length > 0:
                length -= 1
            elif code == _CTRL_C and not length and now_ms - self._noise_ms >= _NOISE_MS:
                raise KeyboardInterrupt
            else:
                self._noise_ms = now_ms
                length = -1
        self._length = length
        return None

    def write(self, text: str) -> None:
        """Send one line. If the host has stopped reading, the rest is dropped, and the next line ends the stump."""
        for data in (b"\r\n" if self._stalled else b"", text.encode(), b"\r\n"):  # a small heap cannot join them
            for at in range(0, len(data), 64):
                self._stalled = not self._writable.poll(0 if self._stalled else _STALL_MS)
                if self._stalled:
                    return
                self._output.write(data[at : at + 64])
