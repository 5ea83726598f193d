"""The tightened Thumb code against CPython, on random kernel state, which reaches branches that a fault does not."""

import json
import random
import re
import zlib
from array import array

import pytest

from host_tests.helpers.emulated import needs_pico
from host_tests.helpers.relay_driver import settings
from host_tests.helpers.words32 import VIPER_BITS, check
from relay21 import bus
from relay21.relay import Relay
from relay21_host.builder.compiler import compile_source
from relay21_host.resources import BOARDS, FIRMWARE_PACKAGE
from relay21_host.thumb import tighten, tighten_function
from relay21_host.thumb.container import rewrite_viper

ON = {"enabled": True}
ELEMENTS = dict.fromkeys(("link", "reclose", "single_pole", "zone4", "overcurrent", "earth_fault"), ON) | {
    "zone2": {"shape": "polygon"}
}
TRIALS = 16
ON_PICO = """
import binascii, json, sys
from array import array
data = open("states.bin", "rb")
for module, name, words, trials in json.load(open("plan.json")):
    __import__(module)
    kernel, own, shared = getattr(sys.modules[module], name), bytearray(4 * words), bytearray(%d)
    for _ in range(trials):
        data.readinto(own), data.readinto(shared)
        kernel(own, shared)
        print(binascii.crc32(shared, binascii.crc32(own)))
"""


def kernel_names(path):
    return re.findall(r"^@micropython.viper\ndef (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)


def random_bus(chance):
    words = bus.words(bus.LENGTH)
    for at in range(bus.LENGTH):
        words[at] = chance.randint(-16000, 16000) >> chance.choice([0, 0, 3, 8])
    for at in range(bus.SIZE, bus.SIZE + 12):
        words[at] = abs(words[at]) * 4
    words[bus.FLAGS] = chance.getrandbits(24) & chance.getrandbits(24) & chance.getrandbits(24) | chance.choice(
        [0, 128]
    )
    words[bus.AGE], words[bus.LOOP] = chance.choice([0, 2, 9, 20, 30, 70, 300]), chance.randint(-1, 5)
    words[bus.LOOP_SHIFT], words[bus.OPEN_LOOPS] = chance.randint(0, 3), chance.choice([0, 0, 0, 41, 26, 52])
    for at in (bus.LIVE_LOOPS, bus.LOOPS_AHEAD, bus.ZONE_LOOPS, bus.SWING_LOOPS):
        words[at] = chance.getrandbits(6)
    for at in (bus.FAULTED_POLES, bus.SELECTED_POLES, bus.IDLE_POLES, bus.LINE_PHASES, bus.IN_POLES):
        words[at] = chance.getrandbits(3)
    words[bus.PHASES] = chance.getrandbits(4)
    for first in (bus.LOOP_ALONG, bus.LOOP_DOUBT, bus.LOOP_FAULT_VOLTAGE, bus.LOOP_SETBACK):
        for at in range(first, first + 6):
            words[at] = abs(words[at]) + 1
    words[bus.SPEED], words[bus.TURN_US], words[bus.PERIOD_NS] = 4096, 2500, 625_000
    for at in (bus.WARM_UP, bus.STARTS, bus.OPERATES, bus.IN_BLOCK, bus.IN_BREAKER, bus.IN_PERMIT):
        words[at] = chance.choice([0, 0, 1, 2])
    return words


@needs_pico
def test_every_kernel_gives_cpythons_words_from_random_states(monkeypatch):
    from relay21_host.builder.files import compile_firmware
    from relay21_host.emulator.pico import Pico

    chance, stages = random.Random(1), {}
    for removal in ("taylor", "mimic"):
        schedule = Relay(settings(**ELEMENTS, filter={"offset_removal": removal})).schedule
        stages |= {(kernel, bytes(own)): own for kernel, own in schedule.stages()}
    kernels = {kernel for kernel, _ in stages}
    assert {(kernel.__module__.rpartition(".")[2], kernel.__name__) for kernel in kernels} >= {
        (path.stem, name)
        for folder in ("measure", "protect")
        for path in (FIRMWARE_PACKAGE / folder).glob("*.py")
        for name in kernel_names(path)
    }
    for kernel in kernels:
        check(monkeypatch, kernel, VIPER_BITS)

    plan, states, expected = [], b"", []
    for (kernel, _), own in stages.items():
        plan.append([kernel.__module__, kernel.__name__, len(own), 0])
        for _ in range(TRIALS):  # `own` carries its state from one trial to the next
            shared, after = random_bus(chance), array("i", own)
            before = bytes(own) + bytes(shared)
            try:
                kernel(after, shared)
            except OverflowError:  # no input gives this state
                continue
            own = after
            states += before
            expected.append(zlib.crc32(shared, zlib.crc32(own)))
            plan[-1][3] += 1
    assert min(trials for *_, trials in plan) >= TRIALS // 2
    files = compile_firmware() | {"plan.json": json.dumps(plan).encode(), "states.bin": states}
    assert list(map(int, Pico(files).exec(ON_PICO % (4 * bus.LENGTH + 4)).split())) == expected


def test_tightening_shrinks_viper_code_and_leaves_other_files_alone():
    pytest.importorskip("mpy_cross", reason='mpy-cross is not installed: pip install ".[board]"')
    source = (FIRMWARE_PACKAGE / "protect" / "classifier.py").read_text(encoding="utf-8")
    plain, other_chip = (compile_source(source, "x.py", arch, tight=False) for arch in ("armv6m", "armv7emsp"))
    assert len(tighten(plain)) < 0.6 * len(plain)
    assert tighten(other_chip) == other_chip


@pytest.mark.slow
def test_every_kernel_is_understood():
    """One that is not, as when it reads a global, would still be right, but slow."""
    pytest.importorskip("mpy_cross", reason='mpy-cross is not installed: pip install ".[board]"')
    for path in [*FIRMWARE_PACKAGE.rglob("*.py"), *BOARDS.rglob("*.py")]:
        if names := kernel_names(path):
            codes = []
            plain = compile_source(path.read_text(encoding="utf-8"), path.name, tight=False)
            rewrite_viper(plain, lambda code, codes=codes: codes.append(code) or code)
            for name, code in zip(names, codes, strict=True):
                assert tighten_function(code) != code, f"{path}: {name}"
