import argparse
from pathlib import Path

from relay21_host.output import refuse_existing, write_file
from relay21_host.settings_file import TEMPLATE, write_settings
from relay21_host.wording import labelled

EXAMPLE = """relay21 init line.toml
relay21 init line.toml --from fault.cfg
relay21 init line.toml --from relay.rio"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, nargs="?", default=Path("line.toml"), help="default: line.toml")
    parser.add_argument(
        "--from", dest="source", type=Path, metavar="FILE", help="fill in what this record or RIO file knows"
    )
    parser.add_argument("--encoding", help="of the record's text, where the guess is wrong; for example gbk or cp1251")


def run(args: argparse.Namespace) -> int:
    path = args.path / "line.toml" if args.path.is_dir() else args.path
    refuse_existing(path)
    if args.source and args.source.suffix.lower() in (".rio", ".xrio"):
        return _from_rio(args.source, path)
    if args.source is None:
        text, tasks = TEMPLATE.read_text("utf-8"), ["Put your line's values in it."]
    else:
        from relay21_host.records import read_record
        from relay21_host.settings_file.from_record import settings_text

        text, tasks = settings_text(read_record(args.source, args.encoding))
    write_file(path, text)
    print(f"Wrote {path}.", *tasks, f"Then run: relay21 replay {args.source or 'RECORD'} --settings {path}")
    return 0


def _from_rio(source: Path, path: Path) -> int:
    from relay21_host.rio import read_rio

    tables, warnings = read_rio(source)
    remarks = [labelled("CHECK:", warning, 7) for warning in warnings]
    write_settings(
        path, tables, "\n".join([f"Settings from {source.name}. docs/settings.md lists them all.", *remarks])
    )
    print(f"Wrote {path}.", *remarks, sep="\n")
    return 0
