"""Finds the records in a folder, each with its settings and its far end."""

import re
from pathlib import Path
from typing import NamedTuple

from relay21_host.errors import InputError
from relay21_host.wording import printable

_SUFFIXES = (".cfg", ".cff", ".cev", ".csv")
_LOCAL = re.compile(r"(?<![a-z])local(?![a-z])")
_RESULTS_HEADING = re.compile(rb'(\xef\xbb\xbf)?"?record"?[,;\t]')


class Job(NamedTuple):
    name: str  # within the folder, with forward slashes
    record: Path
    settings: Path | None
    remote: Path | None


def record_name(text: str) -> str:
    """As results hold it, and the same on every system: macOS stores accents apart from their letters."""
    return printable(text).strip()


def _is_record(path: Path, folder: Path) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
    if hidden or path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return not (path.suffix.lower() == ".csv" and _RESULTS_HEADING.match(file.read(20)))
    except OSError:
        return True  # so that it is reported


def _nearest_settings(record: Path, folder: Path) -> Path | None:
    parents = [folder / parent for parent in record.relative_to(folder).parents]
    candidates = [record.with_suffix(".toml"), *(parent / "line.toml" for parent in parents)]
    return next((path for path in candidates if path.is_file()), None)


def find_jobs(folder: Path, settings: Path | None, one_ended: bool, exclude: list[Path]) -> list[Job]:
    """A record with `local` in its name is paired with the one that has `remote` in that place."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. For a single record, use `relay21 replay`.")
    excluded = {path.resolve() for path in exclude}
    records = [
        path for path in sorted(folder.rglob("*")) if _is_record(path, folder) and path.resolve() not in excluded
    ]
    by_name = {(path.parent, path.name.lower()): path for path in records}
    far_ends = {
        path: by_name.get((path.parent, _LOCAL.sub("remote", path.name.lower())))
        for path in records
        if _LOCAL.search(path.name.lower())
    }
    paired = set(far_ends.values())
    jobs = [
        Job(
            record_name(path.relative_to(folder).as_posix()),
            path,
            settings or _nearest_settings(path, folder),
            None if one_ended else far_ends.get(path),
        )
        for path in records
        if path not in paired
    ]
    if not jobs:
        raise InputError(f"{folder}: it holds no .cfg, .cff, .cev or .csv records. Check the folder's name.")
    return jobs
