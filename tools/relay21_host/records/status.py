"""Keeps only the changes of a record's status channels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relay21_host.records.model import Floats, StatusChannel

MOST_CHANGES = 10_000  # of one channel; a contact that chatters for minutes would fill the memory


class StatusLog:
    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._count = names, 0
        self._first = self._latest = np.zeros(len(names), bool)
        self._changes: list[list[int]] = [[] for _ in names]

    def add(self, states: NDArray[np.bool_]) -> None:
        """The next rows, with a column for each channel."""
        if not len(states):
            return
        if not self._count:
            self._first = self._latest = states[0].copy()
        changed = states != np.vstack([self._latest, states[:-1]])
        for column in np.flatnonzero(changed.any(axis=0)):
            rows = self._changes[column]
            rows += (self._count + np.flatnonzero(changed[:, column]))[: MOST_CHANGES - len(rows)].tolist()
        self._latest, self._count = states[-1].copy(), self._count + len(states)

    def channels(self, times_s: Floats, notes: list[str]) -> tuple[StatusChannel, ...]:
        if any(len(rows) == MOST_CHANGES for rows in self._changes):
            notes.append(f"Only the first {MOST_CHANGES:,} changes of a status channel were kept.")
        return tuple(
            StatusChannel(name, bool(initial), tuple(times_s[rows].tolist()))
            for name, initial, rows in zip(self._names, self._first, self._changes, strict=True)
        )
