"""Installing the firmware through mpremote, also on a board whose watchdog is running."""

import base64
import hashlib
import io
import time
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from typing import Any

from relay21.relay import Relay
from relay21.settings import Settings
from relay21_host.device.build import board_constant, board_files, board_names
from relay21_host.device.ports import cannot_open, patience
from relay21_host.errors import InputError, require

_MPY_VERSION = (6, 3)
_CHUNK_BYTES = 3072
_TEMPORARY = "writing.tmp"
_FACTORY_FILES = ("pybcdc.inf", "README.txt")
_SHARED_NAMES = ("main.py", "boot.py")  # the board may hold the user's own

# A watchdog cannot be stopped, so a timer feeds it until the reset at the end.
_PREPARE = """
import binascii, hashlib, machine, os, sys
dog = machine.WDT(timeout=8000)
feeder = machine.Timer(-1, period=500, callback=lambda _: dog.feed())
def digest(name):
    if name in os.listdir():
        total = hashlib.sha256()
        with open(name, "rb") as stream:
            while piece := stream.read(1024):
                total.update(piece)
        return binascii.hexlify(total.digest()).decode()
def put(text):
    dog.feed()
    stream.write(binascii.a2b_base64(text))
"""

Say = Callable[[str], None]


class _Repl:
    def __init__(self, transport: Any, port: str) -> None:
        self._transport, self.port = transport, port

    def run(self, code: str) -> str:
        output, error = self._transport.exec_raw(code, timeout=20 * patience(self.port))
        if error:
            reason = error.decode(errors="replace").strip().splitlines()[-1]
            raise InputError(
                f"{self.port}: the board reported {reason}. If its flash is full, remove files with mpremote; "
                "then deploy again"
            )
        return str(output.decode(errors="replace").strip())

    def show(self, expression: str) -> str:
        return self.run(f"print({expression})")

    def holds(self, name: str, content: bytes) -> bool:
        return self.show(f"digest({name!r})") == hashlib.sha256(content).hexdigest()

    def write(self, name: str, content: bytes) -> None:
        """Whole or not at all."""
        self.run(f"stream = open({_TEMPORARY!r}, 'wb')")
        for at in range(0, len(content), _CHUNK_BYTES):
            self.run(f"put({base64.b64encode(content[at : at + _CHUNK_BYTES])!r})")
        self.run("stream.close()")
        if not self.holds(_TEMPORARY, content):
            raise InputError(f"{self.port}: {name} arrived damaged. Check the cable, and deploy again")
        self.run(f"os.rename({_TEMPORARY!r}, {name!r})")


def _identify(repl: _Repl, board: str | None) -> str:
    machine, mpy = repl.show("os.uname().machine"), int(repl.show("getattr(sys.implementation, '_mpy', 0)"))
    if (mpy & 0xFF, mpy >> 8 & 3) != _MPY_VERSION:
        raise InputError(f"{repl.port}: this MicroPython cannot load .mpy 6.3. Flash a release from 1.23 to 1.29")
    if repl.show("os.getcwd()").startswith("/sd"):
        raise InputError(f"{repl.port}: the board runs from an SD card, whose reads stop the sampling. Take it out")
    board = board or next((name for name in board_names() if board_constant(name, "MACHINE") == machine), None)
    if board is None:
        raise InputError(
            f"{repl.port}: there is no folder in boards/ for a {machine!r}. Add one, or name a compatible one with "
            f"--board: {', '.join(board_names())}"
        )
    return board


def _install(repl: _Repl, files: dict[str, bytes], small_flash: bool, say: Say) -> None:
    def present(name: str) -> bool:
        return repl.show(f"{name!r} in os.listdir()") == "True"

    if "settings.json" not in files and not present("settings.json"):
        raise InputError(f"{repl.port}: the board has no settings yet. Give --settings LINE.toml")
    for name in _SHARED_NAMES:
        if name in files and present(name) and repl.show(f"b'relay21' in open({name!r}, 'rb').read(200)") != "True":
            kept = next(f"{name}.{number}" for number in range(1, 1000) if not present(f"{name}.{number}"))
            repl.run(f"os.rename({name!r}, {kept!r})")
            say(f"kept the board's own {name} as {kept}")
    for name in _FACTORY_FILES if small_flash else ():
        if present(name):
            repl.run(f"os.remove({name!r})")
            say(f"removed MicroPython's {name}, to make room")
    changed = [name for name, content in files.items() if not repl.holds(name, content)]
    if set(changed) - {"settings.json"}:
        # Without main.py a half-installed relay cannot start. The old firmware goes first, to make room.
        changed = [name for name in files if name in changed or name == "main.py"]
        for name in reversed(changed):
            if name != "settings.json" and present(name):
                repl.run(f"os.remove({name!r})")
    for name in changed:
        say(f"writing {name} ({len(files[name])} bytes)")
        repl.write(name, files[name])


def deploy(port: str, settings: Settings | None, board: str | None = None, say: Say = print) -> str:
    """Install what differs, restart the board, and return its name. Calibration and saved events stay."""
    if settings is not None:
        Relay(settings, slots=1)  # so that a refused setting is named before the running relay is stopped
    board_files(board or board_names()[0], settings)  # likewise a compiler error or a wrong name
    remote = require("mpremote.transport_serial", "board")
    try:
        transport = remote.SerialTransport(port, timeout=20 * patience(port))
    except (remote.TransportError, ValueError) as problem:
        raise cannot_open(port, problem) from None
    with closing(transport.serial):
        try:
            _enter(transport, port)
            repl = _Repl(transport, port)
            repl.run(_PREPARE)
            try:
                board = _identify(repl, board)
                _install(repl, board_files(board, settings), board_constant(board, "SMALL_FLASH"), say)
            finally:
                transport.exec_raw_no_follow("import time; os.sync(); time.sleep_ms(100); machine.reset()")
        except (remote.TransportError, OSError) as problem:
            raise InputError(
                f"{port}: MicroPython stopped answering ({problem}). Reset the board, and deploy again"
            ) from None
    return board


def _enter(transport: Any, port: str) -> None:
    """Stop the relay, which first saves its records, and get a fresh interpreter."""
    remote = require("mpremote.transport_serial", "board")
    for attempts_left in reversed(range(3 if patience(port) == 1 else 12)):
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                transport.enter_raw_repl(timeout_overall=10 * patience(port))
            return
        except remote.TransportError:
            if not attempts_left:
                raise
            time.sleep(1)
