"""Files that the commands write: never half-written, and never over a file that is not ours."""

import os
from pathlib import Path

from relay21_host.errors import InputError


def refuse_existing(*paths: Path) -> None:
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: this file exists, and was left as it is. Choose another name, or delete it.")


def refuse_foreign(path: Path, *marks: bytes) -> None:
    """An output may replace an earlier one of its kind, known by a mark near its start, and nothing else."""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(1000)
        if start and not any(mark in start for mark in marks):
            refuse_existing(path)


def write_file(path: Path, content: str | bytes) -> None:
    """Write beside the file and rename, so that a failure leaves what was there."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(data)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as problem:
        raise InputError(f"{path}: it cannot be written ({problem.strerror}). Choose another place.") from None
