"""The deployed firmware on an emulated chip, with an AD7606 on its pins and a client on its console."""

import math
from collections.abc import Mapping, Sequence

from relay21.settings import Settings
from relay21_host.builder.files import board_constant
from relay21_host.device import Report
from relay21_host.device.client import Device
from relay21_host.device.completion import completed
from relay21_host.device.played import CONTACTS, Played, Source
from relay21_host.emulator.ad7606 import AD7606
from relay21_host.emulator.chip import Chip, ChipError, Pin
from relay21_host.emulator.chips import CHIPS
from relay21_host.emulator.pico import Pico
from relay21_host.emulator.stm32 import Stm32
from relay21_host.emulator.stm32.timing import Stm32Stopwatch
from relay21_host.emulator.timing import PicoStopwatch, Stopwatch
from relay21_host.errors import InputError

_BOOT_S = 6
_RESUME_S = 0.02  # for the command to reach the relay


def dead_line(_: float) -> tuple[int, ...]:
    return (0,) * 6


class _ConsolePort:
    def __init__(self, chip: Chip) -> None:
        self.name, self._chip = f"the emulated {chip.name}", chip

    def write(self, data: bytes) -> None:
        self._chip.write(data)

    def read_line(self, timeout_s: float) -> bytes | None:
        try:
            return self._chip.read_until(b"\n", timeout_s)
        except ChipError:
            return None

    def close(self) -> None:
        """There is nothing to release."""


class Rig:
    """Boots until the healthy contact closes, unless `boot` is False. `chip` is one of CHIPS.

    `files` replaces the whole of the flash.
    """

    def __init__(
        self,
        settings: Settings | None,
        source: Source = dead_line,
        files: Mapping[str, bytes] | None = None,
        boot: bool = True,
        chip: str = "pico",
    ) -> None:
        self.board = CHIPS[chip]
        self.pins: dict[str, Pin] = board_constant(self.board.folder, "PINS")
        self.chip = self.board.power_up(self.board.files(settings) if files is None else files)
        self.adc = AD7606(self.chip, self.pins, source)
        self.stopwatch = self._stopwatch()
        self.device = Device(_ConsolePort(self.chip))
        self.edges = {name: self.chip.edges(self.pins[name]) for name in (*CONTACTS, "healthy")}
        self._timed_until_s = math.inf
        if boot:
            self.wait_healthy()

    def _stopwatch(self) -> Stopwatch:
        if isinstance(self.chip, Stm32):
            return Stm32Stopwatch(self.chip, self.adc, self.pins["busy"])
        return PicoStopwatch(self.pico, self.adc)

    @property
    def pico(self) -> Pico:
        """The chip, for what only a Pico has."""
        assert isinstance(self.chip, Pico)
        return self.chip

    def contact(self, name: str) -> bool:
        return self.chip.level(self.pins[name])

    def set_breaker(self, closed_poles: int) -> None:
        """Drive the breaker's inputs: a bit for each closed pole. `breaker` is their contacts in series."""
        self.chip.drive(self.pins["breaker"], closed_poles == 7)
        for bit, pole in enumerate("abc"):
            self.chip.drive(self.pins[f"breaker_{pole}"], bool(closed_poles >> bit & 1))

    def wait_healthy(self, timeout_s: float = _BOOT_S) -> None:
        if not self.chip.run(timeout_s, lambda: self.contact("healthy")):
            status = self.device.status()
            raise InputError(f"the emulated relay did not start: {status['problem'] or status['failure']}")

    def play(
        self,
        source: Source,
        seconds: float,
        lead_in_s: float = 0.2,
        stop_after_trip_s: float | None = None,
        cut: bool = False,
    ) -> Played:
        """Play a source into a fresh relay through the ADC's pins, and time the contacts. It is left paused.

        The PC completes the locations of a compact build, as `relay21 events` does.

        The relay takes more samples while the end of the shot reaches it, so the last cycle repeats. With `cut` it
        takes none, because the ADC is silenced; the relay counts that as a failure.
        """
        self.device.command("pause")
        before = self.device.status()  # answered only when every earlier record has its report
        zero_s, end_s, cycle_s = self.chip.time_s + _RESUME_S + lead_in_s, seconds, 32e-9 * before["period_ns"]

        def continued(time_s: float) -> Sequence[int]:
            time_s -= zero_s
            return source(time_s if time_s <= end_s else end_s - (end_s - time_s) % cycle_s)

        self.adc.source, self.adc.failure = continued, None
        first_read, first_edge = len(self.adc.reads), {name: len(edges) for name, edges in self.edges.items()}
        self.device.command("resume")
        self.stopwatch.restart()
        armed = self.chip.run(zero_s - self.chip.time_s, lambda: self.contact("healthy"))
        status = self.device.status()
        if not armed and not (status["link"] and "armed" in status["flags"]):  # a lone end's link keeps it open
            reason = status["failure"] or f"a lead-in of {lead_in_s:.3f} s is too short"
            raise InputError(f"the emulated relay did not arm before the shot: {reason}")

        trips = self.edges["trip"]
        tripped = self.chip.run(zero_s + seconds - self.chip.time_s, lambda: len(trips) > first_edge["trip"])
        if tripped and stop_after_trip_s is not None:
            seconds = min(seconds, trips[first_edge["trip"]][0] - zero_s + stop_after_trip_s)
        self.chip.run(zero_s + seconds - self.chip.time_s)
        self._timed_until_s = self.chip.time_s
        if cut:
            self.adc.failure = "silent"
        self.device.command("pause")
        if cut:
            self.adc.failure = None  # or the watchdog would restart the board

        shot = Played()
        for name in CONTACTS:
            edges = self.edges[name][first_edge[name] :]
            shot.changes += [(at - zero_s, name, level) for at, level in edges if at - zero_s <= seconds]
        shot.changes.sort()
        shot.times_s = [at - zero_s for at, _ in self.adc.reads[first_read:]]
        shot.counts = [counts for _, counts in self.adc.reads[first_read:]]
        shot.first_sample = (status["sample_number"] + first_read - self._read_of(status)) % 2**30
        shot.add_events([completed(self.device, event) for event in self.device.events(before["last_event"])])
        shot.events = [event for event in shot.events if event["inception_s"] <= seconds]
        return shot

    def _read_of(self, status: Report) -> int:
        """Which of the ADC's reads the status was of. The board counts them from its start, in 16 bits."""
        read = len(self.adc.reads) - self.adc.reads_at_reset
        return len(self.adc.reads) - 1 - (read - int(status["frames_read"])) % 2**16

    def timing(self) -> Report:
        """The stopwatch's figures. The heap is locked in a hard interrupt, so to allocate there is to fail."""
        figures, status = self.stopwatch.figures(self._timed_until_s), self.device.status()
        allocated = None if status["failures"]["interrupt_error"] else 0
        return {"period_us": round(status["period_ns"] / 1000, 1), **figures, "allocated_bytes": allocated}
