import argparse
import json
import sys

from relay21_host.device import text
from relay21_host.device.client import connect
from relay21_host.device.completion import completed
from relay21_host.device.ports import add_port_argument
from relay21_host.errors import InputError

EXAMPLE = """relay21 events
relay21 events --save
relay21 events --erase 12"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--save", action="store_true", help="move them to flash; protection is off meanwhile")
    parser.add_argument("--erase", metavar="ID|all", help="delete an event and its record from the board")
    parser.add_argument("--json", action="store_true", help="print the full reports")
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.erase is not None and args.erase != "all" and not args.erase.isdigit():
        raise InputError(f"--erase takes an event's id or the word all, not {args.erase!r}")
    with connect(args.port) as device:
        device.set_clock()
        if args.erase:
            print(f"erased: {len(device.command('erase ' + args.erase)['erased'])}", file=sys.stderr)
        if args.save:
            print(f"saved: {len(device.command('save')['saved'])}", file=sys.stderr)
        events = [completed(device, event) for event in device.events()]
    print(
        json.dumps(events, indent=1, sort_keys=True) if args.json else "\n".join(map(text.event, events)) or "no events"
    )
    return 0
