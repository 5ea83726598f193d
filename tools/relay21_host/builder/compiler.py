"""One module's source to .mpy, with mpy-cross and the Thumb pass."""

import functools
import subprocess
import tempfile
from pathlib import Path

from relay21_host.errors import InputError, require
from relay21_host.resources import FIRMWARE_PACKAGE
from relay21_host.thumb import tighten

# Every STM32 that MicroPython supports runs the Pico's instruction set too, so one build serves all boards.
ARCHITECTURE = "armv6m"


def firmware_sources() -> dict[str, tuple[str, str]]:
    """{module's dotted name: (its path in the package, its text)}."""
    sources = {}
    for path in sorted(FIRMWARE_PACKAGE.rglob("*.py")):
        name = path.relative_to(FIRMWARE_PACKAGE).as_posix()
        module = f"relay21/{name[:-3]}".replace("/", ".").removesuffix(".__init__")
        sources[module] = name, path.read_text(encoding="utf-8")
    return sources


@functools.cache
def compile_source(
    source: str, name: str, architecture: str = ARCHITECTURE, small: bool = False, tight: bool = True
) -> bytes:
    """One module as .mpy. Its tracebacks show `name` and the line, unless it is `small`. `tight` is the Thumb pass."""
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
        return tighten(compiled.read_bytes(), small) if tight else compiled.read_bytes()
