"""MicroPython's raw REPL through mpremote, also on a board whose watchdog is running."""

import ast
import base64
import hashlib
import io
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stdout
from typing import Any

from relay21_host.device.ports import cannot_open, patience
from relay21_host.errors import InputError, require

_CHUNK_BYTES = 3072
_TEMPORARY = "writing.tmp"

# A watchdog cannot be stopped, so a timer feeds it until the reset at the end.
_PREPARE = """
import binascii, gc, hashlib, machine, os, sys
dog = machine.WDT(timeout=8000)
feeder = machine.Timer(-1, period=500, callback=lambda _: dog.feed())
def is_folder(path):
    return os.stat(path)[0] & 0x4000
def digest(path):
    total = hashlib.sha256()
    with open(path, "rb") as stream:
        while piece := stream.read(1024):
            total.update(piece)
    return binascii.hexlify(total.digest()).decode()
def print_digests(path):  # one by one: all of them need a larger block than the heap may have
    if is_folder(path):
        for name in os.listdir(path):
            print_digests(path + "/" + name)
    else:
        print(repr(path), ":", repr(digest(path)), end=",")
def prune(path):
    if is_folder(path):
        for name in os.listdir(path):
            prune(path + "/" + name)
        if not os.listdir(path):
            os.rmdir(path)
def place(temporary, path):
    folder = ""
    for name in path.split("/")[:-1]:
        if name not in (os.listdir(folder[:-1]) if folder else os.listdir()):
            os.mkdir(folder + name)
        folder += name + "/"
    os.rename(temporary, path)
def put(text):
    dog.feed()
    stream.write(binascii.a2b_base64(text))
"""


class Repl:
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

    def start(self, code: str) -> None:
        """For code that ends the connection."""
        self._transport.exec_raw_no_follow(code)

    def value(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr({expression}))"))

    def digests(self, path: str) -> dict[str, str]:
        """Of a file, or of each file under a folder."""
        return dict(ast.literal_eval("{" + self.run(f"print_digests({path!r})") + "}"))

    def write(self, name: str, content: bytes) -> None:
        """Whole or not at all."""
        code = f"stream = open({_TEMPORARY!r}, 'wb')"
        for at in range(0, len(content), _CHUNK_BYTES):
            self.run(f"{code}\nput({base64.b64encode(content[at : at + _CHUNK_BYTES])!r})")
            code = ""
        check = f"digest({_TEMPORARY!r}) == {digest(content)!r}"
        if not self.run(f"stream.close()\nif {check}: place({_TEMPORARY!r}, {name!r}); print('placed')"):
            raise InputError(f"{self.port}: {name} arrived damaged. Check the cable, and deploy again")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def connected(port: str) -> Iterator[Repl]:
    remote = require("mpremote.transport_serial", "board")
    try:
        transport = remote.SerialTransport(port, timeout=20 * patience(port))
    except (remote.TransportError, ValueError) as problem:
        raise cannot_open(port, problem) from None
    with closing(transport.serial):
        try:
            _enter(transport, port)
            repl = Repl(transport, port)
            repl.run(_PREPARE)
            yield repl
        except (remote.TransportError, OSError) as problem:
            raise InputError(
                f"{port}: MicroPython stopped answering ({problem}). Reset the board, and deploy again"
            ) from None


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
