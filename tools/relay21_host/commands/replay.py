import argparse
import json
from pathlib import Path

from relay21.locate.locator import METHODS
from relay21_host.replay import RUNTIMES, replay
from relay21_host.replay.text import describe

EXAMPLE = """relay21 replay local.cfg --settings line.toml
relay21 replay local.cfg --settings line.toml --remote remote.cfg --report fault.html"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, help="a COMTRADE .cfg or .cff file, an SEL .cev file, or CSV")
    parser.add_argument("--settings", type=Path, required=True, metavar="LINE.toml", help="`relay21 init` writes one")
    parser.add_argument("--remote", type=Path, metavar="RECORD", help="the far end's record of the same fault")
    parser.add_argument("--encoding", help="of the records' text, where the guess is wrong; for example gbk or cp1251")
    add_output_arguments(parser)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--runtime", choices=RUNTIMES, default="cpython", help="what runs the firmware")
    parser.add_argument("--method", choices=METHODS, metavar="NAME", help="force a locator: " + ", ".join(METHODS))
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="write a report that works offline")
    parser.add_argument("--comtrade", type=Path, metavar="OUT", help="write the relay's signals as OUT.cfg and .dat")


def run(args: argparse.Namespace) -> int:
    traced = bool(args.report or args.comtrade)
    result = replay(args.record, args.settings, args.remote, args.runtime, args.method, traced, args.encoding)
    if traced:
        from relay21_host import report

        if args.report:
            report.write_html(result, args.report)
        if args.comtrade:
            report.write_signals(result, args.comtrade)
    single_pole = result.settings["single_pole.enabled"]
    print(json.dumps(result.summary, indent=1) if args.json else describe(result.summary, single_pole))
    return 0
