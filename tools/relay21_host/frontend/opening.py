"""Where in a record the relay starts, and on what.

A record usually opens on a live, steady line. One that does not is played from where it does, unless that would skip a
fault. A breaker that closes onto a fault is played from before it closes.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from relay21.settings import NOMINAL_VOLTAGE_COUNTS, RATED_CURRENT_COUNTS, Settings
from relay21_host.errors import InputError
from relay21_host.frontend.lead_in import LeadIn, no_prefault

Counts = NDArray[np.float64]

# Per unit of nominal voltage and rated current
_LIVE = 0.75
_IDLE = 0.04
_MOST_LOAD = 2.0
_UNBALANCE = 0.1
_SETTLED = 0.003  # change in a cycle
_PEAKS = np.repeat([NOMINAL_VOLTAGE_COUNTS, RATED_CURRENT_COUNTS], 3)
_MOST_TRIALS = 200


class Opening(NamedTuple):
    """The relay sees `lead_in` until sample `start`, and `counts` from then on."""

    counts: Counts
    lead_in: LeadIn
    start: int = 0
    warning: str | None = None


class _Cycles:
    """The size of each channel's fundamental, per unit, in windows of one cycle that begin every half cycle."""

    def __init__(self, counts: Counts, per_cycle: float) -> None:
        length = round(per_cycle)
        self.hop = length // 2
        angles = 2 * np.pi * np.arange(length) / per_cycle
        fit = np.linalg.pinv(np.column_stack([np.cos(angles), -np.sin(angles), np.ones(length)]))
        parts = sliding_window_view(counts, length, axis=0)[:: self.hop] @ fit[:2].T
        self.phasors = (parts[..., 0] + 1j * parts[..., 1]) / _PEAKS
        self.volts, self.amps = np.abs(self.phasors[:, :3]), np.abs(self.phasors[:, 3:])
        self.idle = self.amps < _IDLE
        self.unbalanced = np.abs(self.phasors[:, 3:].sum(axis=1)) > _UNBALANCE + 0.15 * self.amps.max(axis=1)

    def healthy(self) -> NDArray[np.intp]:
        """The windows that begin two cycles of balanced voltage and load."""
        most = self.amps.max(axis=1)
        good = (self.volts.min(axis=1) > np.maximum(_LIVE, 0.85 * self.volts.max(axis=1))) & ~self.unbalanced
        good &= (most < _MOST_LOAD) & (most - self.amps.min(axis=1) < _UNBALANCE + 0.2 * most)
        good &= ~_one_pole_open(self.amps)
        return np.flatnonzero(good[:-2] & good[2:] & (self.drift() < 10 * _SETTLED))

    def drift(self) -> Counts:
        means = np.column_stack([self.volts.mean(axis=1), self.amps.mean(axis=1)])
        return np.asarray(np.abs(means[2:] - means[:-2]).max(axis=1))

    def hold_a_fault(self, windows: slice, healthy: int) -> bool:
        """Far more current for the voltage than in the healthy window, or a lasting residual with no pole open."""
        load = self.amps[healthy].max() / self.volts[healthy].min()
        heavy = (self.amps > _UNBALANCE + (2 * load + 0.2) * self.volts).any(axis=1)
        earthed = self.unbalanced & (self.idle.sum(axis=1) != 1)
        return _lasts(heavy[windows], 3) or _lasts(earthed[windows], 4)

    def why_not_live(self) -> str:
        volts, idle = self.volts[0], self.idle[0]
        if _one_pole_open(self.amps[0]):
            return f"pole {'ABC'[idle.argmax()]} is open"
        if idle.all() and self.idle[:3].all():
            return "the line is dead" if volts.max() < 0.3 else "the line is open, or its voltage is not steady"
        return "the waveforms are not steady"


def _lasts(flags: NDArray[np.bool_], count: int) -> bool:
    return len(flags) >= count and bool(sliding_window_view(flags, count).all(axis=1).any())


def find(counts: Counts, rate_hz: float, settings: Settings, source: str, offset_s: float = 0.0) -> Opening:
    """`offset_s` is the time of `counts[0]` in the record, for the warning's sake."""
    per_cycle = rate_hz / settings.frequency_hz
    if len(counts) < 3 * per_cycle:
        raise no_prefault(source, f"it is only {len(counts) / per_cycle:.1f} cycles long")
    first = LeadIn(counts, rate_hz, settings)
    if first.steady and not _rings(first, settings) and _all_poles_live(first):
        opening, phasors = Opening(counts, first), first.phasors / _PEAKS
    else:
        cycles = _Cycles(counts, per_cycle)
        opening = _Search(counts, rate_hz, settings, cycles, offset_s).opening(first, source)
        phasors = cycles.phasors[cycles.volts.min(axis=1).argmax()]
    _check_rotation(phasors[:3], settings, source)
    return opening


def _all_poles_live(lead_in: LeadIn) -> bool:
    sizes = np.abs(lead_in.phasors) / _PEAKS
    return bool(sizes[:3].min() > _LIVE and not _one_pole_open(sizes[3:]))


def _one_pole_open(amps: Counts) -> NDArray[np.bool_]:
    least, middle, _ = np.sort(amps).T
    return np.asarray((least < _IDLE) & (middle > _IDLE) & (least < middle / 3))


def _rings(lead_in: LeadIn, settings: Settings) -> bool:
    """An open line rings with its reactors: no current, another frequency, and a voltage that dies away."""
    off = abs(lead_in.frequency_hz / settings.frequency_hz - 1)
    idle = np.abs(lead_in.phasors[3:]).max() < _IDLE * RATED_CURRENT_COUNTS
    return bool(idle and (off > 0.12 or (off > 0.01 and lead_in.decay > _SETTLED)))


class _Search:
    def __init__(self, counts: Counts, rate_hz: float, settings: Settings, cycles: _Cycles, offset_s: float) -> None:
        self._counts, self._rate_hz, self._settings = counts, rate_hz, settings
        self._cycles, self._offset_s = cycles, offset_s

    def opening(self, first: LeadIn, source: str) -> Opening:
        cycles, found = self._cycles, self._first_healthy()
        if found and not cycles.hold_a_fault(slice(found[0]), found[0]):
            return self._skipping(*found, cycles.why_not_live())
        if first.steady and not _rings(first, self._settings) and not self._opens_in_a_fault():
            return Opening(self._counts, first)
        if closing := self._before_closing():
            return closing
        if found and cycles.hold_a_fault(slice(found[0], None), found[0]):
            return self._skipping(*found, "the currents may be an earlier fault's, with no steady cycles before it")
        if self._opens_in_a_fault():
            raise no_prefault(source, "it starts in a fault")
        raise no_prefault(source, f"at its start {cycles.why_not_live()}, and no steady cycles come before a fault")

    def _opens_in_a_fault(self) -> bool:
        volts, amps = self._cycles.volts[0], self._cycles.amps[0]
        return bool(np.any((volts < _LIVE) & (amps > max(3 * _UNBALANCE, min(2 * amps.min(), _MOST_LOAD)))))

    def _first_healthy(self) -> tuple[int, LeadIn] | None:
        """Its window and lead-in. Where a healthy stretch is still settling, the start waits for that."""
        healthy, drift = self._cycles.healthy(), self._cycles.drift()
        trials = 0
        for run in np.split(healthy, np.flatnonzero(np.diff(healthy) > 1) + 1):
            settled = run[drift[run] < _SETTLED]
            for window in [*settled[1:2], *settled, *run]:
                lead_in = self._lead_in(self._counts, int(window) * self._cycles.hop)
                if lead_in.steady and not _rings(lead_in, self._settings):
                    return int(window), lead_in
                if (trials := trials + 1) % _MOST_TRIALS == 0:
                    break
        return None

    def _lead_in(self, counts: Counts, start: int) -> LeadIn:
        return LeadIn(counts, self._rate_hz, self._settings, start)

    def _ms(self, sample: int) -> str:
        return f"{1000 * (self._offset_s + sample / self._rate_hz):.0f} ms"

    def _skipping(self, window: int, lead_in: LeadIn, reason: str) -> Opening:
        start = window * self._cycles.hop
        warning = (
            f"The record was skipped up to {self._ms(start)}, where the line is live and steady: before it, {reason}."
        )
        return Opening(self._counts, lead_in, start, warning if start else None)

    def _before_closing(self) -> Opening | None:
        """Poles that are open at first, and close later. What their voltages did meanwhile is no source's doing."""
        open_poles = np.flatnonzero(self._cycles.idle[0])
        flowing = (np.abs(self._counts[:, 3 + open_poles]) > 2 * _IDLE * RATED_CURRENT_COUNTS).any(axis=1)
        closing = int(flowing.argmax())
        dead_for = closing * self._settings.frequency_hz / self._rate_hz
        if len(open_poles) not in (1, 3) or not flowing.any():
            return None
        counts = self._counts.copy()
        counts[:closing, open_poles] = 0
        if len(open_poles) == 3 and self._cycles.volts[0].min() < _LIVE and dead_for >= 0.75:
            lead_in = self._lead_in(np.zeros((3 * 2 * self._cycles.hop, 6)), 0)
        elif not (lead_in := self._lead_in(counts, 0)).steady or dead_for < 1.25:
            return None
        what = "The line" if len(open_poles) == 3 else f"Pole {'ABC'[open_poles[0]]}"
        warning = (
            f"{what} is open until {self._ms(closing)}. Its voltage until then is not steady, as with a trapped "
            "charge, and was skipped: the relay was shown it dead."
        )
        return Opening(counts, lead_in, 0, warning)


def _check_rotation(voltages: NDArray[np.complex128], settings: Settings, source: str) -> None:
    turn = np.exp(2j * np.pi / 3 * np.arange(3))
    sizes = {"ABC": abs(voltages @ turn), "ACB": abs(voltages @ turn.conj())}
    found = max(sizes, key=lambda rotation: sizes[rotation])
    if sizes[found] > 1 + 3 * sizes[settings["system.phase_rotation"]]:
        raise InputError(
            f"{source}: two phases are swapped: the voltages rotate {found}, against the settings. "
            f'Set phase_rotation = "{found}" under [system], or mend the order under [channels], '
            "which is [remote.channels] for the far end."
        )
