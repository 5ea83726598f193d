"""Time and memory of the deployed firmware on the emulated Pico: with every element on and linked, or as it comes."""

import math
from array import array
from typing import Any

import numpy as np

from relay21.fault import phasors
from relay21.link import setup
from relay21.relay import Relay
from relay21.schema import rules
from relay21.settings import Settings
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.device.build import board_files
from relay21_host.device.shot import Report
from relay21_host.emulator.rig import Rig
from relay21_host.emulator.stack import STACK_BYTES, StackGauge
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

LIMITS = {"worst_us": 260, "lost_samples": 0, "allocated_bytes": 0, "peak_heap_bytes": 90_000, "location_ms": 2000}


# Runs before main.py, and leaves it only so much heap. Each module is loaded, run and dropped, so just before each drop
# this collects garbage and notes the most and the least that the firmware holds. GP9 ends that, and frees the rest.
_BOOT = """
import gc, machine
heap, released = [0, 0, 0], machine.Pin(9, machine.Pin.IN, machine.Pin.PULL_DOWN)
def watched(name):
    global ballast
    if released():
        ballast = None
    elif armed():
        gc.collect()
        live = gc.mem_alloc() - before
        heap[0], heap[1], heap[2] = max(heap[0], live), min(heap[1] or live, live), heap[2] + 1
    drop(name)
armed = machine.Pin(15, machine.Pin.IN, machine.Pin.PULL_DOWN)
ballast = before = drop = transient = None
gc.collect()
ballast = bytearray(max(0, gc.mem_free() - %d))
before = gc.mem_alloc()
import bundle
bundle.install()
bundle.install = lambda: None
transient = bundle.load_module("relay21.transient")
drop, transient.drop = transient.drop, watched
"""
_COLLECT_PIN, _RELEASE_PIN = 15, 9
_LINE = EXAMPLES / "demo" / "line.toml"
_CYCLE_S = 1 / 60
_RECORD_CYCLES = 16  # from the start of a shot until its record is full


def all_elements(end: str = "A") -> Settings:
    """The demo's 60 Hz line, with every element switched on, and source data for the slower locators."""
    tables = load_settings(_LINE).settings.tables()
    for table, keys in rules().items():
        tables.setdefault(table, {}).update({key: True for key, (default, _) in keys.items() if default is False})
    for zone in ("zone2", "zone3", "zone4"):
        tables.setdefault(zone, {})["shape"] = "polygon"
    tables["sources"] = dict.fromkeys(("local_z1_ohm", "remote_z1_ohm"), tables["line"]["z1_ohm"])
    tables["link"]["end"] = end
    del tables["line"]["c1_uf"], tables["line"]["c0_uf"]  # the waveforms have no charging current
    return Settings(tables)


class _Feed:
    """An energised line, on which `fault` starts a shot. Both ends' shots are of one bolted fault."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.fault("AG", 0.5, math.inf)

    def fault(self, kind: str, distance_pu: float, at_s: float) -> None:
        settings, rate_hz = self._settings, 128 / _CYCLE_S
        network = Network(settings, Shot(kind, distance_pu * settings["line.z1_ohm"], 60, inception_deg=40))
        values = network.values(np.arange(round((network.length_s + 0.05) * rate_hz)) / rate_hz)
        self._front_end, self._at_s = FrontEnd(Waveforms(values, rate_hz, EXAMPLES), settings), at_s

    def counts(self, time_s: float) -> list[int]:
        during = -_CYCLE_S < time_s - self._at_s < self._front_end.end_s
        return self._front_end.counts(time_s - self._at_s if during else time_s % _CYCLE_S - 9 * _CYCLE_S)


class _FarEnd:
    """The other relay, run by the host in step with the board's conversions. It is its own link's port."""

    def __init__(self, rig: Rig) -> None:
        self._pico, self._unread = rig.pico, bytearray()
        self._relay = Relay(all_elements("B"))
        self._link = setup.build(self._relay, self)
        self.feed = _Feed(self._relay.settings)

    def any(self) -> int:
        self._unread += self._pico.uart.read()
        return len(self._unread)

    def readinto(self, buffer: bytearray, count: int) -> int:
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        return count

    def write(self, frame: bytearray) -> None:
        self._pico.uart.write(bytes(frame), self._pico.time_s + 0.001)

    def sample(self) -> None:
        relay, link = self._relay, self._link
        relay.ring.push(array("H", [count + 0x8000 for count in self.feed.counts(self._pico.time_s)]))
        relay.step()
        link.tick(link.own, relay.bus, link.parts)
        if link.has_work():
            link.work()
        if event := relay.poll():
            if measured := phasors.measure(event, relay.settings):
                link.share(event, measured, 0)
            relay.release(event)


def _fault(rig: Rig, near: _Feed, far: _Feed, kind: str, distance_pu: float, chatter: bool) -> Report:
    """Protection stays on throughout. Returns the report."""
    last = rig.device.status()["last_event"]
    at_s = math.ceil(rig.pico.time_s / _CYCLE_S + 1) * _CYCLE_S
    near.fault(kind, distance_pu, at_s)
    far.fault(kind, 1 - distance_pu, at_s)
    while chatter and rig.pico.time_s < at_s + _RECORD_CYCLES * _CYCLE_S:
        rig.device.meter()
    rig.pico.run(at_s + _RECORD_CYCLES * _CYCLE_S - rig.pico.time_s)
    while rig.pico.time_s < at_s + 15:
        for event in rig.device.events(last):
            if event["trip"]:
                return event
            last = event["id"]
        if rig.pico.time_s > at_s + 1 and rig.device.status()["service_errors"]:
            break
    raise RuntimeError(f"the emulated relay reported no event: {rig.device.status()}")


def measure(heap_bytes: int | None = None, every_element: bool = True) -> dict[str, Any]:
    """Two faults. The first has console traffic and forced garbage collection, and gives the heap. The second gives
    the location time and the stack. The sample times cover both.

    The heap figures are live bytes, less what MicroPython holds before main.py. They leave out fragments, so to try
    whether a smaller heap will do, give `heap_bytes`: all that is free when main.py starts.
    """
    settings = all_elements() if every_element else load_settings(_LINE).settings
    near = _Feed(settings)
    files = board_files("pico", settings) | {"boot.py": (_BOOT % (heap_bytes or 1 << 20)).encode()}
    rig = Rig(settings, near.counts, files, boot=False)
    far = _FarEnd(rig)
    rig.adc.listeners += [far.sample] * every_element
    rig.wait_healthy()
    rig.stopwatch.restart()
    rig.pico.drive(_COLLECT_PIN, True)
    first = _fault(rig, near, far.feed, "AG", 0.7, chatter=True)
    rig.pico.drive(_RELEASE_PIN, True)
    rig.device.command("settings")  # loads a module, and so drops one
    rig.stopwatch.gauge = gauge = StackGauge(rig.pico)
    second = _fault(rig, near, far.feed, "BCG", 0.4, chatter=False)
    figures, status = rig.timing(), rig.device.status()
    rig.device.command("pause")
    rig.device.command("erase all")  # or stopping the relay would save them first
    peak, least, collections = map(int, rig.pico.exec("print(*heap)").split())

    problems = [name for name, count in status["failures"].items() if count] + list(rig.adc.violations)
    problems += [status["problem"]] * bool(status["problem"])
    if every_element and status["link"]["state"] != "up":
        problems.append(f"the link is {status['link']['state']}")
    problems += [f"fault {e['id']} was missed" for e in (first, second) if not e["trip"] or e["distance_pu"] is None]
    figures |= {
        "heap_bytes": heap_bytes,
        "peak_heap_bytes": peak,
        "least_heap_bytes": least,
        "collections": collections,
        "location_ms": second["location_ms"],
        "location_method": second["method"],
        "main_stack_bytes": gauge.main_bytes,
        "interrupt_stack_bytes": gauge.interrupt_bytes,
        "stack_bytes": gauge.main_bytes + gauge.interrupt_bytes,
        "micropython": status["micropython"],
    }
    limits = LIMITS | {"stack_bytes": STACK_BYTES}
    problems += [
        f"{name} is {figures[name]}, over {limit}" for name, limit in limits.items() if (figures[name] or 0) > limit
    ]
    return figures | {"limits": limits, "problems": problems}
