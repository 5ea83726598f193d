"""Writes COMTRADE 1999, the revision that every viewer and test set reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from relay21.settings import Settings
from relay21_host.output import refuse_existing, write_file
from relay21_host.records.model import ROLES, Floats
from relay21_host.wording import printable

_FULL_SCALE = 32767


@dataclass
class Analog:
    """`values` are in `unit`, on the side that `side` names. NaN is written as missing."""

    name: str
    unit: str
    values: Floats
    phase: str = ""
    primary: float = 1.0
    secondary: float = 1.0
    side: str = "P"
    step: float | None = None  # the value of one count; by default the largest value fills 16 bits


def line_channels(values: Floats, settings: Settings, secondary: bool = False) -> list[Analog]:
    """The six channels, from samples x 6 primary volts and amperes."""
    volts, amperes = 1000 * settings["system.voltage_kv"], settings.rated_current_a
    channels = []
    for at, role in enumerate(ROLES):
        unit, rated, ratio = ("V", volts, "system.vt_ratio") if at < 3 else ("A", amperes, "system.ct_ratio")
        column = values[:, at] / (settings[ratio] if secondary else 1)
        side = "S" if secondary else "P"
        channels.append(Analog(role.upper(), unit, column, role[1].upper(), rated, rated / settings[ratio], side))
    return channels


def comtrade_paths(path: Path) -> tuple[Path, Path]:
    """OUT, OUT.cfg and OUT.dat all name the same pair."""
    stem = path.stem if path.suffix.lower() in (".cfg", ".dat") else path.name
    return path.parent / f"{stem}.cfg", path.parent / f"{stem}.dat"


def _field(text: str) -> str:
    return printable(text).replace(",", ";").strip()[:64]


def _quantised(channel: Analog) -> tuple[float, Floats]:
    values = np.where(np.isfinite(channel.values), channel.values, np.nan)
    step = channel.step or float(np.abs(np.nan_to_num(values)).max(initial=0)) / _FULL_SCALE or 1.0
    return step, np.clip(np.round(values / step), -_FULL_SCALE, _FULL_SCALE)


def _data(stamps: Floats, counts: Floats, states: np.ndarray, binary: bool) -> bytes:
    numbers = np.arange(1, len(stamps) + 1)
    if not binary:
        table = np.column_stack([numbers, stamps, np.nan_to_num(counts, nan=99999), states]).astype(np.int64)
        return "".join(",".join(map(str, row)) + "\r\n" for row in table.tolist()).encode()
    bits = np.packbits(np.pad(states, ((0, 0), (0, -states.shape[1] % 16))), axis=1, bitorder="little")
    parts = np.column_stack([numbers, stamps]).astype("<u4"), np.nan_to_num(counts, nan=-32768).astype("<i2"), bits
    return np.hstack([np.ascontiguousarray(part).view(np.uint8) for part in parts]).tobytes()


def write_comtrade(
    path: Path,
    analog: Sequence[Analog],
    rate_hz: float,
    frequency_hz: float,
    status: Mapping[str, ArrayLike] | None = None,
    *,
    station: str = "",
    start: datetime | None = None,
    trigger_s: float = 0.0,
    times_s: Floats | None = None,
    binary: bool = True,
    overwrite: bool = False,
) -> Path:
    """Write OUT.cfg and OUT.dat, and return the first. With `times_s`, stamps time the samples and no rate is given."""
    cfg_path, dat_path = comtrade_paths(Path(path))
    if not overwrite:
        refuse_existing(cfg_path, dat_path)
    status, count = status or {}, len(analog[0].values)
    steps, columns = zip(*map(_quantised, analog), strict=True)
    lines = [f"{_field(station)},relay21,1999", f"{len(analog) + len(status)},{len(analog)}A,{len(status)}D"]
    for number, (one, step) in enumerate(zip(analog, steps, strict=True), 1):
        lines.append(
            f"{number},{_field(one.name)},{_field(one.phase)},,{_field(one.unit)},{step:.10g},0,0,"
            f"{-_FULL_SCALE},{_FULL_SCALE},{one.primary:.10g},{one.secondary:.10g},{one.side}"
        )
    lines += [f"{number},{_field(name)},,,0" for number, name in enumerate(status, 1)]
    lines += [f"{frequency_hz:g}", *(["1", f"{rate_hz:.10g},{count}"] if times_s is None else ["0", f"0,{count}"])]
    start = start if start and 1900 < start.year < 9000 else datetime(2000, 1, 1)
    lines += [f"{moment:%d/%m/%Y,%H:%M:%S.%f}" for moment in (start, start + timedelta(seconds=trigger_s))]
    lines += ["BINARY" if binary else "ASCII", "1"]

    stamps = np.round(1e6 * (np.arange(count) / rate_hz if times_s is None else times_s))
    states = np.array(list(status.values()), bool).reshape(len(status), count).T
    write_file(dat_path, _data(stamps, np.column_stack(columns), states, binary))
    write_file(cfg_path, "\r\n".join(lines) + "\r\n")
    return cfg_path
