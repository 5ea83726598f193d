"""Sets relay21 up in .venv, and runs it. It needs only Python 3.11 or later.

python dev.py demo          any relay21 command, with the base install
python dev.py test [ARGS]   the tests, with every extra; ARGS go to pytest
python dev.py quick [ARGS]  the same, without those marked slow
python dev.py lint          ruff on all code, and mypy on the source
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Does nothing when pyproject.toml is as it was at the last install."""
    stamp, wanted = ENVIRONMENT / f"installed{extras}.toml", (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing relay21{extras} in {ENVIRONMENT}", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT)
    if subprocess.call([PYTHON, "-m", "ensurepip"], stdout=subprocess.DEVNULL):
        sys.exit("This Python cannot set up pip. On Debian or Ubuntu, install python3-venv and try again.")
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The install failed, for the reason above. Check the network, and try again.")
    stamp.write_bytes(wanted)


def main(words: list[str]) -> int:
    pytest = ["pytest", "--numprocesses=auto", "--dist=loadfile"]
    if words[:1] == ["test"]:
        jobs = [[*pytest, *words[1:]]]
    elif words[:1] == ["quick"]:
        jobs = [[*pytest, "-m", "not slow", *words[1:]]]
    elif words == ["lint"]:
        jobs = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]]
    else:
        install("")
        return subprocess.call([PYTHON, "-m", "relay21_host", *words])
    install("[dev]")
    return max(abs(subprocess.call([PYTHON, "-m", *job], cwd=ROOT)) for job in jobs)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("relay21 needs Python 3.11 or later.")
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
