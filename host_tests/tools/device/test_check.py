"""`relay21 check` on fake peripherals, with each wire missing or swapped; and a few of those on the emulated Pico."""

import itertools
import math
import random
from types import SimpleNamespace

import pytest

from host_tests.helpers.emulated import needs_pico, needs_stm32
from host_tests.helpers.fake_board import TABLES, blank  # noqa: F401
from host_tests.helpers.wiring import MISWIRINGS, Miswiring, with_open_input, with_swapped_inputs
from relay21.settings import Settings
from relay21_host import cli
from relay21_host.builder.files import board_files
from relay21_host.commands import check as command
from relay21_host.device.applied import Applied
from relay21_host.device.check import walk
from relay21_host.emulator.ad7606 import AD7606
from relay21_host.emulator.chips import CHIPS
from relay21_host.emulator.rig import Rig
from relay21_host.errors import InputError

# ruff: noqa: F811

APPLIED = Applied(230e3 / math.sqrt(3) / 2000, 1)
NAMES = ["VA (V1)", "VB (V2)", "VC (V3)", "IA (V4)", "IB (V5)", "IC (V6)"]


def balanced(gains=(1,) * 6, hz=60, lag_deg=0):
    def source(time_s):
        turns = [math.tau * (hz * time_s - at / 3 - (at > 2) * lag_deg / 360) for at in range(6)]
        return [round(gains[at] * (819 if at > 2 else 14894) * math.cos(turns[at])) for at in range(6)]

    return source


@pytest.fixture
def bench(blank, monkeypatch):
    """The board's reset is counted, and not carried out."""
    blank.resets, blank.source = [], balanced()
    monkeypatch.setattr(blank.module.commands.machine, "reset", lambda: blank.resets.append(blank.time_s))
    micropython = SimpleNamespace(implementation=SimpleNamespace(version=(1, 25, 0)))
    monkeypatch.setattr("relay21.service.readings.sys", micropython)
    monkeypatch.setattr(command, "connect", lambda _: blank.device)
    return blank


def last_step(bench, source, injection=APPLIED):
    bench.source = source
    return list(walk(bench.boot().device, injection))[-1]


def test_a_sound_build_passes_every_step_and_closes_no_contact(bench, capsys):
    bench.boot()
    assert cli.main(["check", "--volts", "66.4", "--amps", "1"]) == 0
    lines = capsys.readouterr().out.splitlines()
    steps = "MicroPython Firmware Start ADC ADC Sampling Offset Noise Gain Polarity Rotation Frequency".split()
    assert [line.split()[1] for line in lines if line.startswith("ok")] == steps
    assert not bench.rises("trip") and not bench.resets and bench.levels["healthy"]


@pytest.mark.parametrize("wrong", MISWIRINGS, ids=str)
def test_a_missing_or_swapped_logic_wire_is_named(bench, wrong):
    bench.adc_failure, bench.floating = wrong.adc_failure, wrong.floating
    step = last_step(bench, bench.source)
    assert step.name.startswith("ADC") and wrong.is_named_in(step.remedy)
    assert len(bench.resets) == 1


def test_the_wires_that_can_be_told_apart_get_different_remedies(bench):
    remedies = set()
    for wire in ("convst", "busy", "sck", "miso"):
        wrong = Miswiring((wire,))
        bench.adc_failure, bench.floating = wrong.adc_failure, wrong.floating
        remedies.add(last_step(bench, bench.source).remedy)
    assert len(remedies) == 4


@pytest.mark.parametrize("channel", range(6))
def test_an_open_input_is_named_with_nothing_applied(bench, channel):
    step = last_step(bench, with_open_input(lambda _: [0] * 6, channel), None)
    assert step.name == "Offset" and step.remedy.startswith(NAMES[channel] + ": an open input")


@pytest.mark.slow
@pytest.mark.parametrize(("one", "other"), list(itertools.combinations(range(6), 2)))
def test_two_swapped_inputs_are_named(bench, one, other):
    step = last_step(bench, with_swapped_inputs(balanced(), one, other))
    assert step.remedy.startswith(f"{NAMES[one]}, {NAMES[other]}: ") and "V1 to V6 take" in step.remedy


@pytest.mark.parametrize(
    ("source", "name", "remedy"),
    [
        (balanced([-1, 1, 1, 1, 1, 1]), "Polarity", "VA (V1): reversed"),
        (balanced([1, 1, 1, -1, -1, -1]), "Polarity", "IA (V4), IB (V5), IC (V6): reversed"),
        (balanced([0, 1, 1, 1, 1, 1]), "Gain", "VA (V1): no signal"),
        (balanced([1, 1, 1, 1, 0.9, 1]), "Gain", "IB (V5): more than 5 % out"),
        (balanced([0] * 6), "Gain", "No channel has a signal"),
        (balanced([2] * 6), "Gain", "RANGE pin"),
        (with_swapped_inputs(with_swapped_inputs(balanced(), 1, 2), 4, 5), "Rotation", "do not turn as ABC"),
        (balanced(lag_deg=120), "Rotation", "currents are all turned"),
        (lambda time_s: [count + 500 for count in balanced()(time_s)], "Offset", "relay21 calibrate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_input_gets_its_remedy(bench, source, name, remedy):
    step = last_step(bench, source)
    assert step.name == name and remedy in step.remedy


def test_noise_is_measured_and_named(bench):
    chance = random.Random(1)
    step = last_step(bench, lambda _: [0, 0, 0, 0, round(chance.gauss(0, 25)), 0], None)
    assert step.name == "Noise" and step.remedy.startswith("IB (V5): over")
    assert float(step.found.split("IB ")[1].split(",")[0]) == pytest.approx(25, rel=0.25)


@pytest.mark.parametrize(("hz", "passes"), [(None, False), (58, True)])
def test_the_frequency_is_held_against_the_one_given(bench, hz, passes):
    bench.source = balanced(hz=58)
    bench.boot().run(0.5)
    step = list(walk(bench.device, Applied(APPLIED.volts, 1, hz=hz)))[-1]
    assert (step.name, step.found, step.remedy is None) == ("Frequency", "58.00 Hz", passes)


def test_an_old_micropython_is_the_first_thing_found(bench, monkeypatch):
    status = bench.boot().device.status()
    monkeypatch.setattr(bench.device, "status", lambda: status | {"micropython": "1.22.2"})
    [step] = walk(bench.device)
    assert "1.23 to 1.29" in step.remedy


@pytest.mark.parametrize("name", ["trip", "trip_b", "close"])
def test_a_contact_closes_alone_for_a_second_with_protection_off(bench, name):
    bench.boot().edges.clear()
    assert cli.main(["check", "--contact", name]) == 0
    edges = [edge for edge in bench.edges if edge[1] != "healthy_led"]
    assert [edge[1:] for edge in edges] == [("healthy", False), (name, True), (name, False)]
    assert edges[2][0] - edges[1][0] == pytest.approx(1, abs=0.01)
    assert bench.run(0.5, lambda: bench.levels["healthy"])


@pytest.mark.parametrize(
    ("before", "line", "reason"),
    [
        ("status", "probe wires", "only while the ADC has failed"),
        ("status", "contact adc_reset", "the contacts are"),
        ("inject start", "contact trip", "no contact closes in the test mode"),
    ],
)
def test_a_probe_that_could_do_harm_is_refused(bench, before, line, reason):
    bench.boot().device.command(before)
    with pytest.raises(InputError, match=reason):
        bench.device.command(line)
    assert not bench.rises("trip")


@pytest.mark.parametrize("words", ["--volts 63.5", "--hz 50", "--volts 66 --amps 1 --hz nan", "--volts 66 --amps 0"])
def test_bad_options_are_refused(bench, words):
    bench.boot()
    assert cli.main(["check", *words.split()]) == 2


def float_pin(pico, pin):
    """The emulator leaves an input as it was last driven. One that floats follows its pull."""
    gpio = pico.rp2040.gpio[pin]
    gpio.add_listener(lambda *_: gpio.set_input_value(gpio.pullup_enabled))


@needs_pico
@pytest.mark.parametrize("wires", [("busy",), ("cs", "sck")], ids="-".join)
def test_the_emulated_pico_names_the_wire_too(wires, monkeypatch):
    monkeypatch.setattr("relay21_host.device.check._SETTLING_PROBES", 1)  # emulated time is dear
    wrong, rig = Miswiring(wires), Rig(Settings(TABLES), balanced(), boot=False)
    rig.adc.failure = wrong.adc_failure
    for name in wrong.floating:
        float_pin(rig.pico, rig.pins[name])
    rig.chip.run(0.5)
    step = list(walk(rig.device))[-1]
    assert step.remedy.startswith("Nothing drives") and wrong.is_named_in(step.remedy)
    assert rig.chip.run(1, lambda: rig.chip.restarts)


@needs_stm32
def test_an_adc_model_whose_reset_wire_goes_nowhere_is_named_on_the_emulated_stm32(monkeypatch):
    def rewired(chip, pins, source):
        return AD7606(chip, pins | {"adc_reset": "C0"}, source)

    monkeypatch.setattr("relay21_host.emulator.rig.AD7606", rewired)
    monkeypatch.setattr("relay21_host.device.check._SETTLING_PROBES", 1)
    rig = Rig(Settings(TABLES), balanced(), boot=False, chip="stm32")
    rig.chip.run(2)
    step = list(walk(rig.device))[-1]
    assert step.name == "ADC BUSY" and step.remedy.startswith("BUSY is connected") and "RESET" in step.remedy


@needs_stm32
@pytest.mark.parametrize(("chip", "debug"), [("stm32-compact", False), ("stm32", True)])
def test_a_sound_build_passes_on_the_emulated_stm32_and_its_adc_recovers_from_a_brown_out(chip, debug):
    settings = Settings(TABLES | {"events": {"save": "quiet"}, "single_pole": {"enabled": True}})
    files = board_files(CHIPS[chip].folder, settings, CHIPS[chip].is_compact, debug)
    rig = Rig(None, balanced(), files, chip=chip)
    assert [step.remedy for step in walk(rig.device, APPLIED)] == [None] * 12
    status = rig.device.status()
    assert (status["self_test"], status["debug"]) == ("full", debug)
    rig.device.command("contact trip_c")
    assert [on for _, on in rig.edges["trip_c"]] == [True, False] and not rig.edges["trip"]

    rig.wait_healthy()
    rig.adc._was_reset = False
    assert rig.chip.run(0.05, lambda: not rig.contact("healthy"))
    rig.wait_healthy(1)
