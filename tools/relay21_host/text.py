"""Text files as people save them: any encoding in, UTF-8 out, and never half-written."""

import codecs
import difflib
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from relay21_host import code_pages
from relay21_host.errors import InputError

MAX_TEXT_BYTES = 8_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD_PROCESSOR = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-", "\xa0": " "})


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as file:
                data = file.read(size or MAX_TEXT_BYTES + 1)  # a pipe has no size
            if len(data) <= (size or MAX_TEXT_BYTES):
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as problem:
        raise InputError(f"{path}: it cannot be read ({problem.strerror}). Check its permissions.") from None
    raise InputError(f"{path}: it is over the limit of {limit / 1e6:.0f} MB. Check the name, or export a shorter part.")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(data)  # a character cut at the end is no objection
    except UnicodeError:
        return False
    return True


def _mostly_utf8(data: bytes) -> bool:
    """A name that was cut in the middle of a letter, or one stray byte, must not spoil the other letters."""
    text = data.decode("utf-8", "replace")
    spoilt = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - spoilt >= 3 * spoilt


def choose_encoding(data: bytes, path: Path, given: str | None = None, doubts: list[str] | None = None) -> str:
    """A byte-order mark wins, then the user's word, then UTF-8, then the likeliest code page.

    A close guess adds a sentence to `doubts`.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if given:
        try:
            b"a".decode(given, "replace")
        except (LookupError, ValueError, TypeError):
            raise InputError(f"{path}: {given!r} is not an encoding. Try utf-8, gbk, cp1251 or cp1252.") from None
        return given
    for encoding, high_bytes in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    sample = data[:MAX_TEXT_BYTES]
    if _decodes(sample, "utf-8"):
        return "utf-8"
    if _mostly_utf8(sample):
        if doubts is not None:
            doubts.append(f"Some letters in {printable(path.name)} are damaged, so a name may look wrong.")
        return "utf-8"
    encoding, rival = code_pages.guess(sample[:200_000])
    if rival and doubts is not None:
        word = next(word for word in re.split(rb'[\s,;"]+', sample) if not word.isascii())
        ours, theirs = (quoted(word.decode(page, "replace")) for page in (encoding, rival))
        remedy = "save it as UTF-8" if path.suffix.lower() == ".toml" else f"give --encoding {rival}"
        doubts.append(
            f"The text of {printable(path.name)} was read as {encoding} ({ours}), but {rival} ({theirs}) fits nearly "
            f"as well. If names look wrong, {remedy}."
        )
    return encoding


def decode(data: bytes, encoding: str) -> str:
    """With plain line ends, and without the padding that old programs add."""
    text = re.sub(r"\r+\n|\r", "\n", data.decode(encoding, "replace").rstrip("\x1a\x00"))
    return text.lstrip("\ufeff")


def read_text(path: Path, encoding: str | None = None, doubts: list[str] | None = None) -> str:
    data = read_bytes(Path(path), MAX_TEXT_BYTES)
    return decode(data, choose_encoding(data, Path(path), encoding, doubts))


def read_toml(path: Path, doubts: list[str] | None = None) -> dict[str, Any]:
    text = read_text(path, doubts=doubts)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_WORD_PROCESSOR))
    except (ValueError, RecursionError) as problem:
        number = re.search(r"at line (\d+)", str(problem))
        line = " The line reads " + quoted(text.split("\n")[int(number[1]) - 1].strip()) + "." if number else ""
        raise InputError(
            f"{path}: this is not valid TOML: {problem}.{line} Write `name = value` once for each name, with "
            "a decimal point, no unit after a number, and text in quotes."
        ) from None


def printable(text: str) -> str:
    """Someone else's text, made safe for one line of a terminal or a file."""
    return "".join(letter if letter.isprintable() else " " for letter in unicodedata.normalize("NFC", text))


def quoted(text: str) -> str:
    return '"' + printable(text[:60]) + ('..."' if len(text) > 60 else '"')


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence with a space before it, or nothing."""
    by_folded = {word.casefold(): word for word in known}
    close = difflib.get_close_matches(name.casefold()[:100], by_folded, n=1)
    return f" Did you mean {printable(by_folded[close[0]])}?" if close else ""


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


def pole_words(selected_poles: str) -> str:
    return "three poles" if selected_poles == "ABC" else f"pole {selected_poles}"
