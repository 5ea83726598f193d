"""From the same ADC counts, the compiled firmware on the emulated Pico and the source on the host agree exactly.

The relay is stepped from the REPL, which spares ten runs of the floating-point locators.
"""

import json

import numpy as np
import pytest

from host_tests.helpers.emulated import needs_pico, shot_counts
from relay21.settings import Settings
from relay21_host.bench.shot import FAULTS, Shot
from relay21_host.device.build import board_files
from relay21_host.emulator.pico import Pico
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

pytestmark = needs_pico

TABLES = load_settings(EXAMPLES / "demo" / "line.toml").settings.tables() | {"zone2": {"delay_ms": 10}}
# Runs on both
PLAY = """
from array import array
import relay21.fault.analysis
from relay21.relay import Relay
from relay21.sampling.ring import push
from relay21.settings import Settings
relay = Relay(Settings(TABLES), 1)
def play(data):
    frames, words, step = array("H", data), relay.ring.words, relay.step
    for at in range(0, len(frames), 6):
        push(words, frames, at)
        step()
    state = list(relay.bus)
    relay.reset()
    event = relay.poll()
    relay.release(event)
    return [event.report(), list(event.window.fault), list(event.window.prefault), state]
"""


def frames(kind):
    """Every third fault is in zone 2."""
    settings, number = Settings(TABLES), FAULTS.index(kind)
    distance_pu = 0.95 if number % 3 == 2 else 0.1 + 0.06 * number
    shot = Shot(kind, distance_pu * settings["line.z1_ohm"], 100, inception_deg=37 * number, load_pu=0.4, load_deg=15)
    source, inception_s = shot_counts(settings, shot)
    counts = [source(inception_s + (sample + 0.5) / 1920) for sample in range(-160, 88)]
    return distance_pu, (np.array(counts) + 0x8000).astype("<u2").tobytes()


@pytest.fixture(scope="module")
def relays():
    files = board_files("pico", None) | {kind: frames(kind)[1] for kind in FAULTS}
    del files["main.py"]
    pico, host = Pico(files), {"TABLES": TABLES}
    pico.exec(f"import json\nTABLES = {TABLES!r}\n{PLAY}")
    exec(PLAY, host)
    return pico, host["play"]


@pytest.mark.parametrize("kind", FAULTS)
def test_the_board_gives_the_hosts_integers(relays, kind):
    (pico, play), (distance_pu, data) = relays, frames(kind)
    on_board = json.loads(pico.exec(f"print(json.dumps(play(open({kind!r}, 'rb').read())))"))
    assert on_board == play(data)
    report = on_board[0]
    assert (report["fault_type"], report["zone"]) == (kind, 2 if distance_pu > 0.8 else 1)
    assert report["takagi_q16"] / 65536 == pytest.approx(distance_pu, abs=0.01)
