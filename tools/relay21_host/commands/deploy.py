import argparse
import sys
from functools import partial
from pathlib import Path

from relay21_host.device import text
from relay21_host.device.client import wait_for_relay
from relay21_host.device.deploy import deploy
from relay21_host.device.ports import add_port_argument, find_port
from relay21_host.device.settings import load_for_relay
from relay21_host.progress import say, waiting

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
    settings = load_for_relay(args.settings, partial(print, file=sys.stderr)).settings if args.settings else None
    port = find_port(args.port)
    with waiting("compiling and installing"):
        board, port = deploy(port, settings, args.board, say, args.compact, args.debug)
    print(f"installed on the {board} at {port}; it is restarting", flush=True)
    if args.no_wait:
        return 0
    with waiting("waiting for the relay to start"):
        status = wait_for_relay(port)
    print(text.status(status))
    # A board whose ADC is not wired yet is installed all the same, and can be tested by injection.
    return 0 if status["failure"] in (None, "adc_silent", "adc_stuck") else 1
