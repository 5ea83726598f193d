"""The front end's filter for a closed loop, which cannot look ahead as a replay does."""

import numpy as np

from relay21_host import frontend
from relay21_host.records.model import Floats

_NO_TIME_S = 1e-15  # stands for a step of zero, across which the signals jump


class AntiAlias:
    """Joins its input points by straight lines, and solves the filter's three modes exactly along each."""

    def __init__(self, times_s: Floats, values: Floats, corner_hz: float = frontend.CORNER_HZ) -> None:
        """It starts as if the first row had always been there."""
        scale = corner_hz / frontend.CORNER_HZ
        self._poles, self._residues = scale * frontend.POLES[:, None], scale * frontend.RESIDUES
        self._modes = -values[0] / self._poles
        self._times_s, self._values = times_s.copy(), values.copy()  # from the latest reading on

    def extend(self, times_s: Floats, values: Floats) -> None:
        self._times_s, self._values = np.concatenate([self._times_s, times_s]), np.concatenate([self._values, values])

    def read(self, time_s: float) -> Floats:
        """The output at a time from the latest reading up to the latest point."""
        after = max(1, int(self._times_s.searchsorted(time_s)))
        if after == len(self._times_s):  # there is only the first point
            return np.asarray(self._values[0])
        times_s, values = self._times_s[: after + 1].copy(), self._values[: after + 1].copy()
        share = (time_s - times_s[-2]) / max(times_s[-1] - times_s[-2], _NO_TIME_S)
        times_s[-1], values[-1] = time_s, values[-2] + share * (values[-1] - values[-2])

        # A mode obeys dx/dt = pole * x + input, so x + input / pole only decays, and gains from the input's slope.
        steps = self._poles * np.maximum(times_s[1:] - times_s[:-1], _NO_TIME_S)
        gains = np.expm1(steps) / steps * np.exp(self._poles * (time_s - times_s[1:]))
        decayed = np.exp(self._poles * (time_s - times_s[0])) * (self._modes + values[0] / self._poles)
        self._modes = decayed + (gains @ (values[1:] - values[:-1]) - values[-1]) / self._poles

        self._times_s, self._values = self._times_s[after - 1 :], self._values[after - 1 :]
        self._times_s[0], self._values[0] = time_s, values[-1]
        return np.asarray((self._residues @ self._modes).real)
