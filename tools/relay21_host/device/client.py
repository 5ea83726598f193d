"""A board's console, as Python calls."""

import base64
import json
import secrets
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21.settings import Settings, SettingsError
from relay21_host.device import Report, injection
from relay21_host.device.played import Played, Source
from relay21_host.device.ports import Port, SerialPort, find_port, patience
from relay21_host.errors import InputError

_REPLY_S = 15  # a board may first have to locate two faults and save them
_STRAY_LINES = 200


class Device:
    def __init__(self, port: Port) -> None:
        self.port = port
        self._prefix = secrets.token_hex(2)  # so that a reply left over from another program is never taken for ours
        self._sent = 0

    def __enter__(self) -> "Device":
        return self

    def __exit__(self, *_: object) -> None:
        self.port.close()

    def command(self, line: str) -> Report:
        """Send one command and return its reply. Raises InputError when the board refuses it."""
        if not (line.isascii() and line.isprintable()):
            raise InputError(f"{line!r} is not a console command: it must be one line of plain ASCII")
        self._sent += 1
        tag = f"{self._prefix}{self._sent}"
        self.port.write(f"\n#{tag} {line}\r\n".encode())
        for _ in range(_STRAY_LINES):
            text = self.port.read_line(_REPLY_S)
            if text is None or text.startswith(b">>> "):
                break
            reply = _parse(text)
            if reply.pop("tag", None) == tag:
                if not reply.pop("ok", False):
                    raise InputError(f"{self.port.name}: {reply.get('error')}")
                return reply
        raise InputError(
            f"{self.port.name}: the relay does not answer. Reset the board, or install it with `relay21 deploy`"
        )

    def status(self) -> Report:
        return self.command("status")

    def meter(self) -> Report:
        return self.command("meter")

    def settings(self) -> Settings:
        try:
            return Settings(self.command("settings")["settings"])
        except SettingsError as problem:
            raise InputError(f"{self.port.name}: the board's setting {problem}. Deploy the settings again") from None

    def set_clock(self) -> None:
        """Give the board this computer's time, which also dates the events that it already holds in RAM."""
        self.command(f"clock {time.time_ns() // 1_000_000}")

    def event(self, number: int) -> Report:
        return dict(self.command(f"event {number:d}")["event"])

    def events(self, after: int = 0) -> list[Report]:
        return [self.event(number) for number in self.command("events")["ids"] if number > after]

    def record(self, number: int) -> NDArray[np.int32]:
        """An event's samples: a row of six signed counts for each frame."""
        frames, data = self.event(number)["frames"], b""
        if not frames:
            raise InputError(
                f"{self.port.name}: later disturbances have taken the place of record {number}, so only its report is "
                "left. Download or save a record soon after its fault"
            )
        while len(data) < 12 * frames:
            reply = self.command(f"record {number:d} {len(data) // 12}")
            piece = base64.b64decode(reply["data"])
            if not piece or zlib.crc32(piece) != reply["crc32"]:
                raise InputError(f"{self.port.name}: record {number} came damaged. Try again")
            data += piece
        return np.frombuffer(data, "<u2").astype(np.int32).reshape(-1, 6) - 0x8000

    @contextmanager
    def injection(self) -> Iterator[None]:
        """The test mode, for `inject`. Protection is off inside it, and no contact can close."""
        self.command("inject start")
        try:
            yield
        except BaseException:
            with suppress(InputError):  # the board also leaves the mode by itself, after a minute
                self.command("inject stop")
            raise
        self.command("inject stop")

    def inject(
        self, source: Source, seconds: float, lead_in_s: float = 0.2, stop_after_trip_s: float | None = None
    ) -> Played:
        """Feed a fresh relay from `-lead_in_s` to `seconds`. Call it inside `injection`."""
        status = self.status()
        if status["mode"] != "injecting":
            raise InputError(f"{self.port.name}: the relay is not in test mode. Use `with device.injection()`")
        played = injection.feed(self.command, source, -lead_in_s, seconds, stop_after_trip_s)
        played.add_events(self.events(status["last_event"]))
        return played


def _parse(text: bytes) -> dict[str, Any]:
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return reply if isinstance(reply, dict) else {}


def connect(port: str | None = None) -> Device:
    """Open a serial port, or the emulator's socket. With None, the one MicroPython board on USB."""
    return Device(SerialPort(find_port(port)))


def wait_for_relay(port: str) -> Report:
    """The status of a board that is restarting, once it has settled. Its USB port goes away meanwhile."""
    deadline = time.monotonic() + 20 * patience(port)
    while True:
        time.sleep(2)
        try:
            with connect(port) as device:
                status = device.status()
            if status["mode"] != "starting" or time.monotonic() > deadline:
                return status
        except InputError:
            if time.monotonic() > deadline:
                raise
