"""Runs the locators on the emulated Pico, on events that the host's relay captured. No sample interrupt runs.

As a script, it prints the figures of docs/figures.md, for the cases named or for all. `--heap` is much slower.
"""

import json
import sys
from dataclasses import replace

from host_tests.helpers.exact_network import Grid, Section, polar
from host_tests.helpers.locator_waveforms import faults, first_event
from relay21.fault.phasors import measure
from relay21.locate.locator import locate
from relay21.settings import Settings
from relay21_host.builder.files import compile_firmware
from relay21_host.emulator.pico import Pico

SHORT = Grid(sources=(2 + 25j, 2 + 30j))
LONG = Grid((Section(400),), hz=60, sources=(polar(15, 74), polar(40, 70)), central="B")
DOUBLE = Grid((Section(300),), parallel="in_service")
# Each is a network, a fault and its troubles.
CASES = {
    "plain": (SHORT, ("BC", 0.6, 3), {}),
    "long, untransposed": (replace(LONG, off_nominal=1.01), ("CA", 0.8, 20), {"ringing": 0.2}),
    "double circuit": (DOUBLE, ("AG", 0.85, 10), {}),
    "900 ohm": (replace(SHORT, load_deg=3), ("BG", 0.7, 900), {}),
    "saturated CT": (SHORT, ("BG", 0.6, 1), {"ct_knee": 1.5, "ct_phase": 4, "offset_cycles": 2}),
}

_ON_BOARD = """
import gc, json, machine, time
from array import array
from relay21.locate.locator import locate
from relay21.fault.phasors import measure
from relay21.locate.measurement import Measurement
from relay21.sampling.capture import Capture
from relay21.settings import Settings

class Fields:
    value = Capture.value
    def __init__(self, fields):
        for key, value in fields.items():
            setattr(self, key, Fields(value) if isinstance(value, dict) else value)

def load(name):
    global settings, event, remote
    given = json.load(open(name + ".json"))
    settings, event = Settings(given["settings"]), Fields(given["event"])
    remote = Measurement.from_dict(given["remote"])
    event.capture.samples = array("H", open(name + ".bin", "rb").read())

def timed(function, *args):
    start = time.ticks_us()
    return function(*args), time.ticks_diff(time.ticks_us(), start) / 1e6

def run(ends):
    local, fit_s = timed(measure, event, settings)
    answers = [timed(locate, settings, local, remote if count == 2 else None) for count in ends]
    print(json.dumps([(answer, fit_s + seconds) for answer, seconds in answers]))

def live():
    gc.collect()
    return gc.mem_alloc()

def peaks():
    most = [0, 0]
    def sample(_):
        most[stage] = max(most[stage], live() - idle)
    stage, timer = 0, machine.Timer(-1)
    idle = live()
    timer.init(period=15, callback=sample)
    local = measure(event, settings)
    stage = 1
    locate(settings, local)
    locate(settings, local, remote)
    timer.deinit()
    print(most)
"""


class Trial:
    """One case, with the host's answers from one end and from two."""

    def __init__(self, name):
        grid, fault, troubles = CASES[name]
        tables = grid.settings().tables() | {"detector": {"pickup_pu": 0.02}}
        self.settings = settings = Settings(tables)
        near = faults(grid, *fault, **troubles)[0]
        far = faults(grid, *fault, **troubles | {"ct_knee": None})[1]
        self.event = first_event(settings, near, noise_counts=1)
        self.remote = measure(first_event(settings, far, noise_counts=1, seed=1), settings)
        local = measure(self.event, settings)
        self.on_host = [locate(settings, local), locate(settings, local, self.remote)]

    def files(self, name):
        event, capture = self.event, self.event.capture
        fields = event.report() | {
            "window": {key: value for key, value in vars(event.window).items() if isinstance(value, int)},
            "capture": {"offset": 0, "count": capture.count, "period_ns": capture.period_ns},
        }
        given = {"settings": self.settings.tables(), "event": fields, "remote": self.remote.to_dict()}
        samples = capture.samples[capture.offset : capture.offset + 6 * capture.count]
        return {name + ".json": json.dumps(given).encode(), name + ".bin": samples.tobytes()}


class Board:
    def __init__(self, names):
        self.trials = {name: Trial(name) for name in names}
        files = compile_firmware()
        for name, trial in self.trials.items():
            files |= trial.files(name)
        self._pico = Pico(files)
        self._pico.exec(_ON_BOARD)

    def locate(self, name, ends=(1, 2)):
        """For each number of ends: the answer, and the emulated seconds with the phasor fit included."""
        return json.loads(self._pico.exec(f"load({name!r}); run({ends})", timeout_s=30))

    def peaks(self, name):
        """The most live heap that the fit, then the methods, add. It is sampled every 15 ms."""
        return json.loads(self._pico.exec(f"load({name!r}); peaks()", timeout_s=60))


def main():
    names = [name for name in sys.argv[1:] if name != "--heap"]
    board = Board(names or CASES)
    for name, trial in board.trials.items():
        for ends, (answer, seconds), host in zip((1, 2), board.locate(name), trial.on_host, strict=True):
            gap = answer["distance_pu"] and f"{100 * abs(answer['distance_pu'] - host['distance_pu']):.5f} %"
            print(f"{name}, {ends} end(s): {seconds:.2f} s, {gap} from the host", flush=True)
        if "--heap" in sys.argv:
            print("{}: {} bytes for the fit, {} for the methods".format(name, *board.peaks(name)), flush=True)


if __name__ == "__main__":
    main()
