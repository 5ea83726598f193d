import argparse
import sys
from pathlib import Path

from relay21.settings import SettingsError
from relay21_host.device import text
from relay21_host.device.client import wait_for_relay
from relay21_host.device.deploy import deploy
from relay21_host.device.ports import add_port_argument, find_port
from relay21_host.errors import InputError
from relay21_host.progress import say, waiting
from relay21_host.settings_file import load_settings

EXAMPLE = """relay21 deploy --settings line.toml
relay21 deploy --settings line.toml --port COM3 --board pyboard"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--settings", type=Path, metavar="LINE.toml", help="default: keep the board's own")
    parser.add_argument("--board", metavar="NAME", help="a folder in boards/ (default: ask the board what it is)")
    parser.add_argument("--compact", action="store_true", help="install the small build even on a board with room")
    parser.add_argument(
        "--debug", action="store_true", help="leave out the Thumb pass and the watchdog, to rule them out"
    )
    parser.add_argument("--no-wait", action="store_true", help="do not wait to see whether the relay starts")
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    line = load_settings(args.settings) if args.settings else None
    for warning in line.warnings if line else ():
        print(f"warning: {warning}", file=sys.stderr)
    port = find_port(args.port)
    try:
        with waiting("compiling and installing"):
            board, port = deploy(port, line.settings if line else None, args.board, say, args.compact, args.debug)
    except SettingsError as problem:
        raise InputError(f"{args.settings}: {problem}.") from None
    print(f"installed on the {board} at {port}; it is restarting", flush=True)
    if args.no_wait:
        return 0
    with waiting("waiting for the relay to start"):
        status = wait_for_relay(port)
    print(text.status(status))
    # A board whose ADC is not wired yet is installed all the same, and can be tested by injection.
    return 0 if status["failure"] in (None, "adc_silent", "adc_stuck") else 1
