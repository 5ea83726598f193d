import argparse
import json
from pathlib import Path

from relay21_host.pair import Channel, pair
from relay21_host.pair.text import describe
from relay21_host.settings_file import load_settings

EXAMPLE = """relay21 pair local.cfg remote.cfg --settings line.toml
relay21 pair local.cfg remote.cfg --settings line.toml --delay-ms 10 --loss 5% --corruption 0.01"""


def share(text: str) -> float:
    """As 0.05 or as 5%."""
    return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("local", type=Path, help="one end's record: COMTRADE .cfg or .cff, an SEL .cev file, or CSV")
    parser.add_argument("remote", type=Path, help="the other end's record of the same fault")
    parser.add_argument("--settings", type=Path, required=True, metavar="LINE.toml", help="the link is switched on")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--encoding", help="of the records' text, where the guess is wrong; for example gbk or cp1251")
    parser.add_argument(
        "--offset-ms",
        type=float,
        metavar="MS",
        help="a moment's time in the remote record less that in the local; by default the inceptions are matched",
    )
    link = parser.add_argument_group("the link", "A SHARE is of all frames, as 0.05 or 5%.")
    link.add_argument("--delay-ms", type=float, default=Channel.delay_ms, metavar="MS", help="each way; default 1")
    link.add_argument("--loss", type=share, default=0.0, metavar="SHARE", help="frames that never arrive")
    link.add_argument("--corruption", type=share, default=0.0, metavar="SHARE", help="frames with a wrong bit")
    link.add_argument("--repetition", type=share, default=0.0, metavar="SHARE", help="frames that arrive twice")
    link.add_argument("--reordering", type=share, default=0.0, metavar="SHARE", help="frames that the next overtakes")
    link.add_argument("--cut-ms", type=float, metavar="MS", help="break the link at this time in the local record")
    link.add_argument("--seed", type=int, default=0, help="of the link's errors")


def run(args: argparse.Namespace) -> int:
    shares = (args.loss, args.corruption, args.repetition, args.reordering)
    channel = Channel(args.delay_ms, *shares, args.cut_ms, args.seed)
    line = load_settings(args.settings)
    answer = pair(args.local, args.remote, line, channel, args.offset_ms, args.encoding)
    print(json.dumps(answer, indent=1) if args.json else describe(answer, line.settings["single_pole.enabled"]))
    return 0
