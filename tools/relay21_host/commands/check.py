"""`relay21 check`: exits with 0 when every step passes, 1 when one fails, and 2 for bad input or no board."""

import argparse
import math
import textwrap

from relay21_host.device import text
from relay21_host.device.applied import Applied, add_applied_arguments
from relay21_host.device.check import walk
from relay21_host.device.client import connect
from relay21_host.device.played import CONTACTS
from relay21_host.device.ports import add_port_argument
from relay21_host.errors import InputError

EXAMPLE = """relay21 check                           # the board, the ADC and the inputs
relay21 check --volts 63.5 --amps 1     # with that applied to all three phases
relay21 check --contact trip            # closes the trip contact for a second"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_applied_arguments(parser)
    parser.add_argument("--hz", type=float, help="of the injection (default: the relay's nominal frequency)")
    parser.add_argument(
        "--contact",
        action="append",
        choices=(*CONTACTS, "healthy"),
        help="only close this contact for a second, with protection off; repeatable. Disconnect any breaker first",
    )
    add_port_argument(parser)


def _applied(args: argparse.Namespace) -> Applied | None:
    if (args.volts, args.amps, args.lag, args.hz) == (None, None, 0, None):
        return None
    if args.contact or None in (args.volts, args.amps) or not math.isfinite(args.lag):
        raise InputError("give both --volts and --amps, with a finite --lag; or give --contact alone")
    if args.hz is not None and not 45 <= args.hz <= 65:
        raise InputError("--hz must be from 45 to 65")
    return Applied(args.volts, args.amps, args.lag, args.hz)


def _say(verdict: str, name: str, words: str) -> None:
    print(textwrap.fill(f"{verdict:<6}{name:<13}{words}", 110, subsequent_indent=" " * 19), flush=True)


def run(args: argparse.Namespace) -> int:
    applied = _applied(args)
    with connect(args.port) as device:
        if args.contact:
            for name in args.contact:
                device.command("contact " + name)
                _say("", name, "closed for 1 s. If the test set saw nothing, check this contact's pin, R40 and K1")
            print(text.breaker(device.status()))
            return 0
        for step in walk(device, applied):
            _say("FAIL" if step.remedy else "ok", step.name, step.found)
            if step.remedy:
                _say("", "", step.remedy + ". Then run this again.")
                return 1
    if applied:
        print("Next, try each contact, as in `relay21 check --contact trip`. Then time a trip: docs/bench.md.")
    else:
        print("Next, apply balanced voltages and currents, and name them: `relay21 check --volts 63.5 --amps 1`.")
    return 0
