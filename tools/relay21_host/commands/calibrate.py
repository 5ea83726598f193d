import argparse
import json
import math

from relay21.sampling import calibration
from relay21_host.device import text
from relay21_host.device.applied import Applied, add_applied_arguments
from relay21_host.device.calibrate import work_out
from relay21_host.device.client import connect
from relay21_host.device.ports import add_port_argument
from relay21_host.errors import InputError

EXAMPLE = """relay21 calibrate --volts 63.5 --amps 1     # with that applied to all three phases
relay21 calibrate                           # show what is stored"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_applied_arguments(parser)
    parser.add_argument("--dry-run", action="store_true", help="show the result, and store nothing")
    parser.add_argument("--clear", action="store_true", help="go back to no correction")
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    measuring = args.volts is not None or args.amps is not None
    if measuring and (args.clear or None in (args.volts, args.amps) or not math.isfinite(args.lag)):
        raise InputError("give both --volts and --amps, with a finite --lag; or give --clear alone")
    with connect(args.port) as device:
        if measuring or args.clear:
            trim = calibration.neutral() if args.clear else work_out(device, Applied(args.volts, args.amps, args.lag))
            if not args.dry_run:
                device.command("calibration " + json.dumps(trim, separators=(",", ":")))
            print("not stored:" if args.dry_run else "stored:")
        else:
            trim = device.command("calibration")["calibration"]
    print(text.calibration(trim))
    return 0
