import argparse
import json
from pathlib import Path

from relay21_host.output import refuse_existing
from relay21_host.simulate import output, parse_scenario, simulate, tables
from relay21_host.simulate.text import describe

EXAMPLE = """relay21 simulate reclose
relay21 simulate my-line.toml --set fault.type=BC --set fault.position_pu=0.75 --out bc-fault"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a TOML file, or a bundled example: " + ", ".join(tables.example_names()))
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="change one value")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="default: a new one, named after the scenario")
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier run in --out")


def scenario_tables(args: argparse.Namespace) -> tables.Tables:
    values = {key: tables.typed(word) for key, _, word in (option.partition("=") for option in args.set)}
    return tables.changed(tables.read_tables(args.scenario), args.scenario, values)


def output_folder(args: argparse.Namespace, suffix: str, files: tuple[str, ...]) -> Path:
    """Checked before the run, so that no work is lost."""
    folder: Path = args.out or output.unused_folder(Path(args.scenario).stem + suffix)
    if not args.overwrite:
        refuse_existing(*(folder / name for name in files))
    refuse_existing(*(folder / name for name in files if (folder / name).resolve() == Path(args.scenario).resolve()))
    if not folder.is_dir():
        refuse_existing(folder)
    return folder


def run(args: argparse.Namespace) -> int:
    scenario = parse_scenario(scenario_tables(args), args.scenario)
    folder = output_folder(args, "", output.FILES)
    output.refuse_foreign_files(folder)
    result = simulate(scenario)
    output.write_run(result, folder, args.overwrite)
    if args.json:
        print(json.dumps(result.summary | {"folder": str(folder)}, indent=1))
    else:
        print(f"{describe(result.summary)}\n\nWrote {', '.join(output.FILES)} in {folder}")
    return 0
