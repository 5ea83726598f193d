"""Time and memory on the emulated Pico, with every element on, in a heap cut down to a pyboard's."""

import math
from typing import Any

import numpy as np

from relay21.settings import SCHEMA, Settings
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.device.build import board_files
from relay21_host.device.shot import Report
from relay21_host.emulator.rig import Rig
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

HEAP_BYTES = 90_000

# Runs before main.py. While the breaker input is on, a timer collects garbage without rest and notes what is left.
_BOOT = """
import gc, machine
gc.collect()
ballast = bytearray(gc.mem_free() + gc.mem_alloc() - %d)
live = []
def watch(_, breaker=machine.Pin(14)):
    if breaker():
        gc.collect()
        live[:] = max(live + [gc.mem_alloc() - len(ballast)]), gc.mem_alloc() - len(ballast)
    timer.init(mode=timer.ONE_SHOT, period=%d, callback=watch)
timer = machine.Timer()
watch(0)
"""
_COLLECT_EVERY_MS = 10


def all_elements() -> Settings:
    """The demo's 60 Hz line, with every element switched on, and source data for the slower locators."""
    tables = load_settings(EXAMPLES / "demo" / "line.toml").settings.tables()
    for name in (row.split()[0] for row in SCHEMA.splitlines() if row.endswith(" false flag")):
        table, key = name.split(".")
        tables.setdefault(table, {})[key] = True
    for zone in ("zone2", "zone3", "zone4"):
        tables.setdefault(zone, {})["shape"] = "polygon"
    tables["sources"] = dict.fromkeys(("local_z1_ohm", "remote_z1_ohm"), tables["line"]["z1_ohm"])
    return Settings(tables)


def fault(settings: Settings, kind: str, distance_pu: float, duration_ms: float = 60) -> FrontEnd:
    """Load, a fault that begins in the third cycle, and load again."""
    shot = Shot(kind, distance_pu * settings["line.z1_ohm"], duration_ms, load_pu=0.5, load_deg=20, inception_deg=40)
    network, rate_hz = Network(settings, shot), 128 * settings.frequency_hz
    values = network.values(np.arange(round((network.length_s + 0.05) * rate_hz)) / rate_hz)
    return FrontEnd(Waveforms(values, rate_hz, EXAMPLES), settings)


def _play(rig: Rig, front_end: FrontEnd, cycle_s: float, chatter: bool) -> Report:
    """Protection stays on until the fault has been located."""

    def source(time_s: float) -> list[int]:
        time_s -= zero_s
        return front_end.counts(time_s if -cycle_s < time_s < front_end.end_s else time_s % cycle_s - 9 * cycle_s)

    last = rig.device.status()["last_event"]
    zero_s = math.ceil(rig.pico.time_s / cycle_s + 3) * cycle_s
    rig.adc.source = source
    while rig.pico.time_s < zero_s + 19 * cycle_s and chatter:
        rig.device.meter()
    rig.pico.run(zero_s + 19 * cycle_s - rig.pico.time_s)
    while rig.pico.time_s < zero_s + 10:
        for event in rig.device.events(last):
            return event
        rig.pico.run(0.05)
    raise RuntimeError(f"the emulated relay reported no event: {rig.device.status()}")


def measure() -> dict[str, Any]:
    """The first fault is timed as it is. The second comes with console traffic and constant garbage collection."""
    settings, cycle_s = all_elements(), 1 / 60
    first, second = fault(settings, "BCG", 0.4), fault(settings, "AG", 0.7)
    files = board_files("pico", settings) | {"boot.py": (_BOOT % (HEAP_BYTES, _COLLECT_EVERY_MS)).encode()}
    rig = Rig(settings, lambda time_s: first.counts(time_s % cycle_s - 9 * cycle_s), files, boot=False)
    rig.pico.run(6, lambda: rig.contact("healthy") or rig.pico.usb.received)
    start_s = rig.pico.time_s
    rig.stopwatch.restart()
    events = [_play(rig, first, cycle_s, chatter=False)]
    rig.pico.drive(rig.pins["breaker"], True)
    events.append(_play(rig, second, cycle_s, chatter=True))
    rig.pico.run(2.2)  # until the console's modules have been dropped
    timing, status = rig.timing(), rig.device.status()
    return timing | {"start_s": start_s, "status": status, "events": events}
