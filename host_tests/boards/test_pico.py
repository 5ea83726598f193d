"""The deployed firmware on the emulated Pico's pins. A boot is slow, so two long stories share one."""

import random

import pytest

from host_tests.helpers.emulated import needs_pico, shot_counts
from relay21_host.bench.shot import Shot
from relay21_host.builder.files import board_files
from relay21_host.emulator.pico import Pico
from relay21_host.emulator.rig import Rig
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

pytestmark = needs_pico

SETTINGS = load_settings(EXAMPLES / "demo" / "line.toml").settings
FAULT, _ = shot_counts(SETTINGS, Shot("AB", 0.2 * SETTINGS["line.z1_ohm"], 200))


def load(time_s):
    return FAULT(time_s - 1000)


def fault_now(rig):
    zero_s = (int(rig.pico.time_s * 60) - 1) / 60
    rig.adc.source = lambda time_s: FAULT(time_s - zero_s)


@pytest.fixture(scope="module")
def rig():
    return Rig(SETTINGS, load)


def test_a_stall_as_long_as_a_flash_erase_loses_no_sample_and_a_longer_one_blocks(rig):
    rig.pico.run(0.02)
    fault_now(rig)
    rig.pico.stall(0.11)
    assert not rig.contact("trip")
    assert rig.pico.run(0.02, lambda: rig.contact("trip"))
    rig.pico.run(0.05)
    rig.adc.source = load
    rig.pico.stall(0.045)
    rig.pico.run(0.2)  # until the record is full
    (event,) = [event for event in rig.device.events() if event["trip"]]
    assert event["fault_type"] == "AB" and event["distance_pu"] == pytest.approx(0.2, abs=0.002)
    recorded = [tuple(frame) for frame in rig.device.record(event["id"]).tolist()]
    converted = [counts for _, counts in rig.adc.reads]
    assert len(recorded) == 540 and any(converted[at : at + 540] == recorded for at in range(len(converted)))
    assert event["id"] in rig.device.command("save")["saved"] and len(rig.edges["healthy"]) == 1
    status = rig.device.status()
    assert status["healthy"] and not any(status["failures"].values()) and not rig.adc.violations and not rig.adc.unread

    trips = len(rig.edges["trip"])
    rig.pico.stall(256 / 1920)  # the ring has gone round exactly, and looks empty
    rig.pico.run(0.002)
    assert rig.device.status()["failure"] == "overrun" and not rig.contact("healthy")
    rig.wait_healthy(0.5)
    assert len(rig.edges["trip"]) == trips


def test_adc_failures_garbage_a_deaf_host_and_a_reset_during_a_trip(rig):
    rig.edges["trip"].clear(), rig.edges["pickup"].clear()
    for failure, name in (("low", "adc_stuck"), ("silent", "adc_silent")):
        rig.adc.failure = failure
        fault_now(rig)
        rig.pico.run(0.06)
        assert not rig.contact("healthy") and rig.device.status()["failure"] == name
        rig.adc.source, rig.adc.failure = load, None
        rig.wait_healthy(0.5)
    assert not rig.edges["trip"] and not rig.edges["pickup"]

    rig.pico.write(b"\xff" + random.Random(1).randbytes(300) + b"\x03\x04\n")
    assert rig.device.status()["healthy"]

    rig.pico.usb.set_reading(False)
    rig.pico.write(b"status\n" * 5)
    rig.pico.run(0.05)
    fault_now(rig)
    assert rig.pico.run(0.06, lambda: rig.contact("trip")) and rig.adc.unread == 0

    rig.pico.reset()
    assert not rig.contact("trip") and not rig.contact("healthy")


def bare_pico():
    return Pico({name: content for name, content in board_files("pico", None).items() if name != "main.py"})


def test_the_board_tells_the_watchdog_from_a_reset():
    pico = bare_pico()
    ask = "import board, machine; print(board.watchdog_fired())"
    assert pico.exec(ask) == "False\n"
    for code, fired in ((b"machine.WDT(timeout=20)", True), (b"machine.reset()", False)):
        restarts = pico.restarts
        pico.write(code + b"\x04")
        assert pico.run(0.2, lambda before=restarts: pico.restarts > before)
        pico.read()
        assert pico.exec(ask) == f"{fired}\n"


def test_to_allocate_in_the_compiled_handler_is_an_interrupt_error():
    said = bare_pico().exec("""
import micropython
from relay21.service.sampler import Sampler
class Part:
    bus = words = raw = own = frame = bytearray(400)
    parts, depth, fetch = (), 1, staticmethod(lambda a, b: [a])
    settings = {"single_pole.enabled": False}
    start = staticmethod(lambda handler, sleep: None)
Part.ring = Part.reader = Part
sampler = Sampler(dict(zip("trip close trip_led pickup pickup_led healthy healthy_led breaker".split(), range(2, 10))))
sampler.connect(Part, Part, None)
handler = sampler.interrupt
micropython.heap_lock(); handler(0); micropython.heap_unlock()
print(sampler.failure, type(sampler.error).__name__)
""")
    assert said == "interrupt_error MemoryError\n"
