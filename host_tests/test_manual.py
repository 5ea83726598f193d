"""Runs the commands and the Python that the manual, the README and the labs show.

- A command is a line that is indented by four spaces or more, or that stands in a block fenced as `sh`.
- Each page has a scratch folder, with `examples/` and the files of STAND_INS. Its commands and its `python` blocks run
  there in order. Each must end with status 0, or with N if its comment says "exits with N".
- A `relay21` command is only parsed if it needs a board or an emulator, or if its comment says "minute" or "your own".
  tools/device/test_deploy.py runs those of board.md on an emulated chip.
- In a synopsis, which has [brackets], and in `inline code`, the subcommand and the flags must exist.
- For other programs, the extras, modules and paths of this project that they name must exist.
"""

import argparse
import importlib.util
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from ctypes.util import find_library
from pathlib import Path

import pytest

from relay21_host import cli

ROOT = Path(__file__).parents[1]
PAGES = sorted(
    [*ROOT.glob("*.md"), *(page for top in ("docs", "examples", "hw") for page in (ROOT / top).rglob("*.md"))]
)
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]

# The reader's own files, and the demo's record that plays each. The demo's line.toml is there too.
STAND_INS = {"fault": "local", "local": "local", "remote": "remote", "far-end": "remote", "records/fault": "local"}
PROGRAMS = ("relay21", "python", "pytest", "pip", "mpremote", "ngspice", "make", "npm")
ON_A_BOARD = ("deploy", "check", "status", "meter", "events", "download", "calibrate", "emulate", "benchmark")
SHOWN = re.compile(rf"(?m)^    +((?:{'|'.join(PROGRAMS)}) .*)|`([^`]+)`")
FENCE = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$")


def steps_of(text):
    """In order: ("command", line), ("python", block) and ("inline", span)."""
    parts = FENCE.split(text.replace("\\\n", " "))
    for prose, language, block in zip(parts[::3], [*parts[1::3], ""], [*parts[2::3], ""], strict=True):
        for indented, span in SHOWN.findall(prose):
            if indented:
                yield "command", indented
            elif " " in span and span.split()[0] in PROGRAMS:
                yield "inline", span
        if language == "python":
            yield "python", block
        elif language in ("sh", "bash"):
            yield from (("command", line) for line in block.splitlines() if line.strip())


def furnish(folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "records").mkdir()
    for name, record in STAND_INS.items():
        for suffix in (".cfg", ".dat"):
            shutil.copy(ROOT / "examples/demo" / (record + suffix), folder / (name + suffix))
    for place in (folder, folder / "records"):
        shutil.copy(ROOT / "examples/demo/line.toml", place)


def check_names(words):
    """Of a command that is not run, or not whole."""
    if words[:2] == ["python", "dev.py"] and words[2] not in ("test", "quick", "lint"):
        words = ["relay21", *words[2:]]
    if words[0] == "relay21" and not words[1].isupper() and not words[1].startswith("-"):
        assert words[1] in cli.COMMANDS
        flags = set(re.findall(r"--[a-z][\w-]*", " ".join(words)))
        assert flags <= flags_of(cli.build_parser(words[1]))
    if words[:2] == ["python", "-m"]:
        assert importlib.util.find_spec(words[2])
    for word in words:
        if extras := re.fullmatch(r"\.\[(.*)\]", word):
            assert set(extras[1].split(",")) <= set(EXTRAS)
        elif word.split("/")[0] in ("examples", "host_tests", "boards", "hw", "tools", "firmware"):
            assert (ROOT / word.split("::")[0]).exists()


def flags_of(parser):
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    below = [one for group in groups for one in group.choices.values()]
    return set(parser._option_string_actions).union(*map(flags_of, below))


def runs_here(words):
    args = vars(cli.build_parser(words[0]).parse_args(words))
    elsewhere = args.get("driver", "host") != "host" or args.get("runtime", "cpython") != "cpython"
    return not (words[0] in ON_A_BOARD or elsewhere or args.get("port"))


def run_relay21(words):
    fills_in = words[0] == "init" and "line.toml" in words  # the reader would then type in the line's data
    if fills_in:
        Path("line.toml").unlink()
    status = cli.main(words)
    if fills_in:
        shutil.copy("examples/demo/line.toml", ".")
    return status


def check_command(line):
    words, comment = shlex.split(line, comments=True), line.partition(" #")[2]
    expected = int(said[1]) if (said := re.search(r"exits with (\d)", comment)) else 0
    check_names(words)
    if words[0] == "relay21" and not any(word.startswith("[") for word in words):
        if runs_here(words[1:]) and not re.search("minute|your own", comment):
            assert run_relay21(words[1:]) == expected
    elif words[0] in ("python", "pytest") and words[1:] and words[1].startswith("examples/"):
        if "ngspice" not in line or find_library("ngspice"):  # its own test reports the skip
            program = [sys.executable] if words[0] == "python" else [sys.executable, "-m", "pytest"]
            assert subprocess.run(program + words[1:]).returncode == expected


def check_page(text):
    names = {}
    for kind, step in steps_of(text):
        print(f"{kind}: {step}")  # so that a failure's output ends with its cause
        if kind == "python":
            exec(step, names)
        elif kind == "command":
            check_command(step)
        else:
            check_names(shlex.split(step))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    furnish(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_what_a_page_shows_works(page, scratch):
    check_page(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "text",
    [
        "    relay21 replay missing.cfg --settings line.toml",
        "    relay21 deploy --settings",
        "```sh\nrelay21 inspect fault.cfg  # exits with 1\n```",
        "Run `relay21 status --loudly`.",
        "Run `relay21 destroy`.",
        '    pip install ".[reports]"',
        "    pytest host_tests/test_nothing.py",
        "```python\nassert 1 == 2\n```",
    ],
)
def test_a_wrong_command_is_caught(text, scratch):
    with pytest.raises((AssertionError, SystemExit)):
        check_page(text)
