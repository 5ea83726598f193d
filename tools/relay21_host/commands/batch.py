import argparse
import sys
from pathlib import Path

from relay21_host import patrol
from relay21_host.batch import expected, results
from relay21_host.batch.jobs import find_jobs
from relay21_host.batch.runner import Row, run_jobs
from relay21_host.errors import InputError
from relay21_host.output import junit, refuse_foreign
from relay21_host.settings_file import load_settings
from relay21_host.wording import printable

EXAMPLE = """relay21 batch records --output results.csv
relay21 batch records --expected results.csv --tolerance distance_pu=0.002 --junit junit.xml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, help="searched, with its subfolders, for .cfg, .cff, .cev and .csv records")
    add("--settings", type=Path, metavar="LINE.toml", help="default: RECORD.toml, or else the nearest line.toml")
    add("-o", "--output", type=Path, metavar="OUT", help="write the results to OUT.csv or OUT.json")
    add("--json", action="store_true", help="print the results as one JSON object")
    add("--expected", type=Path, metavar="FILE", help="results to compare with, as --output writes them")
    add("--tolerance", action="append", default=[], metavar="KEY=VALUE", help="for " + ", ".join(expected.NUMERIC))
    add("--junit", type=Path, metavar="OUT.xml", help="write one test case for each record")
    add("--one-ended", action="store_true", help="do not use the `remote` record beside a `local` one")
    add("--encoding", help="of the records' text, where the guess is wrong")
    add("-j", "--jobs", type=int, metavar="N", help="processes; default: one for each core")


def _check(args: argparse.Namespace) -> None:
    """Before the work, so that a slip does not cost a whole run."""
    if args.jobs is not None and args.jobs < 1:
        raise InputError("--jobs must be 1 or more.")
    if args.tolerance and not args.expected:
        raise InputError("--tolerance needs results to compare with. Add --expected FILE.")
    if args.settings:
        load_settings(args.settings, needs_line=False)
    if args.output:
        results.check_output(args.output)
        if args.expected and args.output.resolve() == args.expected.resolve():
            raise InputError(f"{args.output}: it holds the expected results. Give --output another name.")
    if args.junit:
        refuse_foreign(args.junit, junit.MARK)


def _line(row: Row, width: int) -> str:
    verdict = "error"
    if row["status"] == "ok":
        trip = f"zone {row['zone']}" if row["zone"] else "trip" if row["trip"] else "no trip"
        distance = "" if row["distance"] is None else f"{patrol.in_unit(row)} {row['unit']}, {patrol.cause(row)}"
        verdict = f"{row['fault_type'] or '-':<4} {trip:<8}{distance}{'  warnings' if row['warnings'] else ''}"
    return f"{printable(row['record']):<{width}}  {verdict}".rstrip()


def run(args: argparse.Namespace) -> int:
    _check(args)
    tolerances = expected.parse_tolerances(args.tolerance)
    wanted = expected.load_expected(args.expected) if args.expected else None
    jobs = find_jobs(
        args.folder, args.settings, args.one_ended, [path for path in (args.output, args.expected) if path]
    )
    rows = run_jobs(jobs, args.jobs, args.encoding)
    cases = expected.judge(rows, wanted, tolerances)
    if args.output:
        results.write_results(args.output, rows)
    if args.junit:
        junit.write_junit(args.junit, "relay21 batch", cases)

    if args.json:
        print(results.as_json(rows), end="")
    elif not args.output and wanted is None:
        width = max(len(row["record"]) for row in rows)
        print("\n".join(_line(row, width) for row in rows))
    stream = sys.stderr if args.json else sys.stdout
    for case in cases:
        if remark := case.error or case.failure or case.skipped:
            label = "ERROR" if case.error else "DIFFERS" if case.failure else "NEW"
            print(f"{label} {printable(case.name)}: " + "\n  ".join(map(printable, remark.splitlines())), file=stream)
    errors, failures = sum(bool(case.error) for case in cases), sum(bool(case.failure) for case in cases)
    compared = f", {failures} not as expected" if wanted is not None else ""
    print(f"{len(rows)} record{'s' * (len(rows) != 1)}, {errors} with errors{compared}", file=stream)
    return 1 if errors or failures else 0
