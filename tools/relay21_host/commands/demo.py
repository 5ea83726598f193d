import argparse

from relay21_host.commands import replay
from relay21_host.resources import EXAMPLES

EXAMPLE = "relay21 demo --report demo.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    replay.add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    folder = EXAMPLES / "demo"
    args.record, args.remote, args.settings = folder / "local.cfg", folder / "remote.cfg", folder / "line.toml"
    args.encoding = None
    if not args.json:
        print(f"Replaying a simulated fault, recorded at both ends. The files are in {folder}\n")
    return replay.run(args)
