import argparse

from relay21_host.commands.simulate import add_scenario_arguments, output_folder, scenario_tables
from relay21_host.errors import InputError, require
from relay21_host.output import refuse_foreign
from relay21_host.report.page import MARK
from relay21_host.simulate import sweep_report
from relay21_host.simulate.sweep import read_axes, sweep

EXAMPLE = """relay21 sweep speed
relay21 sweep my-line.toml --vary fault.position_pu=0.1:0.9:9 --vary local_end.sir=0.2,1,10"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--vary", action="append", default=[], metavar="TABLE.KEY=VALUES", help="a list A,B,C or a range FROM:TO:COUNT"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="processes; default: one for each core")


def run(args: argparse.Namespace) -> int:
    if args.jobs is not None and not 1 <= args.jobs <= 61:  # the most that Windows takes
        raise InputError(f"--jobs must be from 1 to 61, not {args.jobs}.")
    tables = scenario_tables(args)
    fixed = [option.partition("=")[0] for option in args.set]
    axes = read_axes(tables, args.scenario, args.vary, fixed)
    folder = output_folder(args, "-sweep", sweep_report.FILES)
    refuse_foreign(folder / "sweep.html", MARK)
    for module in ("plotly", "jinja2"):
        require(module, "simulate")
    rows = sweep(tables, args.scenario, axes, args.jobs)
    sweep_report.write_sweep(rows, axes, args.scenario, folder)
    for heading, figure, remark in sweep_report.facts(rows):
        print(f"{heading:<11}{figure} {remark}".rstrip())
    print(f"Wrote {' and '.join(sweep_report.FILES)} in {folder}")
    return 0
