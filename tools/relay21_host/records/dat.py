"""Decodes a COMTRADE data file, a block of rows at a time."""

import io
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relay21_host.errors import InputError
from relay21_host.records.cfg import SAMPLE_TYPES, Header
from relay21_host.records.model import Floats
from relay21_host.records.samples import BLOCK_BYTES, Raw, Samples, Source, check_size, with_progress
from relay21_host.records.status import StatusLog
from relay21_host.text import choose_encoding
from relay21_host.wording import quoted

_PADDING = " \t\r\n\x1a\x00"
_TYPOGRAPHY = str.maketrans({"−": "-"} | dict.fromkeys('"\xa0\u202f'))
_TITLE = re.compile(r'(?:(?![ \t"]*[\d,;])[^\n]*\n|[ ,;\t]*\n){1,20}')  # what a spreadsheet's user puts on top
_NEXT_SECTION = re.compile(r"--- *file +type", re.I)  # of a CFF file


class Block(NamedTuple):
    stamps: Floats
    raw: Raw
    states: NDArray[np.bool_]
    again: Callable[[list[int]], Raw]


def read_dat(source: Source, header: Header, warnings: list[str]) -> tuple[Floats, Samples, StatusLog]:
    """Each row's stamp, raw values and status."""
    is_text = header.data_type == "ASCII"
    # The file's own size decides, and never the count that the header claims.
    rows = source.count_lines() if is_text else (source.end - source.start) // _row_type(header).itemsize
    fastest_hz = max((rate for rate, _ in header.rates), default=0)
    check_size(source.path, rows, rows / fastest_hz if fastest_hz else 0)

    stamps, samples, status = [], Samples(len(header.channels)), StatusLog(header.status_names)
    for block in _Text(source, header).blocks(warnings) if is_text else _binary_blocks(source, header, rows):
        stamps.append(block.stamps)
        samples.add(block.raw, block.again)
        status.add(block.states)
        check_size(source.path, len(samples))
    if not len(samples):
        raise InputError(f"{source.path}: it holds no samples. Copy or export the record again.")
    return np.concatenate(stamps), samples, status


def _row_type(header: Header) -> np.dtype[np.void]:
    analog = ("analog", SAMPLE_TYPES[header.data_type], (len(header.channels),))
    status = ("status", "u1", (2 * math.ceil(header.status_count / 16),))
    return np.dtype([("number", "<u4"), ("stamp", "<u4"), analog, status])


def _binary_values(counts: np.ndarray) -> Raw:
    """The most negative number marks a missing value."""
    raw = counts.astype(np.float32)
    with np.errstate(invalid="ignore"):
        raw[~(np.abs(raw) < 1e38) if counts.dtype.kind == "f" else counts == np.iinfo(counts.dtype).min] = np.nan
    return raw


def _binary_blocks(source: Source, header: Header, count: int) -> Iterator[Block]:
    row_type = _row_type(header)
    per_block = max(2, BLOCK_BYTES // row_type.itemsize)

    def rows_from(first: int) -> np.ndarray:
        data = source.read(first * row_type.itemsize, min(per_block, count - first) * row_type.itemsize)
        return np.frombuffer(data, row_type, len(data) // row_type.itemsize)

    def again(first: int, columns: list[int]) -> Raw:
        return _binary_values(rows_from(first)["analog"][:, columns])

    numbered = rows_from(0)["number"].any()
    while count:  # padding of zeros or of 0x1A may fill whole rows at the end
        first = max(0, count - per_block)
        numbers = rows_from(first)["number"]
        real = np.flatnonzero((numbers != 0x1A1A1A1A) & ((numbers != 0) | (not numbered)))
        count = first + (int(real[-1]) + 1 if len(real) else 0)
        if len(real):
            break
    steps = np.diff(rows_from(0)["number"].astype(np.int64))
    if np.count_nonzero((steps != 1) & (steps != 0)) > 0.5 * (len(steps) + 1):
        raise InputError(
            f"{source.path}: its samples are not numbered in order when read as {header.data_type} rows of "
            f"{row_type.itemsize} bytes. It is damaged, or belongs to another configuration file. Export it again."
        )
    firsts = range(0, count, per_block)
    for first in with_progress(firsts, len(firsts), "Reading"):
        rows = rows_from(first)
        stamps = np.where(rows["stamp"] == 0xFFFFFFFF, 0.0, rows["stamp"])
        states = np.unpackbits(rows["status"], axis=1, count=header.status_count, bitorder="little").view(bool)
        yield Block(stamps, _binary_values(rows["analog"]), states, partial(again, first))


def _plain_row(line: str) -> str:
    """With commas between its numbers."""
    line = line.strip(_PADDING).translate(_TYPOGRAPHY)
    if ";" in line or "," not in line:
        line = re.sub(r" *[;\t] *| +", ",", line.replace(",", "."))
    line = line.replace(" ", "").replace("\t", "")
    return line if line.strip(",") else ""


class _Text:
    """Reads by numpy where the rows are plain numbers, and cell by cell where they are not."""

    def __init__(self, source: Source, header: Header) -> None:
        self._source, self._header = source, header
        self._encoding = choose_encoding(source.read(0, 1000), source.path)
        self._least = 2 + len(header.channels)  # some programs leave the status out
        self._fields = self._least + header.status_count
        self._commas: int | None = None  # in the first row

    def blocks(self, warnings: list[str]) -> Iterator[Block]:
        done = 0
        for place, text in self._source.all_texts(self._encoding):
            is_last = len(text) < BLOCK_BYTES or not text.endswith("\n")
            title = None if done else _TITLE.match(text)
            text = text[(above := title.end() if title else 0) :]
            whole = self._whole_rows(text, done, is_last)
            if whole != text and not _NEXT_SECTION.search(text):
                warnings.append("The data file's last row is incomplete, and was left out.")
            table = self._table(whole, done)
            again = partial(self._again, place, slice(above, above + len(whole)), done)
            yield Block(table[:, 1].copy(), self._values(table), table[:, self._least :] == 1, again)
            done += len(table)
            if whole != text:
                break

    def _again(self, place: int, part: slice, done: int, columns: list[int]) -> Raw:
        _, text = next(self._source.texts(self._encoding, place))
        return self._values(self._table(text[part], done))[:, columns]

    def _whole_rows(self, text: str, done: int, is_last: bool) -> str:
        if "---" in text and (section := _NEXT_SECTION.search(text)):
            return text[: section.start()]
        if self._commas is None:
            self._commas = _plain_row(text.lstrip(_PADDING).partition("\n")[0]).count(",")
        if not is_last:
            return text
        before, newline, last = text.rstrip(_PADDING).rpartition("\n")
        declared = self._header.rates[-1][1] if self._header.rates else 0
        unended = not text.rstrip("\x1a\x00 ").endswith("\n") and done + before.count("\n") + 2 < declared
        row = _plain_row(last)
        return before + newline if row and (unended or row.count(",") < self._commas) else text

    def _table(self, text: str, done: int) -> Floats:
        """A column for each field, and NaN for an empty one."""
        table = None
        if text.strip(_PADDING):
            filled = text.rstrip(_PADDING).replace(",,", ",nan,").replace(",,", ",nan,")
            try:
                table = np.loadtxt(io.StringIO(filled), delimiter=",", ndmin=2, comments=None)
            except ValueError:
                pass
        if table is not None and table.shape[1] == self._fields:
            return table
        rows = filter(None, map(_plain_row, text.split("\n")))
        cells = [self._cells(row, number) for number, row in enumerate(rows, done + 1)]
        return np.array(cells, float).reshape(-1, self._fields)

    def _cells(self, row: str, number: int) -> list[float]:
        def complaint() -> str:
            return (
                f"{self._source.path}, row {number}: {self._fields} comma-separated numbers belong here, but it reads "
                f"{quoted(row)}. Mend that row, or export the record again."
            )

        cells = row.split(",")
        if len(cells) < self._least or any(cells[self._fields :]):
            raise InputError(complaint())
        if len(cells) < min(self._fields, (self._commas or 0) + 1):  # nobody knows which cell is lost
            cells = cells[:2]
        numbers = [math.nan] * self._fields
        for at, cell in enumerate(cells[: self._fields]):
            try:
                numbers[at] = float(cell or "nan")
            except ValueError:
                if 2 <= at < self._least:
                    channel = self._header.channels[at - 2]
                    channel.damage = channel.damage or complaint()
        return numbers

    def _values(self, table: Floats) -> Raw:
        """A marker of a missing value is data if it lies within the channel's range, and near other values."""
        with np.errstate(over="ignore"):
            raw = table[:, 2 : self._least].astype(np.float32)
        for marker in (99999, 999999):
            for at in np.flatnonzero((raw == marker).any(axis=0)):
                column, highest = raw[:, at], self._header.limits[at][1]
                marked = column == marker
                if not (highest >= marker and np.any(np.abs(column[~marked] - marker) < 0.05 * marker)):
                    column[marked] = np.nan
        return raw
