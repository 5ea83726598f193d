"""The deployed firmware on the emulated Pico's pins. Each test is one story, because a boot is slow."""

import random

from emulated import needs_pico, shot_counts
from relay21_host.bench.shot import Shot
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


def test_failures_garbage_a_deaf_host_and_the_watchdog():
    rig = Rig(SETTINGS, load)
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
