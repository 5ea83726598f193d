"""The relay inside another program: primary volts and amperes in, at the caller's own times, and contacts out."""

from collections.abc import Sequence
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relay21 import bus
from relay21.settings import Settings, SettingsError
from relay21_host import frontend
from relay21_host.errors import InputError
from relay21_host.frontend.anti_alias import AntiAlias
from relay21_host.frontend.lead_in import LeadIn
from relay21_host.records.model import Floats
from relay21_host.settings_file import LineFile, load_settings
from relay21_host.stream.sampled import Report, SampledRelay, add_times
from relay21_host.stream.session import Session

__all__ = ["Contacts", "StreamingRelay"]

FEWEST_STEPS_PER_CYCLE = 16
_OPENING_CYCLES = 2
_LEAD_IN_STEPS_PER_CYCLE = 128
_LARGEST_VALUE = 1e15
_FIRMWARE_KEYS = ("inception_sample", "pickup_sample", "trip_sample", "first_sample", "period_ns", "window")


class Contacts(NamedTuple):
    """The relay's outputs. Each is the flag of `relay21.bus` that has its name."""

    trip: bool
    trip_a: bool
    trip_b: bool
    trip_c: bool
    close: bool
    pickup: bool
    permit: bool
    alarm: bool
    lockout: bool
    armed: bool

    @property
    def poles(self) -> tuple[bool, bool, bool]:
        return self.trip_a, self.trip_b, self.trip_c


_CONTACT_FLAGS: list[int] = [getattr(bus, name.upper()) for name in Contacts._fields]


def _contacts(flags: int) -> Contacts:
    return Contacts._make([flags & flag != 0 for flag in _CONTACT_FLAGS])


class StreamingRelay:
    """One relay with its front end. `permit_received` is the far end's permissive signal, for the caller to set."""

    def __init__(self, settings: str | PathLike[str] | LineFile | Settings, lead_in: bool = True) -> None:
        """With `lead_in`, the first two cycles are taken to have gone on for long before, if they are steady."""
        line = settings if isinstance(settings, LineFile | Settings) else load_settings(settings)
        self.settings = line.settings if isinstance(line, LineFile) else line
        try:
            self.session = Session(self.settings.tables())
        except SettingsError as problem:
            raise InputError(f"{line.path if isinstance(line, LineFile) else 'the settings'}: {problem}.") from None
        self.sampled = SampledRelay(self.session)  # its clock is set when the opening is over
        self.permit_received, self._closed_poles = False, 0
        self._warnings = list(line.warnings) if isinstance(line, LineFile) else []
        self._units = frontend.units_per_count(self.settings)
        self._opening_s = _OPENING_CYCLES / self.settings.frequency_hz if lead_in else 0.0
        self._opening: list[tuple[Floats, Floats]] = []
        self._filter: AntiAlias | None = None
        self._latest_s: float | None = None
        self.clipped: set[str] = set()
        self._events: list[Report] = []
        self._finished = False

    def set_breaker(self, closed: bool | Sequence[bool]) -> None:
        """Whether the breaker is closed: one value, or one for each pole. It holds until it is set again."""
        poles = list(closed) if isinstance(closed, (list, tuple, np.ndarray)) else [closed] * 3
        if len(poles) != 3 or any(pole not in (True, False) for pole in poles):
            raise InputError(f"the breaker's state is {closed!r}. Give True or False, or three of them for A, B and C.")
        self._closed_poles = sum(1 << at for at, pole in enumerate(poles) if pole)

    def feed(self, time_s: ArrayLike, values: ArrayLike) -> Contacts:
        """Take va vb vc ia ib ic at one time, or a row of them for each of many. Gives the contacts at the last.

        Input that is refused leaves the relay as it was.
        """
        times_s, rows = self._checked(time_s, values)
        if len(times_s):
            self._latest_s = float(times_s[-1])
            if self._filter:
                self._filter.extend(times_s, rows)
            else:
                self._opening.append((times_s, rows))
                if self._latest_s >= self._opening[0][0][0] + self._opening_s:
                    self._start(*(np.concatenate(parts) for parts in zip(*self._opening, strict=True)))
            self._run_to(self._latest_s)
        return self.contacts

    @property
    def contacts(self) -> Contacts:
        return _contacts(self.sampled.flags[-1] if self.sampled.flags else 0)

    @property
    def changes(self) -> list[tuple[float, str, bool]]:
        """The time in seconds, the name and the new state of each change of a contact so far, but for `armed`."""
        flags = np.concatenate([[0], self.sampled.flags]).astype(int)
        flipped = flags[1:] ^ flags[:-1]
        return [
            (self.sampled.times_s[at], name, bool(flags[at + 1] & flag))
            for at in np.flatnonzero(flipped)
            for name, flag in zip(Contacts._fields, _CONTACT_FLAGS, strict=True)
            if flipped[at] & flag and name != "armed"
        ]

    @property
    def events(self) -> list[Report]:
        """Each disturbance whose record is complete, with the keys of an event of `relay21 replay --json`."""
        for event in self.session.events[len(self._events) :]:
            add_times(event, self.sampled.times_s)
            located = self.session.locate(event["measurement"], None, None)
            if event["kind"] != "fault":
                located["warnings"] = []
            self._events.append({k: v for k, v in event.items() if k not in (*_FIRMWARE_KEYS, "measurement")} | located)
        return list(self._events)

    @property
    def warnings(self) -> list[str]:
        return self._warnings + frontend.clipping_warnings(self.clipped)

    def finish(self) -> list[Report]:
        """End the run. Gives `events`, with those that were still being recorded."""
        if not self._finished and not self.contacts.armed:
            self._warnings.append("The run ended before the relay had armed. Feed it at least three cycles.")
        self._finished = True
        self.session.finish()
        return self.events

    def _run_to(self, time_s: float) -> None:
        relay = self.session.relay
        while self._filter and self.sampled.next_s <= time_s:
            relay.set_input(bus.IN_POLES, self._closed_poles)
            relay.set_input(bus.IN_BREAKER, int(self._closed_poles == 0b111))
            relay.set_input(bus.IN_PERMIT, int(self.permit_received))
            filtered = self._filter.read(self.sampled.next_s)
            self.sampled.sample(frontend.digitise(filtered / self._units, self.clipped))

    def _start(self, times_s: Floats, rows: Floats) -> None:
        self._opening.clear()
        if self._opening_s:
            if self._lead_in(times_s, rows):
                return
            self.session = Session(self.settings.tables())
            self._warnings.append(
                "The first two cycles were not steady and healthy, so the relay started cold: it armed after three "
                "cycles, and needs about seven steady ones before a fault to be as fast and accurate as it can be."
            )
        self._filter, self.sampled = AntiAlias(times_s, rows), SampledRelay(self.session, float(times_s[0]))

    def _lead_in(self, times_s: Floats, rows: Floats) -> bool:
        """Play the opening cycles over and over up to the first time. False if they are not fit for that."""
        start_s, rate_hz = float(times_s[0]), _LEAD_IN_STEPS_PER_CYCLE * self.settings.frequency_hz
        even_s = start_s + np.arange(_OPENING_CYCLES * _LEAD_IN_STEPS_PER_CYCLE) / rate_hz
        even = np.column_stack([np.interp(even_s, times_s, channel) for channel in rows.T])
        lead_in = LeadIn(even / self._units, rate_hz, self.settings)
        if not lead_in.steady:
            return False
        before_s = np.arange(-(lead_in.cycles + 1) * _LEAD_IN_STEPS_PER_CYCLE, 0) / rate_hz
        self._filter = AntiAlias(start_s + before_s, lead_in.values(before_s) * self._units)
        self._filter.extend(times_s, rows)
        self.sampled = SampledRelay(self.session, start_s, lead_in.length_ns)
        self._run_to(start_s)
        return not any(flags & (bus.PICKUP | bus.VT_FAILED) for flags in self.sampled.flags)

    def _checked(self, time_s: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
        if self._finished:
            raise InputError("this relay's run is finished. Make a new StreamingRelay for another.")
        try:
            times_s, rows = (np.asarray(one).astype(float, casting="same_kind") for one in (time_s, values))
        except (TypeError, ValueError):
            raise InputError("times and values must be real numbers: instantaneous values, not phasors.") from None
        if times_s.ndim > 1 or rows.shape != (*times_s.shape, 6):
            raise InputError(
                f"times of shape {times_s.shape} came with values of shape {rows.shape}. Give one time and six values "
                "(va vb vc ia ib ic), or N times and N rows of six."
            )
        times_s, rows = times_s.reshape(-1), rows.reshape(-1, 6)
        if not np.isfinite(times_s).all():
            raise InputError(f"a time is {times_s[~np.isfinite(times_s)][0]}. Give each sample's time in seconds.")
        if not (sound := np.abs(rows) < _LARGEST_VALUE).all():
            row, channel = np.argwhere(~sound)[0]
            raise InputError(
                f"{frontend.CHANNELS[channel]} is {rows[row, channel]} at {times_s[row]:.9g} s. "
                "Check that the simulation has not diverged."
            )
        before_s = np.concatenate([times_s[:1] if self._latest_s is None else [self._latest_s], times_s])[:-1]
        steps_s, longest_s = times_s - before_s, 1 / (FEWEST_STEPS_PER_CYCLE * self.settings.frequency_hz)
        if (wrong := (steps_s < 0) | (steps_s > 1.001 * longest_s)).any():  # the margin is for rounded times
            at = wrong.argmax()
            span = f"from {before_s[at]:.12g} s to {times_s[at]:.12g} s"
            if steps_s[at] < 0:
                raise InputError(f"time runs backwards, {span}. Feed only the steps that the solver has accepted.")
            raise InputError(
                f"the step {span} is too long. Give times in seconds, at most {1000 * longest_s:.3g} ms apart."
            )
        return times_s, rows
