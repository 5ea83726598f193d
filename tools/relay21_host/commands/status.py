import argparse
import json

from relay21_host.device import text
from relay21_host.device.client import connect
from relay21_host.device.ports import add_port_argument

EXAMPLE = """relay21 status
relay21 status --port /dev/ttyACM0 --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the board's reply")
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args.port) as device:
        status = device.status()
    print(json.dumps(status, indent=1, sort_keys=True) if args.json else text.status(status))
    return 0 if status["healthy"] else 1
