"""What every emulated chip offers: time, pins, a console, files, and the bus that the ADC hangs on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

Pin = Any  # as in a board's PINS: a number on a Pico, a name on an STM32
SpiDevice = Callable[[int, float], int]  # the bus's mode and its clock in Hz, to the byte that it reads

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"


class ChipError(RuntimeError):
    """Code raised an exception on the emulated board, or did not finish in its time."""


class Alarm(Protocol):
    def schedule(self, delta_ns: float) -> None: ...
    def cancel(self) -> None: ...


class Clock(Protocol):
    @property
    def nanos(self) -> float: ...
    def create_alarm(self, callback: Callable[[], None]) -> Alarm: ...


class Console(Protocol):
    """The PC's end of the port that has the REPL."""

    received: bytearray

    @property
    def connected(self) -> bool: ...
    @property
    def backlog(self) -> int: ...
    def send(self, data: bytes) -> None: ...


class Wire(Protocol):
    """The far end of the link's UART."""

    def read(self) -> bytes: ...
    def write(self, data: bytes, at_s: float = 0) -> None: ...


class Chip(ABC):
    """Nothing runs until `run` or `exec`, and times are emulated. The same calls always give the same result."""

    name: str
    clock: Clock
    console: Console
    uart: Wire

    def __init__(self) -> None:
        self.restarts = 0
        self.stopped = False
        self._deadline = self.clock.create_alarm(self._stop)
        self._until: Callable[[], object] | None = None
        self._edges: dict[Pin, list[tuple[float, bool]]] = {}
        self._in_raw_repl = False

    @abstractmethod
    def level(self, pin: Pin) -> bool:
        """Whether the chip drives this pin high."""

    @abstractmethod
    def drive(self, pin: Pin, level: bool) -> None:
        """Set an input from outside."""

    @abstractmethod
    def watch(self, pin: Pin, listener: Callable[[bool | None], None]) -> None:
        """Have `listener` told each new level that the chip drives on this pin, and None when it lets go."""

    @abstractmethod
    def attach_spi(self, device: SpiDevice) -> None:
        """Put a device on the ADC's bus."""

    @abstractmethod
    def files(self) -> dict[str, bytes]:
        """What is in flash now. Pass it to a new chip to cut the power at this instant."""

    @abstractmethod
    def reset(self) -> None:
        """Pulse the reset pin."""

    @abstractmethod
    def _execute(self) -> None:
        """Run until `stopped`."""

    @property
    def time_s(self) -> float:
        return self.clock.nanos * 1e-9

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        """Run for a span, or until `until()` holds, and say whether it does.

        It is tried after output on the console, and after each edge of a pin given to `edges`.
        """
        if until and until():
            return True
        self._until, self.stopped = until, False
        self._deadline.schedule(max(seconds, 0) * 1e9)
        self._execute()
        self._deadline.cancel()
        self._until = None
        return bool(until and until())

    def write(self, data: bytes) -> None:
        """Send bytes to the console."""
        self.console.send(data)

    def read(self) -> bytes:
        """Take what the console has sent so far."""
        data = bytes(self.console.received)
        self.console.received.clear()
        return data

    def read_until(self, ending: bytes, timeout_s: float) -> bytes:
        received = self.console.received
        if not self.run(timeout_s, lambda: ending in received):
            raise ChipError(f"no {ending!r} within {timeout_s} s of emulated time; got {bytes(received[-400:])!r}")
        data = bytes(received[: received.index(ending) + len(ending)])
        del received[: len(data)]
        return data

    def exec(self, code: str, timeout_s: float = 10) -> str:
        """Run code at the REPL, interrupting main.py, and return what it printed. Globals last between calls."""
        if not self._in_raw_repl:
            self.run(1, lambda: self.console.connected)
            self.write(b"\r\x03")
            self.read_until(b">>> ", timeout_s)
            self.write(b"\x01")
            self.read_until(_RAW_PROMPT, 1)
            self._in_raw_repl = True
        self.write(code.encode() + b"\x04")
        output, error, _ = self.read_until(b"\x04>", timeout_s).removeprefix(b"OK").rsplit(b"\x04", 2)
        text = (output + error).decode(errors="replace").replace("\r\n", "\n")
        if error:
            raise ChipError(text)
        return text

    def edges(self, pin: Pin) -> list[tuple[float, bool]]:
        """A live list of an output's changes from the first call on, as (time_s, level)."""
        if pin not in self._edges:
            self._edges[pin], was = [], self.level(pin)

            def note(level: bool | None) -> None:
                nonlocal was
                if bool(level) != was:
                    was = bool(level)
                    self._edges[pin].append((self.time_s, was))
                    self._check_until()

            self.watch(pin, note)
        return self._edges[pin]

    def _restarted(self) -> None:
        self.restarts += 1
        self._in_raw_repl = False
        self._check_until()

    def _check_until(self) -> None:
        if self._until and self._until():
            self._stop()

    def _stop(self) -> None:
        self.stopped = True
