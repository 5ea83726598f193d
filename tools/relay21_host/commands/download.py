import argparse
from pathlib import Path

from relay21_host.device import download, text
from relay21_host.device.client import connect
from relay21_host.device.completion import completed
from relay21_host.device.ports import add_port_argument

EXAMPLE = """relay21 download
relay21 download 12 --out faults/monday --harmonics"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", type=int, nargs="?", help="from `relay21 events` (default: the latest trip)")
    parser.add_argument("--out", type=Path, metavar="OUT", help="write OUT.cfg and OUT.dat (default: event-ID)")
    parser.add_argument("--force", action="store_true", help="replace files of that name")
    parser.add_argument("--harmonics", action="store_true", help="also print each channel's harmonics in the fault")
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args.port) as device:
        device.set_clock()
        event = download.choose(device, args.id)
        counts = device.record(event["id"])
        event = completed(device, event, counts)
    path = download.write_record(args.out or Path(f"event-{event['id']}"), event, counts, args.force)
    print(f"{text.event(event)}\nwrote {path}")
    if args.harmonics:
        print(text.harmonics(download.harmonics(event, counts)))
    return 0
