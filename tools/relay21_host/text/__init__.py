"""Reads text files as people save them, in any encoding."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from relay21_host.errors import InputError
from relay21_host.text import code_pages
from relay21_host.wording import printable, quoted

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
