"""Working out a board's calibration from what it measures of a known, balanced input."""

import numpy as np

from relay21.sampling import calibration
from relay21_host.device import Report
from relay21_host.device.applied import Applied, metered_phasors
from relay21_host.device.client import Device
from relay21_host.errors import InputError
from relay21_host.frontend import CHANNELS

_READINGS = 8
_STEADY = 0.01  # of a phasor: how far a reading may be from the mean


def work_out(device: Device, applied: Applied) -> Report:
    """A new calibration. VA is the reference for the angles."""
    true = applied.phasors(device.settings())
    errors = np.array([metered_phasors(device.meter()) for _ in range(_READINGS)]) / true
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
