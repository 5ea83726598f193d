"""Working out a board's calibration from what it measures of a known, balanced input."""

import numpy as np

from relay21.sampling import calibration
from relay21.settings import Settings
from relay21_host.device import Report
from relay21_host.device.client import Device
from relay21_host.errors import InputError
from relay21_host.frontend import CHANNELS

_READINGS = 8
_FEWEST_COUNTS = 400  # peak; below this, one count is more than a quarter of a per cent
_STEADY = 0.01


def applied_phasors(settings: Settings, volts: float, amps: float, lag_deg: float) -> np.ndarray:
    """Six primary rms phasors."""
    turn = -120 if settings["system.phase_rotation"] == "ABC" else 120
    sizes = np.repeat([volts * settings["system.vt_ratio"], amps * settings["system.ct_ratio"]], 3)
    counts = sizes * np.sqrt(2) / np.repeat([settings.volts_per_count, settings.amps_per_count], 3)
    if not np.all((counts >= _FEWEST_COUNTS) & (counts <= 32000)):
        raise InputError("--volts and --amps must be secondary rms values near the rated ones, such as 63.5 and 1")
    return np.asarray(sizes * np.exp(1j * np.radians(np.tile(turn * np.arange(3), 2) - np.repeat([0, lag_deg], 3))))


def work_out(device: Device, volts: float, amps: float, lag_deg: float) -> Report:
    """A new calibration, from secondary rms values. VA is the reference for the angles."""
    settings = device.settings()
    applied = applied_phasors(settings, volts, amps, lag_deg)
    meters = [device.meter() for _ in range(_READINGS)]
    errors = np.array([meter["rms"] * np.exp(1j * np.radians(meter["angle_deg"])) for meter in meters]) / applied
    present = device.command("calibration")
    old, trim = present["calibration"], calibration.neutral()
    for at, name in enumerate(CHANNELS):
        error = errors[:, at].mean()
        gain, angle = old["gain"][at] / max(abs(error), 1e-9), old["angle_deg"][at] - np.degrees(np.angle(error))
        if abs(gain - 1) > 0.2 or abs(angle) > 5:
            raise InputError(
                f"{name} reads {100 * abs(error):.1f} % of the applied value, at {np.degrees(np.angle(error)):+.1f} "
                "degrees: more than calibration may correct. Check its wiring, the test set, and the ratios"
            )
        if np.abs(errors[:, at] - error).max() > _STEADY:
            raise InputError(f"{name} is not steady. Leave the test set on, wait a second, and try again")
        offset = present["mean_counts"][at] / sum(calibration.taps(old["gain"][at], old["angle_deg"][at]))
        trim["gain"][at], trim["angle_deg"][at] = round(float(gain), 5), round(float(angle), 3)
        trim["offset_counts"][at] = round(old["offset_counts"][at] + offset, 1)
    return trim
