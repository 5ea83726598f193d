"""The balanced voltages and currents that a test set applies, for `relay21 check` and `relay21 calibrate`."""

import argparse
from dataclasses import dataclass

import numpy as np

from relay21.settings import Settings
from relay21_host.device import Report
from relay21_host.errors import InputError
from relay21_host.frontend import units_per_count

# Peak
_FEWEST_COUNTS = 400  # below this, one count is more than a quarter of a per cent
_MOST_COUNTS = 32000


@dataclass(frozen=True)
class Applied:
    """Secondary rms values. Without `hz` they are at the nominal frequency."""

    volts: float
    amps: float
    lag_deg: float = 0
    hz: float | None = None

    def phasors(self, settings: Settings) -> np.ndarray:
        """Six primary rms phasors, with VA at 0 degrees."""
        sizes = np.repeat([self.volts * settings["system.vt_ratio"], self.amps * settings["system.ct_ratio"]], 3)
        counts = sizes * np.sqrt(2) / units_per_count(settings)
        if not np.all((counts >= _FEWEST_COUNTS) & (counts <= _MOST_COUNTS)):
            raise InputError("--volts and --amps must be secondary rms values near the rated ones, such as 63.5 and 1")
        turn_deg = -120 if settings["system.phase_rotation"] == "ABC" else 120
        angles_deg = np.tile(turn_deg * np.arange(3), 2) - np.repeat([0, self.lag_deg], 3)
        return np.asarray(sizes * np.exp(1j * np.radians(angles_deg)))


def metered_phasors(meter: Report) -> np.ndarray:
    """The board's reading, in the form of `Applied.phasors`."""
    return np.asarray(meter["rms"] * np.exp(1j * np.radians(meter["angle_deg"])))


def add_applied_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--volts", type=float, help="applied to each phase: secondary, rms, to neutral")
    parser.add_argument("--amps", type=float, help="applied to each phase: secondary, rms")
    parser.add_argument("--lag", type=float, default=0, metavar="DEG", help="of each current behind its voltage")
