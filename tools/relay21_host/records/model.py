"""A record as its file holds it, and the six waveforms that the relay takes from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relay21_host.records.samples import Raw, Samples

Floats = NDArray[np.float64]

ROLES = ("va", "vb", "vc", "ia", "ib", "ic")
ALL_ROWS = slice(None)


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
    secondary: float | None = None  # the ratio's denominator, as stated
    damage: str = ""  # why it cannot be used, as a message; a damaged channel does no harm until then


class Term(NamedTuple):
    """A channel that is added to, or taken from, one of the relay's six."""

    sign: int
    channel: Channel


@dataclass(frozen=True)
class StatusChannel:
    """An on/off signal. It starts as `initial`, and flips at each time, in seconds from the record's first sample."""

    name: str
    initial: bool
    changes_s: tuple[float, ...]


@dataclass
class Record:
    """`times_s` is None when the file has no clock."""

    source: Path
    form: str
    encoding: str
    channels: list[Channel]
    samples: Samples
    times_s: Floats | None
    time_unit_stated: bool = True
    rates: list[tuple[float, int]] = field(default_factory=list)  # as declared: rate, last sample
    station: str = ""
    frequency_hz: float | None = None
    start: datetime | None = None
    warnings: list[str] = field(default_factory=list)  # repairs that could change the answer
    notes: list[str] = field(default_factory=list)  # repairs that cannot
    device: str = ""
    trigger_s: float | None = None  # after the first sample
    status: tuple[StatusChannel, ...] = ()
    crest_is_rms: bool = False  # the file's convention, which the channels' gains undo
    relay_settings: dict[str, str] = field(default_factory=dict)  # those that the recording relay stored

    def values(self, channel: Channel) -> Floats:
        """In the channel's unit, with NaN where a value is missing."""
        return self.read([channel])[:, 0]

    def read(self, channels: Sequence[Channel], rows: slice = ALL_ROWS) -> Floats:
        """A column for each channel, in one pass over the file."""
        table, done = np.empty((len(range(len(self.samples))[rows]), len(channels))), 0
        for raw in self.samples.blocks([channel.number - 1 for channel in channels], rows):
            table[done : done + len(raw)] = in_units(raw, channels)
            done += len(raw)
        return table

    def extremes(self, channel: Channel) -> Floats:
        """The values of its lowest and highest counts."""
        column = [channel.number - 1]
        return in_units(np.array([self.samples.lowest[column], self.samples.highest[column]]), [channel])[:, 0]


def in_units(raw: Raw, channels: Sequence[Channel]) -> Floats:
    with np.errstate(all="ignore"):
        values = raw * np.array([one.gain for one in channels]) + np.array([one.offset for one in channels])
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
    beyond_gaps: tuple["Waveforms", ...] = ()  # as when a recorder slows down in a dead time, and speeds up again

    @property
    def segments(self) -> list["Waveforms"]:
        """These waveforms and those beyond gaps, in order of time."""
        return sorted([self, *self.beyond_gaps], key=lambda segment: segment.offset_s)

    @property
    def end_s(self) -> float:
        """Of values[-1], after the record's first sample."""
        return self.offset_s + (len(self.values) - 1) / self.rate_hz
