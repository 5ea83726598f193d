"""The `relay21` command."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from relay21 import VERSION
from relay21_host.errors import InputError

# Only the chosen command is imported, which keeps start-up short and the extras optional.
COMMANDS = {
    "demo": "replay the bundled example",
    "init": "write a commented settings file",
    "replay": "run a record through the relay: fault type, trip and distance",
    "inspect": "show a record's channels, rates, scaling and repairs",
    "learn": "fit the line's constants and the mismatch between its ends to pairs of records",
    "batch": "replay a folder of records, and compare with expected results",
    "simulate": "run a fault scenario with the relay in the loop at both ends",
    "sweep": "vary a scenario, and plot error and trip time",
    "pair": "run two relays against each other over a modelled link",
    "deploy": "install firmware and settings on a board",
    "check": "walk a new board from power to its contacts, with a remedy at each step",
    "status": "show a board's health",
    "meter": "show a board's live measurements",
    "events": "list a board's fault reports",
    "download": "fetch a board's fault record as COMTRADE",
    "calibrate": "trim a board's gain, offset and angle",
    "emulate": "start an emulated board that plays a record",
    "bench": "run a test plan against a board or the emulator",
    "export": "write RIO settings for a test set, or the relay as an FMU for a simulator",
    "benchmark": "measure time and memory, on the emulated chips and the host",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relay21",
        description="A distance relay and fault locator. A bench prototype, not certified protection.",
        epilog="example: relay21 demo",
    )
    parser.add_argument("--version", action="version", version=f"relay21 {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if name == chosen:
            module = importlib.import_module(f"relay21_host.commands.{name}")
            command.epilog = "example:\n  " + module.EXAMPLE.replace("\n", "\n  ")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The arrays are tiny, so BLAS threads only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # channel names on a legacy Windows console
    try:
        args = build_parser(words[0] if words else None).parse_args(words)
        return int(args.run(args) or 0)
    except InputError as problem:
        print(f"relay21: {problem}", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as problem:
        where = f"{problem.filename}: " if problem.filename else ""
        print(f"relay21: {where}{problem.strerror or problem}. Check the path and its permissions.", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2
