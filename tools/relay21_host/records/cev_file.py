"""Reads SEL's compressed event reports.

Rows of names alternate with rows of values: the relay, the trigger's date, and a summary. Then come the channels'
names, a row for each sample, and the relay's settings. Each row ends with a checksum. The column TRIG marks the
trigger, and the one after it holds the status bits in hexadecimal, the first name in the highest bit.
"""

import csv
import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relay21_host.errors import InputError
from relay21_host.records.model import Channel, Record
from relay21_host.records.samples import Samples, Source, check_size
from relay21_host.records.status import StatusLog
from relay21_host.text import MAX_TEXT_BYTES, choose_encoding, decode, read_bytes
from relay21_host.wording import printable, quoted

_NO_VALUE = -99999
_MOST_FILTERED = 8  # samples a cycle; raw reports have 16 or more
_LABEL = re.compile(r"(.*?) *\(([^()]*)\)")
_CHECKSUM = re.compile(r'(.*,)"([0-9A-F]{4})"', re.S)
_SETTING = re.compile(r"\b([A-Z][A-Z0-9_]{1,20}) {0,8}:?= {0,8}([^\s=]{1,60}(?: (?![A-Z0-9_]+ *:?=)[^\s=]{1,60}){0,9})")


class _Row(NamedTuple):
    number: int  # of its line in the file
    cells: list[str]
    sound: bool | None  # by its checksum, where it still has one


def looks_like_cev(source: Source) -> bool:
    return b"SAM/CYC_A" in source.read(0, 4000).replace(b"\0", b"")


def _rows(text: str, encoding: str) -> Iterator[_Row]:
    """A spreadsheet may have changed the separator. A long list of status names may run over several lines."""
    found = re.search(r'SAM/CYC_A"? *([;\t])', text)
    separator = found[1] if found else ","
    lines = enumerate(re.sub("[\x00\x02\x03\x1a]", "", text).split("\n"), 1)
    for number, line in lines:
        for _ in range(1000 if "TRIG" in line else 0):
            if line.count('"') % 2 == 0:
                break
            line += " " + next(lines, (0, '"'))[1]
        try:
            cells = next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
        if any(cells := [printable(cell).strip() for cell in cells]):
            summed = _CHECKSUM.fullmatch(line.strip())
            total = sum(summed[1].encode(encoding, "replace")) % 0x10000 if summed else None
            yield _Row(number, cells, total == int(summed[2], 16) if summed else None)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def read_cev(source: Source, given_encoding: str | None) -> Record:
    path, warnings = source.path, list[str]()
    data = source.read(0, MAX_TEXT_BYTES) if source.end <= MAX_TEXT_BYTES else read_bytes(path, MAX_TEXT_BYTES)
    trailer = data.find(b"\0", 400) if b"\0" not in data[:400] else -1  # some relays add binary data after the text
    encoding = choose_encoding(data[:trailer] if trailer > 0 else data, path, given_encoding, warnings)
    text = decode(data, encoding)
    rows = list(_rows(text, "latin-1" if encoding.startswith(("utf-16", "utf-32", "utf-8-")) else encoding))
    at = next((at for at, row in enumerate(rows[:100]) if "TRIG" in row.cells), None)
    facts = _facts(rows[:at])
    if at is None or "SAM/CYC_A" not in facts:
        raise InputError(
            f"{path}: it lacks the rows with SAM/CYC_A and TRIG, so it is cut short or not a compressed event report. "
            "Fetch the event with the relay's CEV command, or as COMTRADE."
        )
    labels, width = rows[at].cells, rows[at].cells.index("TRIG")
    end = next((end for end in range(at + 1, len(rows)) if rows[end].cells[0] in ("SETTINGS", "FID")), len(rows))
    body = _sample_rows(rows[at + 1 : end], width, path, warnings)
    if any(row.cells[0] == "FID" for row in rows[end:]):
        warnings.append("The file holds more than one report. Only the first was read.")
    settings_text = "\n".join(text.split("\n")[rows[end].number :]) if end < len(rows) else ""
    stored = {name: value.strip('",') for name, value in reversed(_SETTING.findall(settings_text))}
    rate_hz, nominal_hz = _rates(facts, stored, path, warnings)
    check_size(path, len(body), len(body) / rate_hz)
    if len(body) + 1 <= (declared := _number(facts.get("NUM_OF_CYC", "")) * _number(facts["SAM/CYC_A"])):
        warnings.append(
            f"The report holds {len(body)} samples where {declared:.0f} are declared. Its rows have no times, so any "
            "that were lost before its end spoil the waveforms: fetch it again."
        )

    channels = [_channel(number, label, facts, stored) for number, label in enumerate(labels[:width], 1)]
    samples, times_s = _samples(body, channels, path), np.arange(len(body)) / rate_hz
    record = Record(path, "SEL compressed event report", encoding, channels, samples, times_s, warnings=warnings)
    record.rates, record.frequency_hz, record.crest_is_rms = [(rate_hz, len(body))], nominal_hz, True
    record.station = printable(facts.get("SID") or stored.get("SID") or stored.get("TID") or "")
    relay = facts.get("RID") or stored.get("RID"), facts.get("FID", "").removeprefix("FID=")
    record.device, record.relay_settings = printable(", ".join(filter(None, relay))), stored
    record.notes.append("A crest in this report equals the rms value, so the samples were multiplied by 1.414.")
    _add_trigger(record, [row.cells[width] for row in body], facts, rate_hz)
    names = " ".join(labels[width + 1 : width + 2]).split()
    status = StatusLog(names)
    status.add(_states(["".join(row.cells[width + 1 : width + 2]) for row in body], len(names)))
    record.status = tuple(one for one in status.channels(times_s, record.notes) if one.name != "*")
    return record


def _facts(rows: list[_Row]) -> dict[str, str]:
    """Each value above the channels, under the name that stands over it."""
    facts: dict[str, str] = {}
    for names, values in zip(rows, rows[1:], strict=False):
        if {"FID", "MONTH", "SAM/CYC_A"} & set(names.cells):
            facts = dict(zip(names.cells, values.cells, strict=False)) | facts
    return facts


def _sample_rows(rows: list[_Row], width: int, path: Path, warnings: list[str]) -> list[_Row]:
    while rows and len(rows[-1].cells) < max(width + 1, len(rows[0].cells)):
        if math.isfinite(_number(rows.pop().cells[0])):  # otherwise it is the terminal's prompt
            warnings.append("The report's last row is incomplete, and was left out.")
    if not rows or not width:
        raise InputError(f"{path}: it holds no samples. Fetch the report again.")
    for row in rows:
        if len(row.cells) <= width or len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"{path}, line {row.number}: a row of {width} values and the status belongs here, but it reads "
                f"{quoted(','.join(row.cells))}. Mend that line, or fetch the report again."
            )
    unsound = [row.number for row in rows if row.sound is False]
    if 0 < len(unsound) < len(rows) / 2:  # when most fail, a program has saved the file in its own way
        warnings.append(
            f"{len(unsound)} of the rows fail their checksum, first line {unsound[0]}. They were used as they stand: "
            "fetch the report again if nobody edited it."
        )
    return rows


def _rates(facts: dict[str, str], stored: dict[str, str], path: Path, warnings: list[str]) -> tuple[float, float]:
    """Of the samples, and of the system by name. The relay's sampling follows the frequency that it measures."""
    per_cycle = _number(facts["SAM/CYC_A"])
    stated = [_number(text) for text in (facts.get("FREQ", ""), facts.get("NFREQ", ""), stored.get("NFREQ", ""))]
    hz = next((hz for hz in stated if 40 <= hz <= 70), None)
    if hz is None or not 1 <= per_cycle <= 1000:
        raise InputError(
            f"{path}: SAM/CYC_A and FREQ give the sampling rate, but read {quoted(facts['SAM/CYC_A'])} and "
            f"{quoted(facts.get('FREQ', ''))}. Mend them, or fetch the report again."
        )
    if per_cycle <= _MOST_FILTERED:
        warnings.append(
            f"A report of {per_cycle:g} samples a cycle is usually filtered, which makes the fault and the trip seem "
            "up to a cycle late. The raw report gives truer times."
        )
    return per_cycle * hz, next((one for one in stated[1:] if one in (50, 60)), 50 if hz < 55 else 60)


def _channel(number: int, label: str, facts: dict[str, str], stored: dict[str, str]) -> Channel:
    """Older relays name no units: they write primary amperes and kilovolts."""
    labelled, primary = _LABEL.fullmatch(label), facts.get("PRIM_VAL", "YES").upper() != "NO"
    name = labelled[1] if labelled else label
    channel = Channel(number, name, labelled[2] if labelled else "")
    if re.match("3?[IV](?!DC)", name):
        kind = "CTR" if "I" in name[:2] else "PTR"
        channel.unit = channel.unit or ("A" if kind == "CTR" else "kV" if primary else "V")
        channel.gain, channel.side = math.sqrt(2), "P" if primary or channel.unit == "kV" else "S"
        terminal = name[2:] or ("W" if kind == "CTR" else "Y")
        ratios = facts.get(f"{kind}_{name}"), stored.get(kind), stored.get(kind + terminal)
        channel.ratio = next((ratio for text in ratios if 0 < (ratio := _number(text or "")) < 1e6), None)
    return channel


def _samples(rows: list[_Row], channels: list[Channel], path: Path) -> Samples:
    with np.errstate(over="ignore"):
        raw = np.array([[_number(cell) for cell in row.cells[: len(channels)]] for row in rows]).astype(np.float32)
    for row, at in np.argwhere(np.isnan(raw)):
        if (cell := rows[row].cells[at]).strip("$") and not channels[at].damage:  # $$$ is a value out of range
            channels[at].damage = (
                f"{path}, line {rows[row].number}: {quoted(channels[at].name)} must be a number, but it reads "
                f"{quoted(cell)}. Mend that line, or fetch the report again."
            )
    raw[raw == _NO_VALUE] = np.nan
    samples = Samples(len(channels))
    samples.add(raw)
    return samples


def _add_trigger(record: Record, marks: list[str], facts: dict[str, str], rate_hz: float) -> None:
    """`*` marks the row of the summary's currents, and stands alone when that is the trigger's row too."""
    rows = [row for sign in ">*" for row, mark in enumerate(marks) if sign in mark]
    record.trigger_s = rows[0] / rate_hz if rows else None
    try:
        year, month, day, hour, minute = (int(facts[key]) for key in ("YEAR", "MONTH", "DAY", "HOUR", "MIN"))
        seconds = _number(facts["SEC"]) + _number(facts.get("MSEC", "0")) / 1000 - (record.trigger_s or 0)
        year += 0 if year >= 100 else 1900 if year >= 70 else 2000
        record.start = datetime(year, month, day, hour, minute) + timedelta(seconds=seconds)
    except (KeyError, ValueError, OverflowError):
        record.notes.append("The date could not be read, and was left out.")


def _states(words: list[str], count: int) -> NDArray[np.bool_]:
    """The bits may be sampled less often than the waveforms. A row without them keeps the last."""
    digits = 2 * math.ceil(count / 8)
    words = [word if re.fullmatch("[0-9A-Fa-f]+", word) and 4 * len(word) >= count else "" for word in words]
    latest, packed = next(filter(None, words), ""), bytearray()
    for word in words:
        latest = word or latest
        packed += bytes.fromhex(latest[:digits].ljust(digits, "0"))
    return np.unpackbits(np.frombuffer(packed, np.uint8).reshape(len(words), -1), axis=1, count=count).view(bool)
