"""Finding and opening a board's serial port."""

import argparse
import os
import time
from typing import Any, Protocol

from relay21_host.errors import InputError, require

_RASPBERRY_PI, _MICROPYTHON, _ST = 0x2E8A, 0xF055, 0x0483  # USB vendors. An STM32 board uses MicroPython's own
_SERIAL_ONLY = 0x9802  # an STM32 board's USB product, while its drive is off
_RETURN_S = 30  # Windows may first install a driver
_LONGEST_LINE = 1 << 16


class Port(Protocol):
    name: str

    def write(self, data: bytes) -> None: ...
    def read_line(self, timeout_s: float) -> bytes | None: ...
    def close(self) -> None: ...


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", help="such as COM3, /dev/ttyACM0, or socket://127.0.0.1:2121 for the emulator (default: find it)"
    )


def _ports_of(*vendors: int) -> list[Any]:
    return [port for port in require("serial.tools.list_ports", "board").comports() if port.vid in vendors]


def find_port(name: str | None) -> str:
    if name:
        return name
    found = sorted(port.device for port in _ports_of(_RASPBERRY_PI, _MICROPYTHON))
    if not found and _ports_of(_ST):
        raise InputError("only an ST-LINK is on USB. Connect the Nucleo's user USB socket too: the console is there")
    if not found:
        raise InputError("no MicroPython board is on USB. Plug it in with a data cable, or name it with --port")
    if len(found) > 1:
        raise InputError(f"there are several boards: {', '.join(found)}. Choose one with --port")
    return str(found[0])


def other_stm32_ports(name: str) -> set[str] | None:
    """Those of the other STM32 boards on USB. None if `name` is not such a board's own USB port."""
    names = {str(port.device) for port in _ports_of(_MICROPYTHON)}
    own = {one for one in names if one.casefold() in (name.casefold(), os.path.realpath(name).casefold())}
    return names - own if own else None


def find_without_drive(old_name: str, others: set[str]) -> str:
    """Wait for the STM32 board that has turned its drive off. It is then another USB product, often on another port."""
    deadline = time.monotonic() + _RETURN_S
    while time.monotonic() < deadline:
        time.sleep(0.5)
        found = {str(port.device) for port in _ports_of(_MICROPYTHON) if port.pid == _SERIAL_ONLY} - others
        if len(found) == 1:
            time.sleep(1)  # the system lists a port before it lets it be opened
            return found.pop()
    raise InputError(
        f"{old_name}: the board turned its USB drive off, and was not found again. Nothing was written. "
        "Leave it plugged in, look up its new port, and deploy again with --port"
    )


def patience(name: str) -> int:
    """How many times slower than a real board this one may be. The emulator is behind a socket."""
    return 30 if name.startswith("socket://") else 1


def cannot_open(name: str, problem: Exception) -> InputError:
    return InputError(
        f"{name}: cannot open the port ({problem}). Check the name and your permission to use it, "
        "and close any terminal that has it open"
    )


class SerialPort:
    def __init__(self, name: str) -> None:
        self.name = name
        self._pending = bytearray()
        try:
            self._serial = require("serial", "board").serial_for_url(
                name, baudrate=115200, timeout=0.1, write_timeout=10 * patience(name), exclusive=True
            )
        except (OSError, ValueError) as problem:
            raise cannot_open(name, problem) from None

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as problem:
            raise self._lost(problem) from None

    def read_line(self, timeout_s: float) -> bytes | None:
        deadline = time.monotonic() + timeout_s * patience(self.name)
        while not self._pending.endswith(b"\n") and len(self._pending) < _LONGEST_LINE:
            if time.monotonic() > deadline:
                return None
            try:
                self._pending += self._serial.read_until(b"\n", _LONGEST_LINE)
            except OSError as problem:
                raise self._lost(problem) from None
        line, self._pending = bytes(self._pending), bytearray()
        return line

    def close(self) -> None:
        self._serial.close()

    def _lost(self, problem: OSError) -> InputError:
        return InputError(f"{self.name}: the board went away ({problem}). Check the cable, and try again")
