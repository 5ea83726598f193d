import argparse
from pathlib import Path

from relay21_host.settings_file import TEMPLATE
from relay21_host.text import refuse_existing, write_file

EXAMPLE = "relay21 init line.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, nargs="?", default=Path("line.toml"), help="default: line.toml")


def run(args: argparse.Namespace) -> int:
    path = args.path / "line.toml" if args.path.is_dir() else args.path
    refuse_existing(path)
    write_file(path, TEMPLATE.read_bytes())
    print(f"Wrote {path}. Put your line's values in it, then run: relay21 replay RECORD --settings {path}")
    return 0
