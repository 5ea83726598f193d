"""What the rows above a CSV table say: the columns' names and units, and which of them is the time."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relay21_host.records.model import ROLES, Floats, Record
from relay21_host.records.units import is_per_unit, parse_unit
from relay21_host.wording import printable

_TIME = re.compile(
    r"(?<![a-z])(time|timestamp|zeit|temps|tempo|tiempo|tijd|czas|seconds?)(?![a-z])|время|时间|^[tx]$|^x-axis", re.I
)
_COUNTER = re.compile(r"|n|#|no\.?|nr\.?|index|idx|row|samples?( ?(no\.?|number|#))?|sequence|unnamed: 0", re.I)
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")
_SUFFIXED = re.compile(r"(.+?)(\s+in\s+|\s*[/,]\s*|[ _])([^\s_/,]+)")
_INTERVAL = re.compile(r"sampl(e|ing) ?(interval|period)|increment|x ?increment|delta[ _]?[xt]|dt|hresolution", re.I)
_OTHER_UNITS = ("hz", "deg", "°", "rad", "w", "kw", "mw", "var", "mvar", "ohm", "%")


@dataclass
class Heading:
    names: list[str]
    units: list[str]
    title: str = ""
    interval_s: float | None = None


class Clock(NamedTuple):
    """A column of times, or else a fixed interval, or else neither."""

    columns: list[int]  # that are not channels
    column: int | None = None
    step_s: float | None = None  # of the column's unit, or of one row
    unit_stated: bool = True
    time_of_day: bool = False

    def seconds(self, readings: Floats) -> Floats | None:
        if self.step_s is None:
            return None
        if self.column is None:
            return np.arange(len(readings), dtype=np.float64) * self.step_s
        with np.errstate(invalid="ignore"):
            return np.unwrap(readings, period=86400) if self.time_of_day else readings * self.step_s


def _is_unit(text: str) -> bool:
    text = text.strip("[]() ")
    return parse_unit(text) is not None or is_per_unit(text) or text.lower() in _OTHER_UNITS


def _name_and_unit(cell: str) -> tuple[str, str]:
    if (found := _BRACKETED.fullmatch(cell)) and _is_unit(found[2]):
        return found[1], found[2].strip()
    if (found := _SUFFIXED.fullmatch(cell)) and _is_unit(found[3]):
        return found[1], found[3]
    return cell, ""


def _split_units(cells: list[str]) -> tuple[list[str], list[str]]:
    """In `V(a)`, `V(b)`, `V(c)` or `U_R`, `U_S`, `U_T`, what looks like a unit is a phase."""
    names, units = [], []
    folded = {cell.lower() for cell in cells}
    for cell in cells:
        name, unit = _name_and_unit(cell)
        at = cell.rfind(unit)
        partner = {"a": "b", "s": "r", "v": "u", "w": "u", "а": "с", "в": "с", "с": "а"}.get(unit.lower())
        if partner and (cell[:at] + partner + cell[at + 1 :]).lower() in folded:
            name, unit = cell, ""
        names.append(name)
        units.append(unit)
    return names, units


def _rejoined(cells: list[str]) -> list[str]:
    """Where spaces separate the columns, `Ua [kV]` arrives as two cells."""
    joined: list[str] = []
    for cell in cells:
        if joined and cell[:1] in "[(":
            joined[-1] += " " + cell
        elif cell not in ("#", "%"):
            joined.append(cell)
    return joined


def _interval(rows: list[list[str]]) -> float | None:
    """An oscilloscope's sample interval stands beside its label or, at the end of a row, below it."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for at, cell in enumerate(row):
            if _INTERVAL.fullmatch(cell.strip(" :")):
                for text in row[at + 1 : at + 2] + below[at : at + 1]:
                    if re.fullmatch(r"\d*[.,]?\d+(e[-+]?\d\d?)?", text, re.I):
                        return float(text.replace(",", ".")) or None
    return None


def read(rows: list[list[str]], columns: list[int], separator: str) -> Heading:
    rows = [[printable(cell).strip() for cell in row] for row in rows if any(row)]
    if separator == " ":
        rows = [row if all(map(_is_unit, row)) else _rejoined(row) for row in rows]
    names, units = [""] * len(columns), [""] * len(columns)
    unit_row, name_row = None, None
    for row in reversed(rows):
        cells = [row[at].lstrip("#% ") if at < len(row) else "" for at in columns]
        words = [cell for cell in cells if re.search(r"[^\W\d_]", cell) and not re.fullmatch(r"[-+.,\deE]+", cell)]
        if len(words) > len(columns) / 2:
            if sum(map(_is_unit, words)) > len(words) / 2:
                if unit_row is None or set(unit_row) == {"s"}:  # Yokogawa gives each column's unit of time too
                    unit_row = [cell.strip("[]() ") if _is_unit(cell) else "" for cell in cells]
            elif name_row is None or (len(set(name_row)) < len(columns) / 2 < len(set(cells))):
                name_row = cells
    if name_row:
        names, units = _split_units(name_row)
    if unit_row:
        units = [own or below for own, below in zip(units, unit_row, strict=True)]
    title = next((" ".join(filter(None, row)) for row in rows[:1] if sum(map(bool, row)) <= 2), "")
    return Heading(names, units, title, _interval(rows))


def find_clock(heading: Heading, values: Floats, is_moment: list[bool]) -> Clock:
    """The column that is named or measured as time; or else the first one that rises, if it does not just count."""
    steps = np.diff(np.nan_to_num(values[:1000], posinf=0, neginf=0), axis=0)
    units = [parse_unit(unit) for unit in heading.units]
    timed = [
        at
        for at, (name, unit) in enumerate(zip(heading.names, units, strict=True))
        if is_moment[at] or (unit.kind == "time" if unit else _TIME.search(name))
    ]
    counts = np.all(steps == 1, axis=0)
    counters = [
        at
        for at, name in enumerate(heading.names)
        if counts[at] and not units[at] and (_COUNTER.fullmatch(name) or heading.interval_s)
    ]
    rising = [at for at in range(min(2, values.shape[1])) if np.all(steps[:, at] >= 0) and steps[:, at].any()]
    clocks = [at for at in timed if at not in counters] or [at for at in rising if at not in counters][:1]
    if not clocks:
        return Clock(counters, None, heading.interval_s)
    at = max(clocks, key=lambda at: np.count_nonzero(steps[:, at]))
    unit = units[at]
    return Clock(clocks + counters, at, unit.factor if unit else 1, bool(unit) or is_moment[at], is_moment[at])


def name_bare_columns(record: Record) -> None:
    """Six columns with no names are taken in the relay's own order, unless their units deny it."""
    kinds = [unit.kind if (unit := parse_unit(channel.unit)) else channel.unit for channel in record.channels]
    if kinds in ([""] * 6, ["voltage"] * 3 + ["current"] * 3) and not any(channel.name for channel in record.channels):
        for channel, role in zip(record.channels, ROLES, strict=True):
            channel.name = role.upper()
        record.warnings.append("The columns have no names, so they were taken as VA, VB, VC, IA, IB, IC.")
