"""The sample path on the emulated Pico: its cost stage by stage, and whether it gives CPython's integers."""

import json
import zlib
from array import array
from typing import Any

import numpy as np

from relay21.relay import Relay
from relay21.sampling import recorder, ring
from relay21.settings import Settings
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.benchmark.linked_rig import all_elements
from relay21_host.builder.compiler import compile_source
from relay21_host.builder.files import compile_firmware
from relay21_host.emulator.pico import Pico
from relay21_host.errors import require
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms
from relay21_host.replay.unix_port import as_bytecode
from relay21_host.resources import FIRMWARE_PACKAGE, HOST_PACKAGE

LIMIT_US = 100
LEAST_SPEED_UP = 10
_BEFORE, _FRESH, _AFTER = 128, 14, 50  # samples: healthy; until the high-speed element is busy; into the fault
_SCRIPT = HOST_PACKAGE / "benchmark" / "kernels_on_pico.py"


def fault_samples(settings: Settings) -> "array[int]":
    """Offset-binary frames around a fully offset earth fault under load, which keeps every kernel busy."""
    network = Network(settings, Shot("AG", 0.6 * settings["line.z1_ohm"], 100, load_pu=0.8, load_deg=15))
    period_s = 1 / 32 / settings.frequency_hz
    values = network.values(np.arange(4 * 32 * 8) * period_s / 4)
    front_end = FrontEnd(Waveforms(values, 4 / period_s, _SCRIPT), settings)
    times_s = [network.inception_s + sample * period_s for sample in range(-_BEFORE, _FRESH + _AFTER)]
    return array("H", [count + 0x8000 for time_s in times_s for count in front_end.counts(time_s)])


def on_host(settings: Settings, samples: "array[int]") -> tuple[Relay, list[int]]:
    """The relay after these samples, and a checksum of its bus after each."""
    relay, checksums = Relay(settings, 1), []
    for start in range(0, len(samples), 6):
        ring.push(relay.ring.words, samples, start)
        relay.step()
        checksums.append(zlib.crc32(relay.bus))
    return relay, checksums


class PicoRun:
    """`kernels_on_pico.Run`, called from here. With `bytecode`, the kernels lose their viper decorators."""

    def __init__(self, settings: Settings, samples: "array[int]", bytecode: bool = False) -> None:
        require("rp2040py", "emulator")
        files = compile_firmware()
        for path in FIRMWARE_PACKAGE.rglob("*.py") if bytecode else ():
            name = f"relay21/{path.relative_to(FIRMWARE_PACKAGE).with_suffix('.mpy').as_posix()}"
            files[name] = compile_source(as_bytecode(path.read_text(encoding="utf-8")), path.name)
        files["timed.mpy"] = compile_source(_SCRIPT.read_text(encoding="utf-8"), _SCRIPT.name)
        self._pico = Pico(files | {"job.json": json.dumps(settings.tables()).encode(), "samples.bin": bytes(samples)})
        self._pico.exec(f"import json, timed; run = timed.Run({not bytecode})")

    def ask(self, expression: str) -> Any:
        return json.loads(self._pico.exec(f"print(json.dumps({expression}))"))


def _profile(run: PicoRun) -> dict[str, Any]:
    steps = run.ask(f"run.steps({_BEFORE + _FRESH})")
    fresh = run.ask("run.stages()")
    later = run.ask(f"run.steps({_AFTER})")
    stages_us = [max(pair) for pair in zip(fresh, run.ask("run.stages()"), strict=True)]
    return {key: steps[key] + later[key] for key in steps} | {"stages_us": stages_us}


def _stage_names(relay: Relay) -> list[str]:
    """In the order of `Run.stages`."""
    kernels = [ring.pop, recorder.copy] + [kernel for kernel, _ in relay.schedule.stages()]
    return [f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}" for kernel in kernels]


def measure() -> dict[str, Any]:
    """A kernel that serves several stages is shown at its slowest."""
    settings = all_elements()
    samples = fault_samples(settings)
    relay, expected = on_host(settings, samples)
    compiled = PicoRun(settings, samples)
    viper, bytecode = _profile(compiled), _profile(PicoRun(settings, samples, bytecode=True))
    stages: dict[str, dict[str, float]] = {}
    for name, fast, slow in zip(_stage_names(relay), viper["stages_us"], bytecode["stages_us"], strict=True):
        if fast >= stages.get(name, {}).get("viper_us", 0):
            stages[name] = {"viper_us": fast, "bytecode_us": slow}
    worst_us, worst_bytecode_us = max(viper["times_us"]), max(bytecode["times_us"])
    checks = {
        f"the worst sample is over {LIMIT_US} us": worst_us <= LIMIT_US,
        f"viper is under {LEAST_SPEED_UP} times as fast as bytecode": worst_bytecode_us >= LEAST_SPEED_UP * worst_us,
        "the Pico's integers differ from CPython's": viper["checksums"] == bytecode["checksums"] == expected,
    }
    return {
        "stages": stages,
        "worst_us": worst_us,
        "mean_us": round(sum(viper["times_us"]) / len(expected)),
        "bytecode_worst_us": worst_bytecode_us,
        "bytecode_mean_us": round(sum(bytecode["times_us"]) / len(expected)),
        "speed_up": round(worst_bytecode_us / worst_us, 1),
        "float_dft": compiled.ask("timed.float_dft()"),
        "problems": [problem for problem, holds in checks.items() if not holds],
    }
