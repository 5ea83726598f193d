"""The same integers under CPython, MicroPython's unix port and the emulated Pico, with the heap locked."""

import json
import subprocess

import numpy as np
import pytest

from host_tests.helpers.emulated import needs_pico
from relay21 import bus
from relay21_host.benchmark import kernels
from relay21_host.benchmark.linked_rig import all_elements
from relay21_host.replay import replay
from relay21_host.replay.unix_port import find_interpreter, stage_firmware
from relay21_host.resources import EXAMPLES

DEMO = EXAMPLES / "demo"
needs_unix_port = pytest.mark.skipif(not find_interpreter(), reason="there is no `micropython` program")

LOCKED = """
import json, micropython
from array import array
from relay21.fault.takagi import Takagi
from relay21.relay import Relay
from relay21.sampling import ring
from relay21.settings import Settings

def main():
    settings = Settings(json.load(open("job.json")))
    relay, locator, samples = Relay(settings), Takagi(settings), array("H", open("samples.bin", "rb").read())
    micropython.heap_lock()
    for frame in range(len(samples) // 6):
        ring.push(relay.ring.words, samples, 6 * frame)
        flags = relay.step()
    micropython.heap_unlock()
    relay.flush()
    window = relay.poll().window
    micropython.heap_lock()
    distance = locator.distance(window.fault, window.prefault, 0, relay.period_ns)
    micropython.heap_unlock()
    print(flags, distance)
main()
"""


@pytest.fixture(scope="module")
def job():
    settings = all_elements()
    samples = kernels.fault_samples(settings)
    relay, checksums = kernels.on_host(settings, samples)
    flags = relay.bus[bus.FLAGS]
    relay.flush()
    report = relay.poll().report()
    assert flags & bus.TRIP
    assert report["takagi_q16"] / 65536 == pytest.approx(0.6, abs=0.005)
    return settings, samples, checksums, flags, report


@needs_unix_port
def test_micropython_gives_the_same_bus_on_every_sample_and_the_same_answer():
    one, other = (
        replay(DEMO / "local.cfg", DEMO / "line.toml", DEMO / "remote.cfg", runtime, trace=True)
        for runtime in ("cpython", "micropython")
    )
    assert np.array_equal(one.trace.words, other.trace.words)
    for key in ("fault_type", "trip_time_ms", "zone", "window_ms", "takagi_q16", "method", "warnings"):
        assert one.summary[key] == other.summary[key]
    assert one.summary["estimates"] == pytest.approx(other.summary["estimates"], abs=1e-6)


@needs_unix_port
def test_the_sample_path_and_eq_13_run_with_the_heap_locked(job, tmp_path):
    settings, samples, _, flags, report = job
    stage_firmware(tmp_path)
    (tmp_path / "job.json").write_text(json.dumps(settings.tables()))
    (tmp_path / "samples.bin").write_bytes(samples)
    (tmp_path / "locked.py").write_text(LOCKED)
    done = subprocess.run([find_interpreter(), "locked.py"], cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.stdout + done.stderr).split() == [str(flags), str(report["takagi_q16"])]


@needs_pico
def test_the_compiled_kernels_give_the_same_integers_on_the_emulated_pico_with_the_heap_locked(job):
    settings, samples, checksums, _, report = job
    run = kernels.PicoRun(settings, samples)
    assert run.ask(f"run.steps({len(checksums)})")["checksums"] == checksums
    assert run.ask("run.event()") == report | {"locked_q16": report["takagi_q16"]}
