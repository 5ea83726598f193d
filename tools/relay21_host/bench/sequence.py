"""All the shots of a plan on one time line, for a test set to play without stopping."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relay21_host.bench.network import Network
from relay21_host.bench.plan import Plan
from relay21_host.bench.reclosure import network_of
from relay21_host.bench.shot import Shot
from relay21_host.errors import InputError

LONGEST_S = 600
_RAMP_S = 0.3  # a change of load this slow does not start the fault detector
_LOADED_S = 0.2


@dataclass(frozen=True)
class Entry:
    name: str
    network: Network
    load_s: float  # when the load starts to change to this shot's
    start_s: float

    @property
    def inception_s(self) -> float:
        return self.start_s + self.network.inception_s


def _named_shots(plan: Plan) -> Iterator[tuple[Shot, str]]:
    marker = Shot("AG", plan.system["line.z1_ohm"] / 2, 60, sir=2, inception_deg=90)  # a sharp edge
    yield marker, "opening marker"
    seen = set()
    for check in plan.checks:
        for shot in check.shots:
            if shot not in seen:
                seen.add(shot)
                yield shot, f"{check.test}: {check.name}"
    yield marker, "closing marker"


class Sequence:
    """The first and last entries are marker faults. Their events prove that it was all played, and set the clock."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        hz = plan.system.frequency_hz
        self.entries: list[Entry] = []
        rest_s = math.ceil(plan.rest_ms / 1000 * hz) / hz
        self.length_s, load = rest_s, (0.0, 0.0)
        for shot, name in _named_shots(plan):
            start_s = self.length_s + (0 if load == (shot.load_pu, shot.load_deg) else _RAMP_S + _LOADED_S)
            self.entries.append(Entry(name, network_of(plan.system, shot), self.length_s, start_s))
            self.length_s, load = start_s + self.entries[-1].network.length_s + rest_s, (shot.load_pu, shot.load_deg)
            if self.length_s > LONGEST_S:
                raise InputError(
                    f"{plan.path}: its shots would take a test set over {LONGEST_S} s. "
                    "Take a few tests at a time with --only, or shorten the lists"
                )

    def values(self, rate_hz: float) -> np.ndarray:
        """Primary volts and amperes. Every start lies on a whole cycle, so each shot's own time keeps the phase."""
        t_s = np.arange(round(self.length_s * rate_hz)) / rate_hz
        values = np.empty((len(t_s), 6))
        ends_s = [entry.load_s for entry in self.entries[1:]] + [self.length_s]
        first, before = 0, self.entries[0].network
        for entry, end_s in zip(self.entries, ends_s, strict=True):
            rows = slice(first, round(end_s * rate_hz))
            values[rows] = entry.network.values(t_s[rows] - entry.start_s)
            left = np.clip(1 - (t_s[rows] - entry.load_s) / _RAMP_S, 0, 1)
            turning = left * np.exp(2j * np.pi * self.plan.system.frequency_hz * t_s[rows])
            values[rows] += np.outer(turning, before.prefault_phasors - entry.network.prefault_phasors).real
            first, before = rows.stop, entry.network
        return values

    def states(self) -> list[tuple[str, float, np.ndarray]]:
        """Name, duration in seconds and peak phasors of each state, for a test set that steps between phasors."""
        starts = [("healthy", 0.0, self.entries[0].network.prefault_phasors)]
        for entry in self.entries:
            network = entry.network
            if entry.load_s < entry.start_s:
                starts.append(("new load", entry.load_s, network.prefault_phasors))
            for name, start_s, phasors in network.states():
                starts.append((entry.name if name == "fault" else name, entry.start_s + start_s, phasors))
        # Rounding the instants, not the durations, keeps the errors from adding up.
        times_s = [round(start_s, 4) for _, start_s, _ in starts] + [self.length_s]
        return [(name, times_s[at + 1] - times_s[at], phasors) for at, (name, _, phasors) in enumerate(starts)]
