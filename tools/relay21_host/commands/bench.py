"""`relay21 bench`: exits with 0 when every check passes, 1 when any fails, and 2 for bad input."""

import argparse
from pathlib import Path

from tqdm import tqdm

from relay21_host.bench import report
from relay21_host.bench.checks import Result
from relay21_host.bench.connect import DRIVERS, open_driver
from relay21_host.bench.export import FILES, export
from relay21_host.bench.plan import load_plan
from relay21_host.bench.runner import Run
from relay21_host.bench.sequence import Sequence
from relay21_host.emulator.chips import add_chip_argument
from relay21_host.errors import InputError
from relay21_host.progress import say

EXAMPLE = """relay21 bench examples/plans/commissioning.toml --driver emulator --report result.html --junit result.xml
relay21 bench examples/plans/commissioning.toml --driver inject
relay21 bench examples/plans/commissioning.toml --export shots
relay21 bench examples/plans/commissioning.toml --driver test-set --port COM3"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN.toml")
    parser.add_argument(
        "--driver",
        choices=DRIVERS,
        default="host",
        help="host: the algorithms alone (default); emulator: an emulated chip; inject: a board, with samples sent "
        "over USB; test-set: a board fed by a test set that plays the files from --export",
    )
    add_chip_argument(parser)
    parser.add_argument("--settings", type=Path, metavar="LINE.toml", help="for host and emulator; default: the plan's")
    parser.add_argument("--port", help="for inject and test-set; default: the one board on USB")
    parser.add_argument(
        "--only", action="append", metavar="WORDS", help="keep tests with this in their name; repeatable"
    )
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="default: PLAN-DATE-TIME.html, in this folder")
    parser.add_argument("--junit", type=Path, metavar="OUT.xml", help="default: beside the report")
    parser.add_argument("--export", type=Path, metavar="FOLDER", help="write the files for a test set, and run nothing")
    parser.add_argument("--wait", type=float, default=600, metavar="SECONDS", help="for the test set to start (600)")


def run(args: argparse.Namespace) -> int:
    plan = load_plan(args.plan, args.only)
    for warning in plan.warnings:
        say(f"warning: {warning}")
    if args.export:
        if args.driver != "host" or args.port or args.settings:
            raise InputError("--export runs nothing: drop --driver, --port and --settings, then run again without it")
        print(f"{export(Sequence(plan), args.export)}\nwrote {', '.join(FILES)} in {args.export}")
        return 0
    if not args.wait >= 0:
        raise InputError("--wait must be a number of seconds, from 0")
    html, xml = report.prepare(plan, args.report, args.junit)
    with open_driver(args.driver, plan, args.settings, args.port, args.wait, say, args.chip) as driver:
        say(f"{plan.title}\n{driver.description}")
        tested = Run(plan, driver)
        try:
            for result in tqdm(tested, total=len(plan.checks), unit="check", leave=False, disable=None):
                say(_line(result))
        finally:  # neither Ctrl-C nor a lost board may cost the results so far
            report.write_xml(xml, tested)
            report.write_html(html, tested)
            say(f"{tested.verdict}\nwrote {html} and {xml}")
    return 1 if tested.failed else 0


def _line(result: Result) -> str:
    text = f"{result.check.test}: {result.check.name}: {result.measured}"
    if result.failures:
        return f"FAIL  {text}\n      {', '.join(result.failures)}; {result.against}"
    return f"pass  {text}\n      {result.against}"
