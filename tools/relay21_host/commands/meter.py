import argparse
import json
import time

from relay21_host.device import text
from relay21_host.device.client import connect
from relay21_host.device.ports import add_port_argument

EXAMPLE = """relay21 meter
relay21 meter --watch --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--watch", action="store_true", help="repeat every second, until Ctrl-C")
    parser.add_argument("--json", action="store_true", help="print each reading as one line of JSON")
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args.port) as device:
        while True:
            reading = device.meter()
            print(
                json.dumps(reading, sort_keys=True) if args.json else text.meter(reading) + "\n" * args.watch,
                flush=True,
            )
            if not args.watch:
                return 0
            time.sleep(1)
