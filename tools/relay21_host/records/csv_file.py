"""Reads waveforms from CSV as oscilloscopes, simulators and spreadsheets save it."""

import csv
import io
import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from relay21_host.errors import InputError
from relay21_host.records import csv_heading
from relay21_host.records.model import Channel, Floats, Record
from relay21_host.records.samples import Raw, Samples, Source, check_line, check_size
from relay21_host.text import choose_encoding
from relay21_host.wording import quoted

_HEAD_LINES = 400
_FEWEST_NUMBERS = 3
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NO_VALUE = re.compile(r"-*|n/?a|null|none|#(n/a|nv|[\w/]+[!?])", re.I)  # the last are spreadsheets' errors
_SPACING = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys(" \xa0\u202f\u2009'’\x1a\x00"))
_MOMENT = re.compile(
    r"(?:(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4})[ T]+)?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[+-]\d\d:?\d\d)?"
)


@dataclass
class _Dialect:
    separator: str
    decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
        if self.separator == " " and '"' not in line:
            return line.split()
        try:
            cells = next(csv.reader([line.strip("\n")], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """NaN for a cell with no value, and None for text. A time of day is in seconds."""
        if moment := _MOMENT.fullmatch(cell):
            return 3600 * int(moment[2]) + 60 * int(moment[3]) + float(moment[4].replace(",", "."))
        text = cell.translate(_SPACING)
        if _NO_VALUE.fullmatch(text):
            return math.nan
        if "," in text:
            grouped = re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", text) and not self.decimal_comma
            text = text.replace(",", "") if grouped else text.replace(".", "").replace(",", ".")
        elif self.decimal_comma and re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+", text):
            text = text.replace(".", "")
        try:
            return float(text)
        except ValueError:
            return None

    def numeric_cells(self, line: str) -> int:
        """How many numbers a row of samples holds; 0 for any other line."""
        numbers = [self.number(cell) for cell in self.split(line)]
        count = sum(number is not None and not math.isnan(number) for number in numbers)
        return count if count >= _FEWEST_NUMBERS and count > numbers.count(None) else 0


def _dialect(head: list[str], path: Path) -> _Dialect:
    tail = [line for line in head if line.strip()][-30:]
    for separator in _SEPARATORS:
        dialect = _Dialect(separator)
        rows = [line for line in tail if dialect.numeric_cells(line)]
        if len(rows) > len(tail) / 3:
            cells = [cell for line in head if dialect.numeric_cells(line) for cell in dialect.split(line)]
            commas = sum(bool(re.search(r",\d*(e[-+]?\d+)?$", cell, re.I)) for cell in cells)
            dialect.decimal_comma = commas > sum(bool(re.search(r"\.\d*(e[-+]?\d+)?$", cell, re.I)) for cell in cells)
            return dialect
    raise InputError(
        f"{path}: no table of numbers was found in its first {_HEAD_LINES} lines. A record is COMTRADE (.cfg with "
        ".dat, or .cff), an SEL .cev, or CSV with a column of time, three of voltage and three of current."
    )


def _starts_blank(head: list[str], dialect: _Dialect) -> bool:
    """Yokogawa keeps the first column for the labels of its settings, which have a number for each channel."""
    return next(line for line in reversed(head) if dialect.numeric_cells(line)).startswith(dialect.separator)


def _first_row(head: list[str], dialect: _Dialect) -> int:
    """Rows of settings above the table may hold numbers too, but not as many, or not for long."""
    counts = [dialect.numeric_cells(line) for line in head]
    usual = int(np.median([count for count in counts if count]))
    widths = [len(dialect.split(line)) for line, count in zip(head, counts, strict=True) if count]
    for at, count in enumerate(counts):
        if count == usual and dialect.number(dialect.split(head[at])[0]) is None and _starts_blank(head, dialect):
            continue
        following = [n for n, line in zip(counts[at + 1 :], head[at + 1 :], strict=True) if line.strip(" \t\n,;")][:2]
        as_wide = len(dialect.split(head[at])) == int(np.median(widths))
        if count and (count >= usual or as_wide) and (all(following) or count == usual and as_wide):
            return at
    return counts.index(max(counts))


class _Table:
    """Reads the rows in blocks: by numpy where they are plain numbers, and cell by cell where they are not."""

    def __init__(self, path: Path, dialect: _Dialect, sample: list[str], heading: list[str]) -> None:
        self._path, self._dialect, self._heading = path, dialect, set(heading)
        rows = [
            [dialect.number(cell) for cell in dialect.split(line)] for line in sample if dialect.numeric_cells(line)
        ]
        self._width = int(np.median([len(row) for row in rows]))
        filled = Counter(at for row in rows for at, cell in enumerate(row) if cell is not None and not math.isnan(cell))
        self.columns = [at for at in range(self._width) if filled[at] > len(rows) / 2]
        self.damage: dict[int, str] = {}  # by column: the first line in which it holds text
        self._footer: tuple[int, str] | None = None

    def rows(self, text: str, number: int) -> Floats:
        """Of a block of lines, the first of which has this number."""
        table = None if self._footer else self._plain(text)
        return self._cell_by_cell(text, number) if table is None else table

    def rows_again(self, text: str, number: int) -> Floats:
        footer, self._footer = self._footer, None
        table, self._footer = self.rows(text, number), footer
        return table

    def _plain(self, text: str) -> Floats | None:
        separator = self._dialect.separator
        if self._dialect.decimal_comma:
            if "." in text or separator == ",":
                return None
            text = text.replace(",", ".")
        if not text.strip() or not text.endswith("\n"):
            return None
        if separator != " " and text.count(separator) != (self._width - 1) * text.count("\n"):
            return None
        try:
            delimiter = None if separator == " " else separator
            return np.loadtxt(io.StringIO(text), delimiter=delimiter, usecols=self.columns, ndmin=2, comments=None)
        except ValueError:
            return None

    def _cell_by_cell(self, text: str, first_number: int) -> Floats:
        rows = []
        for number, line in enumerate(io.StringIO(text), first_number):
            cells = self._dialect.split(line)
            is_comment = line.startswith("#") and not _NO_VALUE.fullmatch(cells[0])
            if is_comment or line in self._heading or not any(cell.strip("\x1a\x00") for cell in cells):
                continue
            row = [self._dialect.number(cells[at]) if at < len(cells) else None for at in self.columns]
            whole = len(cells) > self.columns[-1] and not any(cells[self._width :])
            if not whole or row[0] is None or (None in row and not self._dialect.numeric_cells(line)):
                self._footer = self._footer or (number, line)
            elif self._footer:
                raise self.error()
            else:
                rows.append(row)
                for at in (at for at, value in enumerate(row) if value is None and at not in self.damage):
                    self.damage[at] = self._complaint(number, line)
        return np.array(rows, float).reshape(-1, len(self.columns))

    def error(self) -> InputError:
        if self._footer is None:
            return InputError(f"{self._path}: it holds under two rows of samples. Export the record again.")
        return InputError(self._complaint(*self._footer))

    def _complaint(self, number: int, line: str) -> str:
        return (
            f"{self._path}, line {number}: {len(self.columns)} plain numbers belong here, but it reads "
            f"{quoted(line.strip())}. Mend or delete that line."
        )

    def footer_warning(self) -> list[str]:
        if self._footer is None:
            return []
        return [f"From line {self._footer[0]} on, the file holds no whole rows of samples. That part was left out."]


def _raw(values: Floats) -> Raw:
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def read_csv(source: Source, given_encoding: str | None) -> Record:
    path, warnings = source.path, list[str]()
    check_size(path, source.count_lines() - _HEAD_LINES)
    encoding = choose_encoding(source.read(0, 100_000), path, given_encoding, warnings)
    _, opening = next(source.texts(encoding), (0, ""))
    head = list(itertools.islice(io.StringIO(opening), _HEAD_LINES))
    check_line(path, max(head, key=len, default=""))
    dialect = _dialect(head, path)
    first = _first_row(head, dialect)
    table = _Table(path, dialect, head[first:], head[:first])
    if len(table.columns) < _FEWEST_NUMBERS:
        raise InputError(f"{path}: its rows differ in length. Save it again with one separator throughout.")
    heading = csv_heading.read([dialect.split(line) for line in head[:first]], table.columns, dialect.separator)
    above = len("".join(head[:first]))
    values = table.rows_again(opening[above:], first + 1)
    if len(values) < 2:
        table.rows(opening[above:], first + 1)
        raise table.error()
    cells = dialect.split(head[first])
    named = len(dialect.split(head[first - 1])) if first else 0
    if dialect.separator == "," and 6 <= named <= len(cells) / 1.5 and "." not in head[first]:
        raise InputError(
            f"{path}: line {first + 1} has {len(cells)} cells under {named} headings, so decimal commas are mixed up "
            "with the commas between columns. Save it with semicolons, or with decimal points."
        )
    moments = [_MOMENT.fullmatch(cells[at]) if at < len(cells) else None for at in table.columns]
    clock = csv_heading.find_clock(heading, values, [bool(moment) for moment in moments])
    kept = [at for at in range(len(table.columns)) if at not in clock.columns]

    def again(place: int, skipped: int, number: int, columns: list[int]) -> Raw:
        _, text = next(source.texts(encoding, place))
        return _raw(table.rows_again(text[skipped:], number)[:, kept][:, columns])

    samples, readings, number = Samples(len(kept)), [], first + 1
    for place, text in source.all_texts(encoding):
        values = table.rows(text[above:], number)
        samples.add(_raw(values[:, kept]), partial(again, place, above, number))
        readings.append(values[:, clock.column or 0].copy())
        number, above = number + text.count("\n", above), 0
    if clock.column in table.damage:
        raise InputError(table.damage[clock.column])

    channels = [
        Channel(number, heading.names[at], heading.units[at], damage=table.damage.get(at, ""))
        for number, at in enumerate(kept, 1)
    ]
    separator = {"\t": "tabs", " ": "spaces"}.get(dialect.separator, f'"{dialect.separator}"')
    form = f"CSV, separated by {separator}, decimal {'comma' if dialect.decimal_comma else 'point'}"
    times_s = clock.seconds(np.concatenate(readings))
    record = Record(path, form, encoding, channels, samples, times_s, clock.unit_stated, station=heading.title)
    record.start, record.warnings = _start(next(filter(None, moments), None)), warnings + table.footer_warning()
    csv_heading.name_bare_columns(record)
    return record


def _start(moment: re.Match[str] | None) -> datetime | None:
    """Only an ISO date is free of doubt."""
    try:
        return datetime.fromisoformat(moment[0]).replace(tzinfo=None) if moment else None
    except ValueError:
        return None
