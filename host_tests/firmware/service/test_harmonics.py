"""One file gives the spectrum on NumPy and on ulab. The waveforms are built from known harmonics."""

import json
import math
import random
import subprocess
import sys

import pytest

from host_tests.helpers import ROOT
from host_tests.helpers.emulated import needs_pico
from host_tests.helpers.port_tools import ULAB_UF2, WASM, needs_ulab, needs_ulab_image
from relay21.service.harmonics import of_frames, spectrum
from relay21.settings import Settings
from relay21_host.builder.files import board_files
from relay21_host.emulator.rig import Rig

_NODE = """
import { readFileSync } from "node:fs";
const { module, url, files, code } = JSON.parse(readFileSync(0, "utf8"));
const mp = await (await import(module)).loadMicroPython({ url });
mp.FS.mkdirTree("/lib/relay21/service");
for (const [name, text] of Object.entries(files)) mp.FS.writeFile("/lib/relay21/" + name, text);
mp.runPython(code);
"""


def waveform(seed, cycles):
    """Samples, and the rms of DC and of harmonics 1 to 15 that they were made from."""
    rng = random.Random(seed)
    rms = [rng.uniform(0, 30), rng.uniform(50, 200)] + [rng.choice([0, rng.uniform(0, 20)]) for _ in range(14)]
    angles = [rng.uniform(0, math.tau) for _ in rms]
    waves = [[2**0.5 * rms[k] * math.cos(math.tau * k * n / 32 + angles[k]) for k in range(1, 16)] for n in range(32)]
    return [sum(wave) - rms[0] for wave in waves] * cycles, rms


def assert_spectrum(found, rms):
    assert found["rms"] == pytest.approx(rms, abs=1e-4)
    assert found["thd"] == pytest.approx(math.hypot(*rms[2:]) / rms[1], abs=1e-6)


def on_webassembly(build, code):
    names = ("__init__.py", "compat.py", "service/__init__.py", "service/harmonics.py")
    job = {
        "module": (WASM / "micropython.mjs").as_uri(),
        "url": str(WASM / build),
        "files": {name: (ROOT / "firmware" / "relay21" / name).read_text(encoding="utf-8") for name in names},
        "code": "import json\nfrom relay21.service.harmonics import spectrum\n" + code,
    }
    command = ["node", "--input-type=module", "--eval", _NODE]
    done = subprocess.run(command, input=json.dumps(job), capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr[-500:]
    return done.stdout


@pytest.mark.parametrize("cycles", [1, 2, 8])
def test_numpy_finds_the_harmonics_that_were_put_in(cycles):
    samples, rms = waveform(cycles, cycles)
    assert_spectrum(spectrum(samples), rms)


@needs_ulab
def test_ulab_finds_them_too_and_takes_integers():
    cases = [waveform(cycles, cycles) for cycles in (1, 2, 8)]
    inputs = [samples for samples, _ in cases] + [[32767, 32767, -32767, -32767] * 8, [0] * 32]
    code = f"import ulab\nprint(json.dumps([spectrum(samples) for samples in {inputs}]))"
    *found, eighth, silence = json.loads(on_webassembly("micropython-ulab.wasm", code))
    for result, (_, rms) in zip(found, cases, strict=True):
        assert_spectrum(result, rms)
    assert (eighth["rms"][8], eighth["thd"]) == (pytest.approx(32767), None)
    assert silence == {"rms": [0] * 16, "thd": None}


@needs_pico
@needs_ulab_image
def test_the_console_gives_a_saved_records_harmonics_on_a_pico_with_ulab(monkeypatch):
    stored = ROOT / "host_tests" / "promises" / "231864f" / "board"
    saved, settings = (stored / "events" / "1.rec").read_bytes(), json.loads((stored / "settings.json").read_bytes())
    monkeypatch.setenv("RELAY21_UF2", str(ULAB_UF2))
    rig = Rig(None, files=board_files("pico", Settings(settings)) | {"events/1.rec": saved})
    head, _, frames = saved.partition(b"\n")
    expected = of_frames(frames[12 * 150 : 12 * 182], "ia", json.loads(head)["per_count"])
    found = rig.device.command("harmonics 1 ia 150")
    assert found["rms"] == pytest.approx(expected["rms"], abs=0.01) and found["thd"] == pytest.approx(
        expected["thd"], abs=1e-4
    )
    assert rig.device.status()["self_test"] == "full"


@needs_ulab
def test_a_micropython_without_ulab_says_what_to_do():
    code = "try:\n    spectrum([0] * 32)\nexcept ValueError as problem:\n    print(problem)"
    assert "has no ulab: flash a build that has" in on_webassembly("micropython.wasm", code)


def test_the_same_message_comes_with_neither_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy", None)
    with pytest.raises(ValueError, match="no ulab"):
        spectrum([0] * 32)


@pytest.mark.parametrize("samples", [[0] * 32, [7] * 32])
def test_without_a_fundamental_there_is_no_thd(samples):
    assert spectrum(samples)["thd"] is None


@pytest.mark.parametrize("count", [0, 16, 33, 96])
def test_a_length_that_ulab_cannot_transform_is_refused(count):
    with pytest.raises(ValueError, match=f"not {count}"):
        spectrum([0] * count)
