"""`relay21 export KIND`: the settings in a form that another program takes. Each kind adds its own arguments."""

import argparse
from pathlib import Path

from relay21_host.errors import InputError
from relay21_host.fmu import write_fmu
from relay21_host.rio.writer import REACH_TOLERANCE_PERCENT, TIME_TOLERANCE_MS, write_rio
from relay21_host.settings_file import LineFile, load_settings

EXAMPLE = """relay21 export rio --settings line.toml --out line.rio
relay21 export fmu --settings line.toml --out relay.fmu"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(metavar="KIND", required=True)
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--settings", type=Path, required=True, metavar="LINE.toml")
    common.add_argument("--out", type=Path, required=True, metavar="FILE")

    rio = kinds.add_parser("rio", parents=[common], help="the zones and the line, for test-set software")
    for flag, default, unit, meaning in (
        ("--reach-tolerance", REACH_TOLERANCE_PERCENT, "PERCENT", "either side of each zone's edge"),
        ("--time-tolerance", TIME_TOLERANCE_MS, "MS", "after each zone's delay"),
    ):
        rio.add_argument(flag, type=float, default=default, metavar=unit, help=f"{meaning} ({default:g})")
    rio.set_defaults(export=_rio)

    fmu = kinds.add_parser("fmu", parents=[common], help="the whole relay, for a simulator that imports FMI 2.0")
    fmu.set_defaults(export=lambda line, args: write_fmu(line, args.out))


def _rio(line: LineFile, args: argparse.Namespace) -> None:
    if not (0 < args.reach_tolerance <= 50 and 0 < args.time_tolerance <= 1000):
        raise InputError("--reach-tolerance must be above 0 and up to 50, and --time-tolerance above 0 and up to 1000.")
    write_rio(line.settings, args.out, args.reach_tolerance, args.time_tolerance)


def run(args: argparse.Namespace) -> int:
    line = load_settings(args.settings)
    args.export(line, args)
    for warning in line.warnings:
        print(f"Warning: {warning}")
    print(f"Wrote {args.out}.")
    return 0
