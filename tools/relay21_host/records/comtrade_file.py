"""Finds the parts of a COMTRADE record, in two files or one, and gives each row its time."""

import re
from pathlib import Path

import numpy as np

from relay21_host.errors import InputError
from relay21_host.records.cfg import Header, parse_cfg
from relay21_host.records.dat import read_dat
from relay21_host.records.model import Floats, Record
from relay21_host.records.samples import Source
from relay21_host.text import MAX_TEXT_BYTES, choose_encoding, decode, read_bytes

_SECTION = re.compile(rb"--- *file +type *: *([a-z]+) *([a-z0-9]*) *(?:: *(\d{1,15}))? *---[ \t]*(?:\r\n|\n|\r)", re.I)


def sibling(path: Path, suffix: str) -> Path:
    """The file of the same name with another suffix, in any letter case."""
    for spelling in sorted((suffix, suffix.upper()), reverse=not path.suffix.isupper()):  # its own case first
        if path.with_suffix(spelling).exists():
            return path.with_suffix(spelling)
    for other in sorted(path.parent.iterdir()):
        if other.name.casefold() == (path.stem + suffix).casefold():
            return other
    raise InputError(
        f"{path}: there is no {path.stem}{suffix} beside it. A COMTRADE record is a .cfg and a .dat file of the same "
        "name: copy both."
    )


def read_pair(path: Path, encoding: str | None) -> Record:
    text, warnings = read_bytes(path, MAX_TEXT_BYTES), list[str]()
    encoding = choose_encoding(text, path, encoding, warnings)
    header = parse_cfg(decode(text, encoding), path)
    return _record(path, "COMTRADE", encoding, header, Source(sibling(path, ".dat")), warnings)


def read_cff(path: Path, encoding: str | None) -> Record:
    source, warnings = Source(path), list[str]()
    content = source.read(0, 2 * MAX_TEXT_BYTES)  # all that comes before the data
    wide = choose_encoding(content[:1000], path)
    if wide in ("utf-16", "utf-32"):
        wide += "-le" if content[0] == 0xFF else "-be"
    if is_wide := wide.startswith(("utf-16", "utf-32")):
        content, encoding = content.decode(wide, "replace").encode(), "utf-8"
    text, marks = None, _SECTION.finditer(content)
    mark = next(marks, None)
    while mark and mark[1].upper() != b"DAT":
        section, mark = mark, next(marks, None)
        if mark and section[1].upper() == b"CFG":
            text = content[section.end() : mark.start()][:MAX_TEXT_BYTES]
    if text is None or mark is None:
        raise InputError(
            f"{path}: a CFF file has a `--- file type: CFG ---` section and then a DAT section, and this one does not. "
            "Export the record again."
        )
    encoding = choose_encoding(text, path, encoding, warnings)
    header = parse_cfg(decode(text, encoding), path)
    if re.fullmatch(rb"[A-Za-z0-9+/=\r\n]{60,}", content[mark.end() : mark.end() + 400]):
        raise InputError(f"{path}: its data is base64 text, which is not COMTRADE. Export it as ASCII or BINARY.")
    source.start = len(content[: mark.end()].decode().encode(wide)) if is_wide else mark.end()
    if header.data_type != "ASCII" and mark[3]:
        source.end = min(source.end, source.start + int(mark[3]))
    return _record(path, "COMTRADE CFF", encoding, header, source, warnings)


def _record(path: Path, form: str, encoding: str, header: Header, data: Source, warnings: list[str]) -> Record:
    if not header.channels:
        raise InputError(f"{path}: it has no analog channels. Export the record with its voltages and currents.")
    stamps, samples, status = read_dat(data, header, warnings)
    tail = data.read(max(0, data.end - data.start - 3), 3)
    if tail.endswith(b"\x1a" if header.data_type == "ASCII" else b"\x1a" * 3):
        header.notes.append("Padding at the end of the data was left out.")
    declared = header.rates[-1][1] if header.rates else 0
    if declared and len(samples) != declared:
        cause = "is cut short: it holds" if len(samples) < declared else "holds"
        warnings.append(f"The data file {cause} {len(samples)} samples where {declared} are declared. All were read.")
    times_s = _times(stamps, header, path)
    trigger_s = (header.trigger - header.start).total_seconds() if header.trigger and header.start else None
    return Record(
        path,
        f"{form} {header.revision}, {header.data_type}",
        encoding,
        header.channels,
        samples,
        times_s,
        rates=header.rates,
        station=header.station,
        frequency_hz=header.frequency_hz,
        start=header.start,
        warnings=warnings,
        notes=header.notes,
        device=header.device,
        trigger_s=trigger_s if trigger_s is not None and 0 <= trigger_s <= times_s[-1] else None,
        status=status.channels(times_s, header.notes),
    )


def _times(stamps: Floats, header: Header, path: Path) -> Floats:
    """Works in place, since the stamps of a long record take 100 MB."""
    with np.errstate(all="ignore"):
        for wrap in np.flatnonzero(np.diff(stamps) < -(2.0**31))[:1000] if header.data_type != "ASCII" else ():
            stamps[wrap + 1 :] += 2.0**32
        stamps_s = np.multiply(stamps - stamps[0], header.stamp_s, out=stamps)
    filled = [pair for at, pair in enumerate(header.rates) if at == 0 or pair[1] != header.rates[at - 1][1]]
    if filled and all(rate for rate, _ in filled):
        return _times_from_rates(stamps_s, filled, header.stamp_s)
    if not stamps_s[-1] > 0:
        raise InputError(f"{path}: it has neither a sampling rate nor time stamps. Put the rate into the .cfg file.")
    header.notes.append("No rate is declared, so time was taken from the stamps.")
    return stamps_s


def _times_from_rates(stamps_s: Floats, rates: list[tuple[float, int]], stamp_s: float) -> Floats:
    """Rates time the samples. Stamps only place each segment, and only where they agree with its rate."""
    ends = [last for _, last in rates]
    if ends != sorted(ends):  # counts per segment, in place of running totals
        ends = list(np.cumsum(np.minimum(np.array(ends, float), len(stamps_s))).astype(int))
    ends[-1] = len(stamps_s)
    times, first = np.zeros(len(stamps_s)), 0
    for (rate, _), end in zip(rates, ends, strict=True):
        end = min(end, len(times))
        if end <= first:
            continue
        begin = 0.0
        if first:
            step = stamps_s[first] - stamps_s[first - 1]
            agree = abs(stamps_s[first - 1] - times[first - 1]) < 0.01 * times[first - 1] + 2 * stamp_s
            stamped = agree and step > 0 and abs(step - 1 / rate) > 2 * stamp_s
            begin = times[first - 1] + (step if stamped else 1 / rate)
        times[first:end] = np.arange(end - first)
        times[first:end] /= rate
        times[first:end] += begin
        first = end
    return times
