"""Compiling the firmware to .mpy files, and the set of files that a board needs."""

import ast
import functools
import json
import struct
import subprocess
import tempfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from relay21.service import bundle
from relay21.settings import Settings
from relay21_host.device.imports import redirect
from relay21_host.device.shrink import shrink
from relay21_host.errors import InputError, require
from relay21_host.resources import BOARDS, FIRMWARE_MAIN, FIRMWARE_PACKAGE
from relay21_host.thumb import tighten

# Every STM32 that MicroPython supports runs the Pico's instruction set too, so one build serves all boards.
ARCHITECTURE = "armv6m"
_HOST_ONLY = ("relay21/locate/profile.mpy",)
Module = tuple[bytes, list[str]]  # the .mpy, and the modules that it needs


@functools.cache
def compile_source(source: str, name: str, architecture: str = ARCHITECTURE, small: bool = False) -> bytes:
    """One module as .mpy. Its tracebacks show `name` and the line, unless it is `small`."""
    mpy_cross = require("mpy_cross", "board")
    with tempfile.TemporaryDirectory() as folder:
        text, compiled = Path(folder, "module.py"), Path(folder, "module.mpy")
        text.write_text(source, encoding="utf-8")
        options = (
            f"-march={architecture}",
            f"-O{3 * small}",
            "-s",
            "" if small else name,
            "-o",
            str(compiled),
            str(text),
        )
        process = mpy_cross.run(*options, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        message = process.communicate()[0].decode(errors="replace").replace(str(text), name)
        if process.returncode:
            raise InputError(f"{name}: mpy-cross cannot compile it. Correct this and try again:\n{message.strip()}")
        return tighten(compiled.read_bytes())


def compile_firmware(*only: str, architecture: str = ARCHITECTURE) -> dict[str, bytes]:
    """The `relay21` package as {path on the board: .mpy}; with `only`, just the paths that start with one of those."""
    files = {}
    for path in sorted(FIRMWARE_PACKAGE.rglob("*.py")):
        name = path.relative_to(FIRMWARE_PACKAGE)
        if not only or name.as_posix().startswith(only) or path.name in ("__init__.py", "compat.py"):
            compiled = compile_source(path.read_text(encoding="utf-8"), path.name, architecture)
            files[f"lib/relay21/{name.with_suffix('.mpy').as_posix()}"] = compiled
    return files


def board_names() -> list[str]:
    return sorted(path.parent.name for path in BOARDS.glob("*/board.py"))


def board_constant(board: str, name: str) -> Any:
    """A constant of a board, such as `PINS`. Its module imports `machine`, so it is read and not run."""
    for statement in ast.parse((BOARDS / board / "board.py").read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == name:
            return ast.literal_eval(statement.value)
    raise InputError(f"{BOARDS / board / 'board.py'}: it does not set {name}. Add it, as a plain literal")


def pack_bundle(modules: dict[str, Module], deflated: bool) -> bytes:
    """The file that `relay21.service.bundle` reads."""
    folders: dict[str, Module] = {
        parent.as_posix(): (b"", []) for path in modules for parent in PurePosixPath(path).parents[:-1]
    }
    entries = folders | modules
    index, body = b"", b""
    for path, (content, needs) in entries.items():
        index += struct.pack("<II", zlib.crc32(f"/{path}".encode()), 4 + 8 * len(entries) + len(body))
        body += " ".join(needs).encode() + b"\n"
        body += zlib.compress(content, 9, -bundle.WINDOW_BITS) if deflated else content
    return struct.pack("<BBH", bundle.FORMAT_VERSION, deflated, len(index)) + index + body


@functools.cache
def _deployed_modules(board: str) -> dict[str, Module]:
    """The package and the board's module, as small as they go."""
    paths = {path.relative_to(FIRMWARE_PACKAGE.parent).as_posix(): path for path in FIRMWARE_PACKAGE.rglob("*.py")}
    paths["board.py"] = BOARDS / board / "board.py"
    dotted = {name: name.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for name in sorted(paths)}
    try:
        sources = shrink({dotted[name]: paths[name].read_text(encoding="utf-8") for name in dotted})
    except SyntaxError as problem:
        raise InputError(f"the firmware or {paths['board.py']} has a syntax error: {problem}. Correct it") from None
    plain, modules = {dotted[name] for name in dotted if not name.endswith("__init__.py")}, {}
    for name, module in dotted.items():
        source, needs = (sources[module], []) if module == bundle.__name__ else redirect(sources[module], plain)
        modules[name[:-2] + "mpy"] = compile_source(source, name, small=True), needs
    return modules


def board_files(board: str, settings: Settings | None) -> dict[str, bytes]:
    """Everything that `deploy` installs, in the order to write it: main.py starts the relay, so it comes last."""
    if board not in board_names():
        raise InputError(f"there is no board named {board!r}. Choose one of: {', '.join(board_names())}")
    modules = {path: content for path, content in _deployed_modules(board).items() if path not in _HOST_ONLY}
    files = {"bundle.mpy": modules.pop("relay21/service/bundle.mpy")[0]}
    files[bundle.PATH] = pack_bundle(modules, board_constant(board, "SMALL_FLASH"))
    if (boot := BOARDS / board / "boot.py").exists():
        files["boot.py"] = boot.read_bytes()
    if settings is not None:
        files["settings.json"] = json.dumps(settings.tables(), separators=(",", ":")).encode()
    files["main.py"] = FIRMWARE_MAIN.read_bytes()
    return files
