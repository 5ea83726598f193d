"""Runs a Session in the real MicroPython interpreter, its unix port."""

import inspect
import json
import re
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from relay21_host.errors import InputError
from relay21_host.resources import FIRMWARE_PACKAGE
from relay21_host.stream.session import Session


def find_interpreter() -> str | None:
    return shutil.which("micropython", path=sysconfig.get_path("scripts")) or shutil.which("micropython")


def as_bytecode(source: str) -> str:
    """The same source without its emitter decorators, on the same line numbers."""
    return re.sub(r"(?m)^ *@micropython\.(viper|native)$", "", source)


def stage_firmware(folder: Path) -> None:
    """Copy the firmware to run as bytecode: on a 64-bit port, viper would load negative words as unsigned."""
    for source in FIRMWARE_PACKAGE.rglob("*.py"):
        target = folder / "relay21" / source.relative_to(FIRMWARE_PACKAGE)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(as_bytecode(source.read_text(encoding="utf-8")), encoding="utf-8")


class RemoteSession:
    """Has Session's methods, and calls them over a pipe."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def send(self, message: object) -> None:
        print(json.dumps(message), file=self._process.stdin, flush=True)

    def _call(self, name: str, *arguments: object) -> Any:
        assert self._process.stdout
        self.send([name, arguments])
        line = self._process.stdout.readline()
        try:
            return json.loads(line)
        except ValueError:
            said = (line + self._process.communicate()[0]).strip().splitlines() or ["no message"]
            raise InputError(f"MicroPython stopped: {said[-1]}. Try --runtime cpython, and report this.") from None

    def feed(self, counts: list[int]) -> list[int]:
        return list(self._call("feed", counts))

    def finish(self) -> list[dict[str, Any]]:
        return list(self._call("finish"))

    def locate(self, local: dict[str, Any] | None, remote: Any, method: str | None) -> dict[str, Any]:
        return dict(self._call("locate", local, remote, method))


@contextmanager
def micropython_session(tables: dict[str, Any]) -> Iterator[RemoteSession]:
    interpreter = find_interpreter()
    if interpreter is None:
        raise InputError(
            'no `micropython` program was found. On Linux, run pip install ".[micropython]" in the relay21 checkout; '
            "elsewhere put MicroPython's unix port on the PATH, or use --runtime pico."
        )
    with tempfile.TemporaryDirectory() as name:
        stage_firmware(Path(name))
        script = shutil.copy(inspect.getfile(Session), name)
        with subprocess.Popen(
            [interpreter, "-X", "heapsize=16M", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        ) as process:
            session = RemoteSession(process)
            session.send(tables)
            yield session
