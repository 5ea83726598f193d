"""Finding and opening a board's serial port."""

import argparse
import time
from typing import Protocol

from relay21_host.errors import InputError, require

_MICROPYTHON_USB_VENDORS = (0x2E8A, 0xF055)  # Raspberry Pi, and the pyboard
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


def find_port(name: str | None) -> str:
    if name:
        return name
    ports = require("serial.tools.list_ports", "board").comports()
    found = sorted(port.device for port in ports if port.vid in _MICROPYTHON_USB_VENDORS)
    if not found:
        raise InputError("no MicroPython board is on USB. Plug it in with a data cable, or name it with --port")
    if len(found) > 1:
        raise InputError(f"there are several boards: {', '.join(found)}. Choose one with --port")
    return str(found[0])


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
