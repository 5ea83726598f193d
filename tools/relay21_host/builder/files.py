"""The set of files that a board needs."""

import ast
import functools
import json
from pathlib import Path
from typing import Any

from relay21.settings import Settings
from relay21_host.builder import compact
from relay21_host.builder.compiler import compile_source, firmware_sources
from relay21_host.builder.constants import folded
from relay21_host.builder.known_answers import answer_files
from relay21_host.builder.program import CannotLink, Program
from relay21_host.errors import InputError
from relay21_host.resources import BOARDS, FIRMWARE_MAIN

FULL_BUILD_HEAP_BYTES = 200_000  # a board with less gets the compact build
DEBUG_FILE = "debug.txt"
_BOARD_SOURCES = ("pio_reader.py", "board_port.py", "board.py", "boot.py")


def compile_firmware() -> dict[str, bytes]:
    """The `relay21` package as {path on the board: .mpy}, with its constants, for a script to import."""
    return {_path_on_board(name): compile_source(text, name) for name, text in firmware_sources().values()}


def _path_on_board(name: str) -> str:
    """In the flash's root, which MicroPython searches before /lib, where mip may have put the sources."""
    return f"relay21/{name.removesuffix('.py')}.mpy"


@functools.cache
def full_build(changed: tuple[tuple[str, str], ...] = (), tight: bool = True) -> dict[str, bytes]:
    """One .mpy for each source file. `changed` has pairs of a path in the package, and other text for it."""
    sources = {module: (name, dict(changed).get(name, text)) for module, (name, text) in firmware_sources().items()}
    try:
        program = Program({module: text for module, (_, text) in sources.items()})
    except (CannotLink, SyntaxError) as problem:
        raise InputError(f"the firmware cannot be built: {problem}. Correct it, and try again") from None
    return {
        _path_on_board(name): compile_source(folded(text, module, program), name, tight=tight)
        for module, (name, text) in sources.items()
    }


def _debug_build() -> dict[str, bytes]:
    """Without the Thumb pass the code is longer, and takes the locators' room in the heap."""
    left_out = tuple(module.replace(".", "/") for module in compact.LEFT_OUT)
    return {name: content for name, content in full_build(tight=False).items() if not name.startswith(left_out)}


def board_names() -> list[str]:
    return sorted(path.parent.name for path in BOARDS.glob("*/board.py"))


def board_constant(board: str, name: str, required: bool = True) -> Any:
    """A constant of a board, such as `PINS`. Its module imports `machine`, so it is read and not run."""
    for statement in ast.parse((BOARDS / board / "board.py").read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == name:
            return ast.literal_eval(statement.value)
    if not required:
        return None
    raise InputError(f"{BOARDS / board / 'board.py'}: it does not set {name}. Add it, as a plain literal")


def board_sources(board: str) -> dict[str, Path]:
    """board.py and boot.py; and if it names a `PORT`, what it shares with that port's other boards."""
    folders = [BOARDS / name for name in (board_constant(board, "PORT", required=False), board) if name]
    return {name: folder / name for folder in folders for name in _BOARD_SOURCES if (folder / name).exists()}


def board_files(
    board: str, settings: Settings | None, is_compact: bool = False, debug: bool = False
) -> dict[str, bytes]:
    """Everything that `deploy` installs, in the order to write it: main.py starts the relay, so it comes last.

    `debug` leaves out the watchdog, and the full build's Thumb pass. The compact build would not fit without that.
    """
    if board not in board_names():
        raise InputError(f"there is no board named {board!r}. Choose one of: {', '.join(board_names())}")
    tight = is_compact or not debug
    if is_compact:
        files = compact.firmware_files()
    else:
        files = (full_build() if tight else _debug_build()) | {"main.py": FIRMWARE_MAIN.read_bytes()}
    for name, path in board_sources(board).items():
        if name == "boot.py":  # MicroPython runs it only as source
            files[name] = path.read_bytes()
        else:
            files[path.stem + ".mpy"] = compile_source(
                path.read_text(encoding="utf-8"), name, small=is_compact, tight=tight
            )
    if settings is not None:
        files["settings.json"] = json.dumps(settings.tables(), separators=(",", ":")).encode()
        files |= answer_files(files["settings.json"])
    if debug:
        files[DEBUG_FILE] = b"While this file is here, relay21 starts no watchdog.\n"
    files["main.py"] = files.pop("main.py")
    return files
