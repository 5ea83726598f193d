"""Decodes a COMTRADE data file with the `comtrade` library.

The library is shown a plain configuration, so that it returns raw values and stamps. Left to itself it pads short
files with zeros, takes -1 for a missing value in 1991 files, and drops some revisions' time multiplier.
"""

import importlib
import io
import itertools
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from relay21_host.errors import InputError
from relay21_host.records.cfg import SAMPLE_BYTES, Header
from relay21_host.records.model import Floats, check_size, count_rows
from relay21_host.text import choose_encoding, quoted

Block = tuple[Floats, NDArray[np.float32], NDArray[np.bool_]]  # stamps, analog values, status

_BLOCK_VALUES = 1_000_000
_PADDING = " \t\r\n\x1a\x00"


@cache
def _library() -> ModuleType:
    """Where pandas is installed the library imports it, which takes longer than a replay. This copy is private."""
    if "pandas" in sys.modules or "comtrade" in sys.modules:
        return importlib.import_module("comtrade")
    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        return importlib.import_module("comtrade")
    finally:
        del sys.modules["pandas"]
        sys.modules.pop("comtrade", None)


def _decode(header: Header, rows: int, content: bytes | list[str]) -> Block:
    is_text = header.data_type == "ASCII"
    analog, status = len(header.channels), header.status_count
    if isinstance(content, list):  # a status that is absent or spoilt must not block the waveforms
        cells = [row.split(",") + [""] * status for row in content]
        content = [",".join(r[: 2 + analog] + [str(int(c == "1")) for c in r[2 + analog :][:status]]) for r in cells]
    plain = ["," if is_text else ",,1999", f"{analog + status},{analog}A,{status}D"]  # in 1991, empty means missing
    plain += ["1,,,,,1,0,0,0,0,1,1,P"] * analog + ["1,,,,0"] * status
    plain += ["50", "0", f"inf,{rows}", *["01/01/2000,00:00:00.000000"] * 2, header.data_type, "1"]  # no stamp reads 0
    reader = _library().Comtrade(use_numpy_arrays=True, use_double_precision=True, ignore_warnings=True)
    with np.errstate(all="ignore"):
        reader.read("\n".join(plain), content)
        bits = np.array(reader.status, bool).reshape(status, rows).T
        return np.asarray(reader.time) * 1e6, np.array(reader.analog, np.float32).T, bits


def _row_bytes(header: Header) -> int:
    return 8 + len(header.channels) * SAMPLE_BYTES[header.data_type] + 2 * -(-header.status_count // 16)


def refuse_long(header: Header, path: Path) -> None:
    """Before the data is read. The file's own size decides, and never the count that the header claims."""
    rows = count_rows(path) if header.data_type == "ASCII" else path.stat().st_size // _row_bytes(header)
    fastest_hz = max((rate for rate, _ in header.rates), default=0)
    check_size(path, rows, rows / fastest_hz if fastest_hz else 0)


def _binary_blocks(data: bytes, header: Header, path: Path) -> Iterator[Block]:
    row_bytes = _row_bytes(header)
    rows = len(data) // row_bytes
    numbers = np.ndarray(rows, "<u4", data, strides=row_bytes).astype(np.int64)
    real = np.flatnonzero((numbers != 0x1A1A1A1A) & ((numbers != 0) | (not numbers.any())))
    rows = int(real[-1]) + 1 if len(real) else 0
    steps = np.diff(numbers[:rows])
    if np.count_nonzero((steps != 1) & (steps != 0)) > 0.5 * rows:
        raise InputError(
            f"{path}: its samples are not numbered in order when read as {header.data_type} rows of {row_bytes} bytes. "
            "It is damaged, or belongs to another configuration file. Export the record again."
        )
    per_block = max(1, _BLOCK_VALUES // (len(header.channels) + header.status_count))
    for first in range(0, rows, per_block):
        count = min(per_block, rows - first)
        stamps, raw, bits = _decode(header, count, data[first * row_bytes : (first + count) * row_bytes])
        raw[~(np.abs(raw) < 1e38)] = np.nan
        yield stamps, raw, bits


def _plain_row(line: str) -> str:
    """With commas between its numbers. The sample's number is not used, but the library wants it whole."""
    line = line.strip(_PADDING).replace('"', "")
    if ";" in line or "," not in line:
        line = re.sub(r" *[;\t] *| +", ",", line.replace(",", "."))
    line = line.replace(" ", "").replace("\t", "")
    if not line.partition(",")[0].isdigit():
        line = re.sub(r"^(\d*)\.\d*(e[-+]?\d+)?,|^\d+e[-+]?\d+,", "1,", line, flags=re.I)
    return line if line.strip(",") else ""


def _text_blocks(data: bytes, header: Header, path: Path, warnings: list[str]) -> Iterator[Block]:
    stream = io.TextIOWrapper(io.BytesIO(data), choose_encoding(data[:1000], path), "replace")
    lines = filter(None, map(_plain_row, stream))
    width, done = 2 + len(header.channels) + header.status_count, 0
    per_block = max(1, _BLOCK_VALUES // (4 * width))
    following = list(itertools.islice(lines, per_block))
    while block := following:
        following = list(itertools.islice(lines, per_block))
        declared = header.rates[-1][1] if header.rates else 0
        unended = not data[-200:].rstrip(b"\x1a\x00 ").endswith((b"\n", b"\r")) and done + len(block) < declared
        if not following and (unended or block[-1].count(",") < block[0].count(",")):
            warnings.append("The data file's last row is incomplete, and was left out.")
            block.pop()
        if block:
            yield _decode_rows(block, header, path, done)
        done += len(block)
        check_size(path, done)


def _decode_rows(rows: list[str], header: Header, path: Path, done: int) -> Block:
    least = 2 + len(header.channels)
    fields = least + header.status_count
    try:
        commas = {row.count(",") for row in rows}
        if len(commas) == 1 and least <= commas.pop() + 1 and rows[0].rstrip(",").count(",") < fields:
            return _decode(header, len(rows), rows)
    except (ValueError, OverflowError):
        pass
    if len(rows) == 1:
        raise InputError(
            f"{path}, row {done + 1}: {fields} comma-separated numbers belong here, but it reads {quoted(rows[0])}. "
            "Mend that row, or export the record again."
        )
    half = len(rows) // 2
    parts = _decode_rows(rows[:half], header, path, done), _decode_rows(rows[half:], header, path, done + half)
    return _joined(list(parts))


def _joined(blocks: list[Block]) -> Block:
    stamps, raw, bits = (np.concatenate(part) for part in zip(*blocks, strict=True))
    return stamps, raw, bits


def _mark_missing(raw: NDArray[np.float32], header: Header) -> None:
    """A marker that lies within the channel's stated range is data, unless it stands apart from its neighbours."""
    for column, (_, highest) in zip(raw.T, header.limits, strict=True):
        for marker in (99999, 999999):
            marked = column == marker
            if marked.any() and not (highest >= marker and np.any(np.abs(column[~marked] - marker) < 0.05 * marker)):
                column[marked] = np.nan


def read_dat(data: bytes, header: Header, path: Path, warnings: list[str]) -> Block:
    """Each row's stamp, and its raw values with NaN for the missing ones."""
    is_text = header.data_type == "ASCII"
    blocks = list(_text_blocks(data, header, path, warnings) if is_text else _binary_blocks(data, header, path))
    if not blocks:
        raise InputError(f"{path}: it holds no samples. Copy or export the record again.")
    stamps, raw, bits = _joined(blocks)
    if is_text:
        _mark_missing(raw, header)
    return stamps, raw, bits
