"""Installing the firmware: which build a board gets, what is in its way, and which files must be written."""

import json
from collections.abc import Callable
from typing import NamedTuple

from relay21.service.selftest import ANSWERS
from relay21.settings import Settings
from relay21_host.builder import compact
from relay21_host.builder.files import DEBUG_FILE, FULL_BUILD_HEAP_BYTES, board_constant, board_files, board_names
from relay21_host.builder.known_answers import answer_files
from relay21_host.device.ports import find_without_drive, other_stm32_ports
from relay21_host.device.repl import Repl, connected, digest
from relay21_host.errors import InputError

_MPY_VERSION = (6, 3)
_FACTORY_FILES = ("pybcdc.inf", "README.txt")
_SHARED_NAMES = ("main.py", "boot.py", "board.py")  # the board may hold the user's own
# Of either build, and of every release
_FIRMWARE = ("relay21", "bundle.mpy", "firmware.bin", "board.mpy", "board_port.mpy", "pio_reader.mpy")
_OF_THE_FIRMWARE = (*_FIRMWARE, ANSWERS, DEBUG_FILE, "traceback.txt")  # a traceback's lines are those of one build

# An STM32 starts as a USB drive too, and a PC that has mounted it would write its stale view back over our files.
_HAS_DRIVE = "sys.platform == 'pyboard' and 'MSC' in (getattr(__import__('pyb'), 'usb_mode', str)() or '')"
_DRIVE_OFF = "import pyb; pyb.delay(100); os.sync(); pyb.usb_mode(None); pyb.delay(500); pyb.usb_mode('VCP')"

Say = Callable[[str], None]


class Installed(NamedTuple):
    board: str
    port: str  # a first deploy can change it


class _Wanted(NamedTuple):
    settings: Settings | None
    board: str | None
    is_compact: bool
    debug: bool


def _identify(repl: Repl, board: str | None) -> str:
    machine, mpy = repl.value("os.uname().machine"), repl.value("getattr(sys.implementation, '_mpy', 0)")
    if (mpy & 0xFF, mpy >> 8 & 3) != _MPY_VERSION:
        raise InputError(f"{repl.port}: this MicroPython cannot load .mpy 6.3. Flash a release from 1.23 to 1.29")
    if repl.value("os.getcwd()").startswith("/sd"):
        raise InputError(f"{repl.port}: the board runs from an SD card, whose reads stop the sampling. Take it out")
    board = board or next((name for name in board_names() if board_constant(name, "MACHINE") == machine), None)
    if board is None:
        raise InputError(
            f"{repl.port}: there is no folder in boards/ for a {machine!r}. Add one, or name a compatible one with "
            f"--board: {', '.join(board_names())}"
        )
    return board


def _stored_settings(repl: Repl) -> bytes:
    if "settings.json" not in repl.value("os.listdir()"):
        raise InputError(f"{repl.port}: the board has no settings yet. Give --settings LINE.toml")
    return bytes(repl.value("open('settings.json', 'rb').read()"))


def _parsed(settings_json: bytes) -> Settings | None:
    """None if they are damaged: the relay's status will say so."""
    try:
        return Settings(json.loads(settings_json))
    except ValueError:
        return None


def _clear_the_way(repl: Repl, files: dict[str, bytes], is_compact: bool, say: Say) -> None:
    present = repl.value("os.listdir()")
    for name in _SHARED_NAMES:
        in_the_way = name in present and (name in files or name == "board.py")  # it would be found before board.mpy
        if in_the_way and not (name in files and repl.value(f"b'relay21' in open({name!r}, 'rb').read(200)")):
            kept = next(f"{name}.{number}" for number in range(1, 1000) if f"{name}.{number}" not in present)
            repl.run(f"os.rename({name!r}, {kept!r})")
            say(f"kept the board's own {name} as {kept}")
    for name in _FACTORY_FILES if is_compact else ():
        if name in present:
            repl.run(f"os.remove({name!r})")
            say(f"removed MicroPython's {name}, to make room")


def _install(repl: Repl, files: dict[str, bytes], say: Say) -> None:
    installed: dict[str, str] = {}
    for name in repl.value("os.listdir()"):
        if name in files or name in _OF_THE_FIRMWARE:
            installed |= repl.digests(name)
    changed = [name for name, content in files.items() if installed.get(name) != digest(content)]
    stale = [name for name in installed if name not in files]
    if stale or changed:
        # Without main.py a half-installed relay cannot start. The old firmware goes first, to make room.
        changed = [name for name in files if name in changed or name == "main.py"]
        for name in (*reversed(changed), *stale):
            if name != "settings.json" and name in installed:
                repl.run(f"os.remove({name!r})")
        repl.run("if 'relay21' in os.listdir(): prune('relay21')")
    if stale:
        say(f"removed {len(stale)} files of the old firmware")
    for number, name in enumerate(changed, 1):
        say(f"writing {name} ({len(files[name])} bytes, {number} of {len(changed)})")
        repl.write(name, files[name])


def _deploy(repl: Repl, wanted: _Wanted, say: Say) -> str:
    board = _identify(repl, wanted.board)
    stored = b"" if wanted.settings else _stored_settings(repl)
    in_use = wanted.settings or _parsed(stored)
    heap_bytes = repl.value("gc.mem_free() + gc.mem_alloc()")
    if is_compact := wanted.is_compact or heap_bytes < FULL_BUILD_HEAP_BYTES:
        say(f"the board has {heap_bytes // 1000} kB of heap. It gets the compact build, which locates by Eq. 13 alone")
        for sentence in compact.unserved(in_use) if in_use else ():
            say(f"warning: {sentence}.")
        if wanted.debug:
            say("warning: the compact build does not fit without the Thumb pass. Only the watchdog is left out.")
    elif wanted.debug:
        say("warning: without the Thumb pass there is room only to locate by Eq. 13, and none for the two-ended zone.")
    files = answer_files(stored) | board_files(board, wanted.settings, is_compact, wanted.debug)
    _clear_the_way(repl, files, is_compact, say)
    _install(repl, files, say)
    return board


def deploy(
    port: str,
    settings: Settings | None,
    board: str | None = None,
    say: Say = print,
    is_compact: bool = False,
    debug: bool = False,
) -> Installed:
    """Install what differs, and restart the board. Calibration and saved events stay.

    The board's heap decides the build, unless `is_compact` asks for the small one. `debug` is as in `board_files`.
    """
    # A compiler error or a wrong name must show before the running relay is stopped.
    board_files(board or board_names()[0], None, is_compact, debug)
    wanted = _Wanted(settings, board, is_compact, debug)
    with connected(port) as repl:
        if (others := _turn_drive_off(repl, say)) is None:
            return _deploy_and_restart(repl, wanted, say)
    port = find_without_drive(port, others)
    say(f"the board is now at {port}")
    with connected(port) as repl:
        return _deploy_and_restart(repl, wanted, say)


def _turn_drive_off(repl: Repl, say: Say) -> set[str] | None:
    """None if the connection lasts. Otherwise the ports of the other boards, among which this one will come back."""
    if not repl.value(_HAS_DRIVE):
        return None
    say("turning the board's USB drive off, so that this computer cannot write to it meanwhile")
    others = other_stm32_ports(repl.port)
    if others is None:
        repl.run(_DRIVE_OFF)
    else:
        repl.start(_DRIVE_OFF)
    return others


def _deploy_and_restart(repl: Repl, wanted: _Wanted, say: Say) -> Installed:
    try:
        return Installed(_deploy(repl, wanted, say), repl.port)
    finally:
        repl.start("import time; os.sync(); time.sleep_ms(100); machine.reset()")
