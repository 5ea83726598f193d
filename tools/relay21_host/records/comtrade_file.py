"""Finds the parts of a COMTRADE record, in two files or one, and gives each row its time."""

import re
from pathlib import Path

import numpy as np

from relay21_host.errors import InputError
from relay21_host.records.cfg import Header, parse_cfg
from relay21_host.records.dat import read_dat, refuse_long
from relay21_host.records.model import MAX_BYTES, Floats, Record, StatusChannel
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
    text = read_bytes(path, MAX_TEXT_BYTES)
    encoding = choose_encoding(text, path, encoding)
    header = parse_cfg(decode(text, encoding), path)
    data_path = sibling(path, ".dat")
    refuse_long(header, data_path)
    return _record(path, "COMTRADE", encoding, header, read_bytes(data_path, MAX_BYTES), data_path)


def read_cff(path: Path, encoding: str | None) -> Record:
    content = read_bytes(path, MAX_BYTES)
    if (wide := choose_encoding(content[:1000], path)).startswith(("utf-16", "utf-32")):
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
    encoding = choose_encoding(text, path, encoding)
    header = parse_cfg(decode(text, encoding), path)
    refuse_long(header, path)
    data = content[mark.end() :]
    if re.fullmatch(rb"[A-Za-z0-9+/=\r\n]{60,}", data[:400]):
        raise InputError(f"{path}: its data is base64 text, which is not COMTRADE. Export it as ASCII or BINARY.")
    if header.data_type != "ASCII" and mark[3]:
        data = data[: int(mark[3])]
    elif header.data_type == "ASCII" and (after := _SECTION.search(data)):
        data = data[: after.start()]
    return _record(path, "COMTRADE CFF", encoding, header, data, path)


def _record(path: Path, form: str, encoding: str, header: Header, data: bytes, data_path: Path) -> Record:
    if not header.channels:
        raise InputError(f"{path}: it has no analog channels. Export the record with its voltages and currents.")
    warnings: list[str] = []
    stamps, raw, bits = read_dat(data, header, data_path, warnings)
    if data.endswith(b"\x1a") and (header.data_type == "ASCII" or data.endswith(b"\x1a" * 3)):
        header.notes.append("Padding at the end of the data was left out.")
    declared = header.rates[-1][1] if header.rates else 0
    if declared and len(raw) != declared:
        cause = "is cut short: it holds" if len(raw) < declared else "holds"
        warnings.append(f"The data file {cause} {len(raw)} samples where {declared} are declared. All were read.")
    times_s = _times(stamps, header, path)
    status = tuple(
        StatusChannel(name, bool(column[0]), tuple(times_s[1:][column[1:] != column[:-1]].tolist()))
        for name, column in zip(header.status_names, bits.T, strict=True)
    )
    trigger_s = (header.trigger - header.start).total_seconds() if header.trigger and header.start else None
    return Record(
        path,
        f"{form} {header.revision}, {header.data_type}",
        encoding,
        header.channels,
        raw,
        times_s,
        rates=header.rates,
        station=header.station,
        frequency_hz=header.frequency_hz,
        start=header.start,
        status_count=header.status_count,
        warnings=warnings,
        notes=header.notes,
        device=header.device,
        trigger_s=trigger_s if trigger_s is not None and 0 <= trigger_s <= times_s[-1] else None,
        status=status,
    )


def _times(stamps: Floats, header: Header, path: Path) -> Floats:
    with np.errstate(all="ignore"):
        if header.data_type != "ASCII":
            stamps = np.unwrap(stamps, period=2.0**32) if np.any(np.diff(stamps) < -(2.0**31)) else stamps
        stamps_s = (stamps - stamps[0]) * header.stamp_s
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
        times[first:end] = begin + np.arange(end - first) / rate
        first = end
    return times
