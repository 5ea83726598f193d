"""A record's samples, in blocks. A file too large to hold is read again for the channels and rows that are wanted."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from relay21_host.errors import InputError
from relay21_host.text import MAX_TEXT_BYTES, read_bytes

Raw = NDArray[np.float32]  # 24 bits are ample for a 16-bit relay
Item = TypeVar("Item")

MAX_SAMPLES = 12_000_000  # 13 minutes at 15.36 kHz
MAX_SECONDS = 1200
MAX_BYTES = 2_000_000_000
BLOCK_BYTES = 1_000_000
HELD_BYTES = 100_000_000
_LONGEST_LINE = 100_000
_PATIENCE_S = 2


def check_size(path: Path, samples: int, seconds: float = 0.0) -> None:
    if samples > MAX_SAMPLES or seconds > MAX_SECONDS:
        limit = f"{MAX_SAMPLES:,} samples" if samples > MAX_SAMPLES else f"{MAX_SECONDS} seconds"
        raise InputError(f"{path}: it is over the limit of {limit}. Export the part around the fault.")


def check_line(path: Path, line: str) -> None:
    if len(line) > _LONGEST_LINE:
        raise InputError(f"{path}: a line is over {_LONGEST_LINE} characters long. Save one sample in each row.")


def with_progress(blocks: Iterable[Item], count: int, action: str) -> Iterable[Item]:
    """A bar on standard error, once the work has taken long enough to wonder about."""
    if count < 20:
        return blocks
    from tqdm import tqdm  # slow to load

    shape = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
    return tqdm(blocks, action, count, leave=False, delay=_PATIENCE_S, mininterval=1, bar_format=shape)


class Source:
    """The bytes of a file from `start` to `end`, which can be read any number of times."""

    def __init__(self, path: Path) -> None:
        large = path.is_file() and MAX_TEXT_BYTES < path.stat().st_size <= MAX_BYTES
        self._held = None if large else read_bytes(path, MAX_BYTES)  # a pipe can be read only once
        self.path, self.start = path, 0
        self.end = path.stat().st_size if self._held is None else len(self._held)

    def _open(self) -> BinaryIO:
        file = self.path.open("rb") if self._held is None else io.BytesIO(self._held)
        file.seek(self.start)
        return file

    def read(self, offset: int, count: int) -> bytes:
        with self._open() as file:
            file.seek(self.start + offset)
            return file.read(max(0, min(count, self.end - self.start - offset)))

    def count_lines(self) -> int:
        """Stops past the limit of samples."""
        lines = 0
        with self._open() as file:
            while lines <= 1.01 * MAX_SAMPLES and (block := file.read(BLOCK_BYTES)):
                double_spaced = re.search(rb"\n\r?\n.+\n\r?\n", block[:5000])
                lines += (block.count(b"\n") or block.count(b"\r")) // (2 if double_spaced else 1)
        return lines

    def texts(self, encoding: str, place: int | None = None) -> Iterator[tuple[int, str]]:
        """Blocks of whole lines, each with the place at which it can be read again."""
        with io.TextIOWrapper(self._open(), encoding, "replace") as file:
            try:
                place = file.tell() if place is None else file.seek(place)
                while text := file.read(BLOCK_BYTES):
                    rest = file.readline(_LONGEST_LINE + 1)
                    check_line(self.path, rest)
                    yield place, (text + rest).replace("\ufeff", "")
                    place = file.tell()
            except UnicodeError:
                raise InputError(f"{self.path}: it is not {encoding} text. Give its --encoding.") from None

    def all_texts(self, encoding: str) -> Iterable[tuple[int, str]]:
        return with_progress(self.texts(encoding), (self.end - self.start) // BLOCK_BYTES + 1, "Reading")


class _Block(NamedTuple):
    first: int
    end: int
    load: Callable[[list[int]], Raw]


class Samples:
    """Raw values, a column for each channel and NaN where one is missing, with each column's extremes."""

    def __init__(self, width: int) -> None:
        self.lowest, self.highest = np.full((2, width), np.nan, np.float32)
        self.missing = np.zeros(width, np.int64)
        self._blocks: list[_Block] = []

    def __len__(self) -> int:
        return self._blocks[-1].end if self._blocks else 0

    def add(self, raw: Raw, again: Callable[[list[int]], Raw] | None = None) -> None:
        """`again` decodes some columns of the same rows from the file, so that they need not be held."""
        if not len(raw):
            return
        absent = ~np.isfinite(raw)
        if absent.any():
            raw[absent] = np.nan
            self.missing += absent.sum(axis=0)
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(raw))
        self.highest = np.fmax(self.highest, np.fmax.reduce(raw))
        end = len(self) + len(raw)
        if again is None or end * raw[0].nbytes <= HELD_BYTES:
            self._blocks.append(_Block(len(self), end, lambda columns: raw[:, columns]))
        else:
            self._blocks.append(_Block(len(self), end, again))

    def blocks(self, columns: Sequence[int], rows: slice, action: str = "Reading") -> Iterator[Raw]:
        first, end, _ = rows.indices(len(self))
        wanted = [block for block in self._blocks if block.end > first and block.first < end]
        for block in with_progress(wanted, len(wanted), action):
            yield block.load(list(columns))[max(0, first - block.first) : min(end, block.end) - block.first]
