import argparse
import json
from pathlib import Path

from relay21_host.records import read_record
from relay21_host.records.inspection import as_text, inspect
from relay21_host.settings_file import load_settings

EXAMPLE = """relay21 inspect local.cfg
relay21 inspect remote.cfg --settings line.toml --remote"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, help="a COMTRADE .cfg or .cff file, an SEL .cev file, or CSV")
    parser.add_argument("--settings", type=Path, metavar="LINE.toml", help="also show what the relay would be given")
    parser.add_argument("--remote", action="store_true", help="with --settings: this is the far end's record")
    parser.add_argument("--encoding", help="of the record's text, where the guess is wrong; for example gbk or cp1251")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    settings, options = None, None
    if args.settings:
        line = load_settings(args.settings, needs_line=False)
        settings, options = (
            (line.remote_settings, line.remote_channels) if args.remote else (line.settings, line.channels)
        )
    table = "remote.channels" if args.remote else "channels"
    found = inspect(read_record(args.record, args.encoding), settings, options or {}, table)
    print(json.dumps(found, indent=1) if args.json else as_text(found))
    return 0
