"""A test set for `relay21 emulate`: steady load, the record when it is asked for, then load again."""

import math

from relay21_host.frontend import FrontEnd


class Player:
    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        self._cycle_s = 1 / front_end.lead_in.frequency_hz
        self.start_s = -math.inf  # when the latest playing began, or the next will

    @property
    def end_s(self) -> float:
        return self.start_s + self._front_end.end_s + self._cycle_s

    def play(self, after_s: float) -> None:
        """The record starts on a whole cycle of the load, so that the two join without a step."""
        self.start_s = (math.ceil(after_s / self._cycle_s) + 1) * self._cycle_s

    def counts(self, time_s: float) -> list[int]:
        into_s = time_s - self.start_s
        if not -self._cycle_s <= into_s <= self._front_end.end_s:
            return self._load(time_s)
        counts = self._front_end.counts(into_s)
        share = min(1.0, (self._front_end.end_s - into_s) / self._cycle_s)  # the last cycle fades back into the load
        return [round(share * ours + (1 - share) * load) for ours, load in zip(counts, self._load(time_s), strict=True)]

    def _load(self, time_s: float) -> list[int]:
        return self._front_end.counts(time_s % self._cycle_s - 9 * self._cycle_s)
