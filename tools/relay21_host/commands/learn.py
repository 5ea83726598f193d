import argparse
import json
import math
from pathlib import Path

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.learn import Pair, learn
from relay21_host.learn.text import describe
from relay21_host.settings_file import load_settings

EXAMPLE = """relay21 learn --settings line.toml --pair local.cfg remote.cfg --out learned.toml
relay21 learn --settings line.toml --pair a1.cfg b1.cfg --pair a2.cfg b2.cfg 41.3 --out learned.toml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--settings", type=Path, required=True, metavar="LINE.toml", help="the line as it is known; never changed")
    add(
        "--pair",
        nargs="+",
        action="append",
        required=True,
        metavar=("LOCAL REMOTE", "PLACE"),
        help="both ends' records of one event; and, if a patrol found the fault, its distance from the local end in "
        "the line's unit, or tower=NAME",
    )
    add("--out", type=Path, required=True, metavar="LEARNED.toml", help="a new file")
    add("--json", action="store_true", help="print one JSON object")
    add("--encoding", help="of the records' text, where the guess is wrong")


def _pair(words: list[str], settings: Settings) -> Pair:
    if len(words) not in (2, 3):
        raise InputError(f"--pair {' '.join(words)}: give the local record, the remote one, and at most a place.")
    return Pair(Path(words[0]), Path(words[1]), _place_pu(words[2], settings) if words[2:] else None)


def _place_pu(word: str, settings: Settings) -> float:
    length, unit = settings["line.length"], settings["line.unit"]
    towers = {f"tower={name}": distance for name, distance in settings["line.towers"] or ()}
    try:
        distance = towers[word] if word in towers else float(word.removesuffix(unit).replace(",", "."))
    except ValueError:
        distance = math.nan
    if not (0 <= distance <= length or word in towers):
        raise InputError(
            f"--pair: {word!r:.60} is no place on the line. Give 0 to {length:g} {unit} from the local end, or "
            "tower=NAME with a name from line.towers."
        )
    return float(distance / length)


def run(args: argparse.Namespace) -> int:
    line = load_settings(args.settings)
    answer = learn(line, [_pair(words, line.settings) for words in args.pair], args.out, args.encoding)
    print(json.dumps(answer, indent=1) if args.json else describe(answer))
    return 0
