"""The deployed firmware on an emulated chip, on a line that can be faulted, with the far relay run by the host."""

import math
from array import array
from dataclasses import replace

import numpy as np

from relay21.fault.phasors import measure
from relay21.link.exchange import Exchange
from relay21.link.link import Link
from relay21.relay import Relay
from relay21.schema import rules
from relay21.settings import Settings
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.builder.files import board_files
from relay21_host.device import Report
from relay21_host.emulator.cache import FlashCache
from relay21_host.emulator.chips import CHIPS
from relay21_host.emulator.pico import CPU_HZ
from relay21_host.emulator.rig import Rig
from relay21_host.errors import InputError
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

# Runs before main.py. It leaves only so much heap, and notes how much that is.
_BOOT = """
import gc
gc.collect()
ballast = bytearray(max(0, gc.mem_free() - %d))
with open("heap", "w") as stream:
    stream.write(str(gc.mem_free()))
"""
# Goes before main.py, for a Pico that stands in for a pyboard, which has no PIO.
WITHOUT_PIO = b"import board\ndel board.adc_reader\n"
_CYCLE_S = 1 / 60
_RECORD_CYCLES = 21  # from the start of a shot until its record is full, and the board has begun its report
_CACHED_CYCLES = 3  # past the high-speed element, the trip, and the zones' start
_STM32_BAUD = 1_000_000  # the least that its port accepts for the link
_REPORT_S = 5  # after which a report counts as lost


def default_elements() -> Settings:
    return load_settings(EXAMPLES / "demo" / "line.toml").settings


def all_elements(end: str = "A", baud: int | None = None) -> Settings:
    """The demo's 60 Hz line, with every element switched on, and source data for the slower locators."""
    tables = default_elements().tables()
    for table, keys in rules().items():
        tables.setdefault(table, {}).update({key: True for key, (default, _) in keys.items() if default is False})
    for zone in ("zone2", "zone3", "zone4"):
        tables.setdefault(zone, {})["shape"] = "polygon"
    tables["sources"] = dict.fromkeys(("local_z1_ohm", "remote_z1_ohm"), tables["line"]["z1_ohm"])
    tables["link"] |= {"end": end, "baud": baud} if baud else {"end": end}
    del tables["line"]["c1_uf"], tables["line"]["c0_uf"]  # the waveforms have no charging current
    return Settings(tables)


class _Feed:
    """One end of an energised line, on which `start` plays a shot."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.start(Shot("AG", settings["line.z1_ohm"], 60), math.inf)

    def start(self, shot: Shot, at_s: float) -> float:
        """Returns the time of the inception."""
        network, rate_hz = Network(self._settings, shot), 128 / _CYCLE_S
        values = network.values(np.arange(round((network.length_s + 0.05) * rate_hz)) / rate_hz)
        self._front_end, self._at_s = FrontEnd(Waveforms(values, rate_hz, EXAMPLES), self._settings), at_s
        return at_s + network.inception_s

    def counts(self, time_s: float) -> list[int]:
        during = -_CYCLE_S < time_s - self._at_s < self._front_end.end_s
        return self._front_end.counts(time_s - self._at_s if during else time_s % _CYCLE_S - 9 * _CYCLE_S)


class _FarEnd:
    """The other relay, in step with the board's conversions. It is its own link's port."""

    def __init__(self, rig: Rig, feed: _Feed, settings: Settings) -> None:
        self._chip, self._feed, self._unread = rig.chip, feed, bytearray()
        self._relay = Relay(settings)
        self._exchange = Exchange(Link(self._relay, self))

    def any(self) -> int:
        self._unread += self._chip.uart.read()
        return len(self._unread)

    def readinto(self, buffer: bytearray, count: int) -> int:
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        return count

    def write(self, frame: bytearray) -> None:
        self._chip.uart.write(bytes(frame), self._chip.time_s + 0.001)

    def sample(self) -> None:
        relay, exchange, link = self._relay, self._exchange, self._exchange.link
        relay.ring.push(array("H", [count + 0x8000 for count in self._feed.counts(self._chip.time_s)]))
        relay.step()
        link.tick(link.own, relay.bus, link.parts)
        if exchange.has_work():
            exchange.work()
        if event := relay.poll():
            if measured := measure(event, relay.settings):
                exchange.share(event, measured, 0)
            relay.release(event)


class LinkedRig(Rig):
    """Booted, with every element and the link, or as it comes. `heap_bytes` is all that is free when main.py starts."""

    def __init__(
        self, every_element: bool, heap_bytes: int | None = None, is_compact: bool = False, chip: str = "pico"
    ) -> None:
        board, baud = CHIPS[chip], None if chip == "pico" else _STM32_BAUD
        settings = all_elements("A", baud) if every_element else default_elements()
        self._near, self._far, self._line_ohm = _Feed(settings), _Feed(settings), settings["line.z1_ohm"]
        files = board_files(board.folder, settings, is_compact or board.is_compact)
        files["boot.py"] = (_BOOT % (heap_bytes or 1 << 20)).encode()
        if is_compact and chip == "pico":
            files["main.py"] = WITHOUT_PIO + files["main.py"]
        super().__init__(settings, self._near.counts, files, boot=False, chip=chip)
        if every_element:
            self.adc.listeners.append(_FarEnd(self, self._far, all_elements("B", baud)).sample)
        self.wait_healthy()
        self.heap_bytes = int(self.chip.files()["heap"])
        self.free_bytes: list[int] = []  # at each status, which collects the garbage first
        self._last_event = 0

    def status(self) -> Report:
        status = self.device.status()
        self.free_bytes.append(status["heap_free"])
        return status

    def _start(self, shot: Shot, distance_pu: float) -> tuple[float, float]:
        """The times of the shot's start and of its inception."""
        at_s = math.ceil(self.chip.time_s / _CYCLE_S + 1) * _CYCLE_S
        self._far.start(replace(shot, impedance_ohm=(1 - distance_pu) * self._line_ohm), at_s)
        return at_s, self._near.start(replace(shot, impedance_ohm=distance_pu * self._line_ohm), at_s)

    def fault(self, kind: str, distance_pu: float, chatter: bool = False) -> Report:
        """A solid fault, with protection on throughout. Returns its report."""
        at_s, _ = self._start(Shot(kind, 0, 60, inception_deg=40), distance_pu)
        recorded_s = at_s + _RECORD_CYCLES * _CYCLE_S
        while chatter and self.chip.time_s < recorded_s:
            self.device.meter()
            self.status()
        self.chip.run(recorded_s - self.chip.time_s)
        while self.chip.time_s < recorded_s + _REPORT_S:
            for event in self.device.events(self._last_event):  # answered once the report is made
                self._last_event = event["id"]
                if event["trip"]:
                    return event
            if self.status()["service_errors"]:
                break
        raise InputError(f"the emulated relay reported no event: {self.status()}")

    def worst_with_cache_us(self) -> float:
        """The worst sample of a fault's first cycles, while the console's work crowds it out of the flash cache.

        The fault is left on, so call this last.
        """
        _, inception_s = self._start(Shot("BCG", 0, 60, inception_deg=40), 0.4)
        self.pico.run(inception_s - _CYCLE_S - self.pico.time_s)
        self.pico.cache = FlashCache(self.pico.rp2040, CPU_HZ)
        self.pico.run(_CYCLE_S / 4)  # the model starts empty
        self.stopwatch.restart()
        while self.pico.time_s < inception_s + _CACHED_CYCLES * _CYCLE_S:
            self.device.meter()
        self.pico.cache = None
        return self.stopwatch.figures()["worst_us"]

    def two_ended_trip_ms(self) -> float | None:
        """At the pin, for an earth fault that no zone sees. At mid-line, each end's half of it is 400 ohm."""
        _, inception_s = self._start(Shot("AG", 0, 400, resistance_ohm=400), 0.5)
        tripped = self.chip.run(inception_s + 0.4 - self.chip.time_s, lambda: self.contact("trip"))
        trip_ms = round(1000 * (self.chip.time_s - inception_s), 1)
        return trip_ms if tripped and (self.status()["link"]["verdict"] or {}).get("zone") == 1 else None
