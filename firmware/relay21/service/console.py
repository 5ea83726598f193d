"""Lines in and out of the serial port, without ever waiting long for the host."""

import json
import select
import sys

from relay21.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from relay21.service.storage import Json

LINE_LIMIT = const(640)
_BYTES_PER_TURN = const(128)  # so that a flood cannot shut out the main loop's other jobs
_USB_PACKET_BYTES = const(64)
_NOISE_MS = const(1000)  # so soon after garbage, a Ctrl-C is taken for more of it
_STALL_MS = const(250)  # a host that takes no packet for this long has stopped reading
_SPOILT = const(-1)  # as a line's length, while the rest of it is skipped
# ASCII
_CTRL_C = const(3)
_BACKSPACE = const(8)
_TAB = const(9)
_LINE_FEED = const(10)
_RETURN = const(13)
_SPACE = const(32)
_DELETE = const(127)


def split_tag(line: str) -> "tuple[str | None, str]":
    """A first word that starts with # is a tag. Returns it, and the command."""
    first, _, rest = line.strip().partition(" ")
    return (first[1:], rest.strip()) if first.startswith("#") else (None, line.strip())


def _in_pieces(value: object) -> "Iterator[str]":
    """What `json.dumps` gives, one value of a table at a time."""
    if isinstance(value, dict) and value:
        before = "{"
        for key, item in value.items():
            yield before + json.dumps(key) + ": "
            yield from _in_pieces(item)
            before = ", "
        yield "}"
    else:
        yield json.dumps(value)


class Console:
    def __init__(self) -> None:
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._line = bytearray(LINE_LIMIT)
        self._length = 0
        self._byte = bytearray(1)
        self._noise_ms = -_NOISE_MS
        self._stalled = False

    def read(self, now_ms: int, wait_ms: int) -> "str | None":
        """A whole line if one has come, and "" for one that was too long or not ASCII.

        Ctrl-C stops the relay, so it counts only on an empty line, and not among garbage.
        """
        byte, line, length = self._byte, self._line, self._length
        for _ in range(_BYTES_PER_TURN):
            for _ in self._readable.ipoll(wait_ms):  # type: ignore[attr-defined]
                break
            else:
                break
            wait_ms = 0
            self._input.readinto(byte)  # type: ignore[union-attr]
            code = _SPACE if byte[0] == _TAB else byte[0]
            if _SPACE <= code < _DELETE and 0 <= length < LINE_LIMIT:
                line[length] = code
                length += 1
            elif code in (_LINE_FEED, _RETURN):
                if length:
                    self._length = 0
                    return line[:length].decode() if length > 0 else ""
            elif code in (_BACKSPACE, _DELETE) and length > 0:
                length -= 1
            elif code == _CTRL_C and not length and now_ms - self._noise_ms >= _NOISE_MS:
                raise KeyboardInterrupt
            else:
                self._noise_ms = now_ms
                length = _SPOILT
        self._length = length
        return None

    def reply(self, line: str, reply: "Json") -> None:
        """Answer a line, with its tag if it had one."""
        tag = split_tag(line)[0]
        if tag is not None:
            reply["tag"] = tag
        try:
            pieces: Iterable[str] = (json.dumps(reply),)
        except MemoryError:  # the heap has no block as long as the reply
            pieces = _in_pieces(reply)
        self._write(pieces)

    def _write(self, pieces: "Iterable[str]") -> None:
        """Send one line. If the host has stopped reading, the rest is dropped, and the next line ends the stump."""
        if self._stalled and not self._send(b"\r\n"):
            return
        for piece in pieces:
            if not self._send(piece.encode()):
                return
        self._send(b"\r\n")

    def _send(self, data: bytes) -> bool:
        for at in range(0, len(data), _USB_PACKET_BYTES):
            self._stalled = not self._writable.poll(0 if self._stalled else _STALL_MS)
            if self._stalled:
                return False
            self._output.write(data[at : at + _USB_PACKET_BYTES])
        return True
