"""A record as its file holds it, and the six waveforms that the relay takes from it."""

import contextlib
import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from relay21_host.errors import InputError

Floats = NDArray[np.float64]

ROLES = ("va", "vb", "vc", "ia", "ib", "ic")
MAX_SAMPLES = 12_000_000  # 13 minutes at 15.36 kHz
MAX_SECONDS = 1200
MAX_BYTES = 2_000_000_000


@dataclass
class Channel:
    """A value in `unit` is `gain * raw + offset`. `ratio` is primary over secondary; None and "" are not stated."""

    number: int
    name: str
    unit: str = ""
    phase: str = ""
    circuit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    skew_s: float = 0.0
    ratio: float | None = None
    side: str = ""  # "P" for primary values, "S" for secondary


@dataclass(frozen=True)
class StatusChannel:
    """An on/off signal. It starts as `initial`, and flips at each time, in seconds from the record's first sample."""

    name: str
    initial: bool
    changes_s: tuple[float, ...]


@dataclass
class Record:
    """`raw` has a column per channel, NaN where a value is missing. `times_s` is None when the file has no clock."""

    source: Path
    form: str
    encoding: str
    channels: list[Channel]
    raw: NDArray[np.float32]  # 24 bits are ample for a 16-bit relay, and wide records stay small
    times_s: Floats | None
    time_unit_stated: bool = True
    rates: list[tuple[float, int]] = field(default_factory=list)  # as declared: rate, last sample
    station: str = ""
    frequency_hz: float | None = None
    start: datetime | None = None
    status_count: int = 0
    warnings: list[str] = field(default_factory=list)  # repairs that could change the answer
    notes: list[str] = field(default_factory=list)  # repairs that cannot
    device: str = ""
    trigger_s: float | None = None  # after the first sample
    status: tuple[StatusChannel, ...] = ()

    def values(self, channel: Channel) -> Floats:
        with np.errstate(all="ignore"):
            values = channel.gain * self.raw[:, channel.number - 1].astype(np.float64) + channel.offset
        values[~(np.abs(values) < 1e15)] = np.nan
        return values


@dataclass
class Waveforms:
    """`values` is samples x (va vb vc ia ib ic), in primary volts and amperes, evenly spaced and free of skew."""

    values: Floats
    rate_hz: float
    source: Path
    warnings: list[str] = field(default_factory=list)
    start: datetime | None = None  # of the record's first sample
    names: tuple[str, ...] = ("VA", "VB", "VC", "IA", "IB", "IC")
    offset_s: float = 0.0  # of values[0] after the record's first sample; not zero when the start was unusable
    scaling: tuple[str, ...] = ()  # in words, per waveform
    station: str = ""
    device: str = ""
    trigger_s: float | None = None  # after the record's first sample
    status: tuple[StatusChannel, ...] = ()


def count_rows(path: Path) -> int:
    """Of a text file, without holding it in memory. Stops past the limit; 0 for a file that read_bytes will refuse."""
    rows = 0
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= MAX_BYTES:
            with path.open("rb") as file:
                while rows <= 1.01 * MAX_SAMPLES and (block := file.read(1 << 20)):
                    double_spaced = re.search(rb"\n\r?\n.+\n\r?\n", block[:5000])
                    rows += (block.count(b"\n") or block.count(b"\r")) // (2 if double_spaced else 1)
    return rows


def check_size(path: Path, samples: int, seconds: float = 0.0) -> None:
    if samples > MAX_SAMPLES or seconds > MAX_SECONDS:
        limit = f"{MAX_SAMPLES:,} samples" if samples > MAX_SAMPLES else f"{MAX_SECONDS} seconds"
        raise InputError(f"{path}: it is over the limit of {limit}. Export the part around the fault.")
