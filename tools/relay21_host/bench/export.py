"""A plan's sequence as files for a test set, in secondary values: COMTRADE to play back, and a table of states."""

import cmath
import math
from pathlib import Path

import numpy as np

from relay21_host.bench.sequence import Sequence
from relay21_host.bench.shot import out_of_range
from relay21_host.errors import InputError
from relay21_host.frontend import CHANNELS, units_per_count
from relay21_host.output import refuse_existing, write_file
from relay21_host.output.spreadsheet import csv_text
from relay21_host.records import line_channels, write_comtrade

FILES = ("sequence.cfg", "sequence.dat", "states.csv")
_PER_CYCLE = 80


def export(sequence: Sequence, folder: Path) -> str:
    """Write FILES, and say what the test set must be able to give."""
    refuse_existing(*(folder / name for name in FILES))
    system = sequence.plan.system
    rate_hz = _PER_CYCLE * system.frequency_hz
    values = sequence.values(rate_hz)
    _refuse_overload(sequence, values, rate_hz)
    channels = line_channels(values, system, secondary=True)
    trigger_s = sequence.entries[0].inception_s
    write_comtrade(
        folder / FILES[0], channels, rate_hz, system.frequency_hz,
        station=sequence.plan.title, trigger_s=trigger_s, binary=False,
    )  # fmt: skip
    write_file(folder / FILES[2], "\ufeff" + _states(sequence))  # the mark tells a spreadsheet that it is UTF-8
    volts, amperes = (max(abs(each.values).max() for each in three) for three in (channels[:3], channels[3:]))
    return (
        f"{len(sequence.entries) - 2} shots and 2 markers in {sequence.length_s:.1f} s, "
        f"up to {volts:.0f} V and {amperes:.1f} A peak"
    )


def _refuse_overload(sequence: Sequence, values: np.ndarray, rate_hz: float) -> None:
    """A test set would really give it, and the inputs are rated for no more than they can measure."""
    for row, column in np.argwhere(abs(values) > 32767 * units_per_count(sequence.plan.system))[:1]:
        name = [entry.name for entry in sequence.entries if entry.load_s <= row / rate_hz][-1]
        raise InputError(f"{sequence.plan.path}: {name}: {out_of_range(CHANNELS[column])}")


def _states(sequence: Sequence) -> str:
    system = sequence.plan.system
    ratios = np.repeat([system["system.vt_ratio"], system["system.ct_ratio"]], 3)
    rows = []
    for number, (name, seconds, phasors) in enumerate(sequence.states(), 1):
        row = {"state": number, "duration_ms": round(seconds * 1000, 1), "frequency_hz": system.frequency_hz}
        for channel, phasor in zip(CHANNELS, (phasors / ratios / math.sqrt(2)).tolist(), strict=True):
            rms = row[channel + "_rms"] = round(abs(phasor), 4)
            row[channel + "_deg"] = round(math.degrees(cmath.phase(phasor)), 2) + 0.0 if rms else 0.0
        rows.append(row | {"name": name})
    return csv_text(list(rows[0]), rows)
