"""Cleans a COMTRADE configuration: every revision, as recorders really write it."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from relay21_host.errors import InputError
from relay21_host.records.model import Channel
from relay21_host.wording import printable, quoted

SAMPLE_TYPES = {"ASCII": "", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_DATE = re.compile(r"(\d{1,4})[/.-](\d\d?)[/.-](\d{1,4})[ ,T]+(\d\d?):(\d\d?):(\d\d?)(?:[.,:](\d+))?")


@dataclass
class Header:
    station: str = ""
    device: str = ""
    revision: str = "1991"
    channels: list[Channel] = field(default_factory=list)
    limits: list[tuple[float, float]] = field(default_factory=list)  # of each channel's raw values
    status_names: list[str] = field(default_factory=list)
    frequency_hz: float | None = None
    rates: list[tuple[float, int]] = field(default_factory=list)  # a rate of 0 leaves time to the stamps
    start: datetime | None = None
    trigger: datetime | None = None
    data_type: str = "ASCII"
    stamp_s: float = 1e-6
    notes: list[str] = field(default_factory=list)

    @property
    def status_count(self) -> int:
        return len(self.status_names)


class _Lines:
    def __init__(self, text: str, path: Path) -> None:
        numbered = enumerate(map(printable, text.split("\n")), 1)
        self._left = [(number, line) for number, line in numbered if line.strip()][::-1]
        self._path, self._number, self.line = path, 0, ""

    def peek(self) -> str:
        return self._left[-1][1].strip() if self._left else ""

    def take(self, what: str) -> list[str]:
        if not self._left:
            raise InputError(
                f"{self._path}: it ends before {what}, so it is cut short or not COMTRADE. Export it again."
            )
        self._number, self.line = self._left.pop()
        return [part.strip() for part in self.line.split(",")]

    def error(self, cause: str) -> InputError:
        return InputError(
            f"{self._path}, line {self._number}: {cause}, but it reads {quoted(self.line)}. "
            "Mend that line, or export the record again."
        )

    def number(self, text: str, what: str, default: float | None = None) -> float:
        if not text and default is not None:
            return default
        value = _float(text)
        if not abs(value) < 1e40:
            raise self.error(f"{what} must be a number")
        return value


def _float(text: str) -> float:
    try:
        return float(text.lower().replace("d", "e"))  # Fortran writes 1.0D-03
    except ValueError:
        return math.nan


def parse_cfg(text: str, path: Path) -> Header:
    lines, header = _Lines(text, path), Header()
    first = lines.take("the station's name")
    if len(first) > 2 and re.fullmatch(r"\d{4}", first[-1]):
        header.revision = first.pop()
    if len(first) > 1:
        header.device = first.pop()
    header.station = ", ".join(filter(None, first))
    lines.take("the channel counts")
    counts = re.fullmatch(r"\d*,(\d{1,6})A?(?:,(\d{0,6})D?)?,*", lines.line.replace(" ", "").upper())
    if not counts:
        raise lines.error("a COMTRADE file counts its channels here, like 8,6A,2D")
    for number in range(1, int(counts[1]) + 1):
        _analog(lines, number, header)
    promised = int(counts[2] or 0)
    for number in range(1, promised + 1):
        fields = lines.take("the last status channel")
        if len(fields) < 2 and _float(fields[0]) != number:
            raise lines.error(f"line 2 promises {promised} status channels, so one belongs here")
        header.status_names.append(",".join(fields[1 : max(2, len(fields) - 3)]).rstrip(","))
    _rates(lines, header)
    _clock(lines, header)
    if header.revision not in ("1991", "1999", "2001", "2013"):
        header.notes.append(f"There is no revision {header.revision} of COMTRADE; the fields were read as they stand.")
    if any(not channel.ratio and channel.side == "S" for channel in header.channels):
        header.notes.append("Secondary channels without a ratio take the one in the settings.")
    return header


def _analog(lines: _Lines, number: int, header: Header) -> None:
    """A channel whose line is damaged is kept with the complaint, so long as the line is surely its own."""
    fields = lines.take(f"analog channel {number}")
    try:
        channel, limits = _channel(list(fields), number, lines, header.notes)
    except InputError as problem:
        if _float(fields[0]) != number or len(fields) < 2 or (len(fields) <= 5 and fields[-1] in ("0", "1")):
            raise
        name, phase, circuit, unit = [*fields, "", "", ""][1:5]
        channel, limits = Channel(number, name, unit, phase, circuit, math.nan, damage=str(problem)), (0, 0)
    header.channels.append(channel)
    header.limits.append(limits)


def _channel(fields: list[str], number: int, lines: _Lines, notes: list[str]) -> tuple[Channel, tuple[float, float]]:
    while len(fields) > 13 and not fields[-1]:
        fields.pop()
    has_ratio = len(fields) >= 13 and (fields[-1].upper()[:1] in ("P", "S") or len(fields) == 13)
    has_ratio = has_ratio and (len(fields) == 13 or math.isfinite(_float(fields[-8])))
    extra = len(fields) - (13 if has_ratio else 10)
    if len(fields) == 12 and math.isfinite(_float(fields[5])):  # ratios, but no flag
        fields, extra = [*fields, ""], 0
    # Surplus fields are commas in the name only if the unit still lands on a word; decimal commas would shift it.
    if extra < 0 or (extra and math.isfinite(_float(fields[4 + extra]))):
        raise lines.error(f"analog channel {number} needs 10 or 13 fields and has {len(fields)}")
    if extra:
        fields[1 : 2 + extra] = [",".join(fields[1 : 2 + extra])]
        notes.append(f"The name of channel {number} holds a comma.")
    _, name, phase, circuit, unit, gain, offset, skew, low, high, primary, secondary, side = [*fields, "", "", ""][:13]
    channel = Channel(number, name, unit, phase, circuit, lines.number(gain, "the multiplier"))
    channel.offset = lines.number(offset, "the offset", 0.0)
    channel.skew_s = 1e-6 * lines.number(skew, "the skew", 0.0)
    if all(1e-9 < _float(part) < 1e9 for part in (primary, secondary)):
        channel.ratio, channel.secondary = _float(primary) / _float(secondary), _float(secondary)
    channel.side = side[:1].upper() if side[:1].upper() in ("P", "S") else ""
    return channel, (_float(low), _float(high))


def _rates(lines: _Lines, header: Header) -> None:
    first = lines.take("the line frequency")
    if len(first) > 2:
        raise lines.error("the line frequency belongs here if line 2 counts the channels correctly")
    if lines.peek().rstrip(",").count(",") == 0:  # otherwise the frequency's line was blank
        header.frequency_hz = _float(first[0]) if 0 < _float(first[0]) < 1e4 else None
        first = lines.take("the number of rates")
    count = lines.number(first[0], "the number of sampling rates")
    if not 0 <= count <= 999:
        raise lines.error("the number of sampling rates must be from 0 to 999")
    if count == 0 and ":" in lines.peek():
        return
    for _ in range(max(1, int(count))):
        rate, last, *surplus = [*lines.take("the sampling rate"), ""]
        pair = lines.number(rate, "the sampling rate"), int(lines.number(last, "the last sample's number"))
        if min(pair) < 0 or 0 < pair[0] < 1e-6 or any(surplus):
            raise lines.error("a sampling rate and the last sample's number belong here")
        header.rates.append(pair)


def _clock(lines: _Lines, header: Header) -> None:
    dates: list[str] = []
    while (word := lines.take("the data file's type")[0].upper().replace(" ", "")) not in SAMPLE_TYPES:
        dates.append(lines.line.strip())
        if len(dates) > 2:
            raise lines.error(f"the data file's type belongs here ({', '.join(SAMPLE_TYPES)})")
    header.data_type = word
    header.start, header.trigger = (_date(date, header.revision == "1991") for date in [*dates, "", ""][:2])
    if header.start is None:
        header.notes.append("The start date could not be read, and was left out.")
    if any(re.search(r"\.\d{7}", date) for date in dates):
        header.stamp_s = 1e-9
    if 1e-12 < (multiplier := _float(lines.peek())) < 1e12:
        header.stamp_s *= multiplier


def _date(text: str, month_first: bool) -> datetime | None:
    found = _DATE.match(text)
    if not found:
        return None
    day, month, year, hour, minute, second = map(int, found.groups()[:6])
    if len(found[1]) == 4:
        day, year = year, day
    elif month > 12 or (month_first and day <= 12):
        day, month = month, day
    if year < 100:
        year += 1900 if year >= 70 else 2000
    try:
        return datetime(year, month, day, hour, minute, second, int((found[7] or "").ljust(6, "0")[:6]))
    except ValueError:
        return None
