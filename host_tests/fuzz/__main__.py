import argparse
import sys
import tempfile
from pathlib import Path

from host_tests.fuzz.runner import fuzz
from host_tests.fuzz.targets import TARGETS

parser = argparse.ArgumentParser(prog="python -m host_tests.fuzz", description="Fuzz the readers of outside input.")
parser.add_argument("readers", nargs="*", metavar="READER", help=", ".join(TARGETS) + " (default: all)")
parser.add_argument("--seconds", type=float, default=60, help="of CPU time, shared equally by the readers")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--out", type=Path, default=Path("build/fuzz"), help="where failing inputs are saved")
args = parser.parse_args()
if unknown := set(args.readers) - set(TARGETS):
    parser.error(f"no such reader: {', '.join(unknown)}")

with tempfile.TemporaryDirectory() as scratch:
    tallies = fuzz(args.readers or list(TARGETS), args.seconds, args.seed, Path(scratch), args.out.resolve())
print(f"{'reader':<10}{'CPU s':>8}{'inputs':>10}{'refused':>10}{'failed':>8}")
for name, tally in tallies.items():
    print(f"{name:<10}{tally.seconds:>8.0f}{tally.inputs:>10}{tally.refused:>10}{len(tally.failures):>8}")
sys.exit(any(tally.failures for tally in tallies.values()))
