"""The emulated STM32 against what ST's manual and MicroPython say that it does."""

import pytest

from host_tests.helpers.emulated import needs_stm32
from relay21_host.builder.files import board_constant, board_sources
from relay21_host.emulator.ad7606 import AD7606
from relay21_host.emulator.chip import ChipError
from relay21_host.emulator.chips import CHIPS
from relay21_host.emulator.stm32 import Stm32
from relay21_host.emulator.stm32.image import find_image, load_image
from relay21_host.errors import InputError

PINS = board_constant("emulated_stm32", "PINS")
COUNTS = (1, -1, 32767, -32768, 0x1234, -0x1234)


def with_board():
    chip = Stm32({name: path.read_bytes() for name, path in board_sources("emulated_stm32").items()})
    chip.exec("import board, machine, struct, time; from machine import Pin, SPI")
    return chip


@needs_stm32
@pytest.mark.parametrize(("name", "free_bytes"), [("stm32", 226_500), ("stm32-compact", 102_000)])
def test_the_heap_is_that_of_the_board_and_all_of_it_can_be_used(name, free_bytes):
    said = CHIPS[name].power_up({}).exec("import gc; gc.collect(); n = gc.mem_free(); b'x' * (n - 3000); print(n)")
    assert int(said) == pytest.approx(free_bytes, abs=500)


@needs_stm32
def test_a_loop_of_known_length_takes_its_instructions_and_their_time():
    chip = Stm32()
    chip.exec("""
import time
@micropython.asm_thumb
def spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)
def timed(turns):
    began = time.ticks_us(); spin(turns); print(time.ticks_diff(time.ticks_us(), began))
""")
    first = chip.core.instructions
    chip.exec("timed(1)")  # the REPL's share
    second = chip.core.instructions
    assert int(chip.exec("timed(4_800_000)")) == pytest.approx(100_000, rel=0.002)  # SysTick's own work is the rest
    assert chip.core.instructions - second - (second - first) == pytest.approx(9_600_000, rel=0.002)


@needs_stm32
def test_the_sample_clock_takes_a_new_period_after_the_next_pulse():
    chip = with_board()
    edges = chip.edges(PINS["convst"])
    chip.exec("clock = board.SampleClock(625_000); time.sleep_ms(3)")
    chip.exec("clock.set_period(500_000); time.sleep_ms(3); clock.stop(); time.sleep_ms(3)")
    rises_s = [time_s for time_s, level in edges if level]
    periods_us = [round(1e6 * (later - time_s), 2) for time_s, later in zip(rises_s, rises_s[1:], strict=False)]
    assert set(periods_us) == {625, 500} and periods_us == sorted(periods_us, reverse=True)
    assert chip.time_s - rises_s[-1] > 0.002


@needs_stm32
@pytest.mark.parametrize(
    ("read", "violations"),
    [
        ("board.adc_bus().read(16)", []),
        ("(machine.disable_irq(), board.adc_bus().read(16), machine.enable_irq(0))[1]", []),  # polled, with no DMA
        ("SPI(2, 6_000_000, polarity=1, phase=1).read(16)", ["an SPI mode other than 2"]),
    ],
)
def test_the_adc_is_read_by_dma_or_by_polling_and_only_in_its_mode(read, violations):
    chip = with_board()
    adc = AD7606(chip, PINS, lambda _: COUNTS)
    said = chip.exec(f"""
cs, reset, convst = (Pin(board.PINS[name], Pin.OUT, value=name == "cs") for name in ("cs", "adc_reset", "convst"))
for pin in reset, convst:
    pin(1); time.sleep_us(10); pin(0)
cs(0); print(*struct.unpack(">6h", {read})); cs(1)
""")
    assert list(adc.violations) == violations and (tuple(map(int, said.split())) == COUNTS) != bool(violations)


@needs_stm32
def test_a_pin_interrupt_waits_while_interrupts_are_off():
    chip = with_board()
    edges = chip.edges("B5")
    chip.exec("out = Pin('B5', Pin.OUT); Pin('A1', Pin.IN).irq(lambda _: out(not out()), Pin.IRQ_RISING, hard=True)")
    chip.drive("A1", True)
    assert chip.run(20e-6, lambda: edges)
    chip.drive("A1", False)
    chip.write(b"state = machine.disable_irq(); sum(range(30_000)); machine.enable_irq(state)\x04")
    chip.run(0.005)
    chip.drive("A1", True)
    assert not chip.run(0.01, lambda: len(edges) == 2) and chip.run(0.1, lambda: len(edges) == 2)


@needs_stm32
def test_the_link_sends_and_receives_at_its_baud_rate():
    chip = with_board()
    chip.exec("port = board.link_uart(1_000_000); port.write(bytes(range(200)))")
    assert chip.uart.read() == bytes(range(200))
    taken_us = chip.exec("t = time.ticks_us(); port.write(bytes(200)); print(time.ticks_diff(time.ticks_us(), t))")
    assert int(taken_us) == pytest.approx(2000, rel=0.1)
    chip.uart.write(b"far end")
    assert chip.exec("print(port.read())") == "b'far end'\n"


@needs_stm32
def test_a_restart_opens_the_contacts_keeps_the_files_and_is_told_from_the_watchdogs():
    chip = with_board()
    chip.exec("with open('kept', 'w') as stream: stream.write(5000 * 'x')")
    for code, fired in ((b"machine.WDT(timeout=50)", True), (b"machine.reset()", False)):
        chip.exec("machine.Pin('B5', machine.Pin.OUT, value=1)")
        restarts, began_s = chip.restarts, chip.time_s
        chip.write(code + b"\x04")
        assert chip.run(0.2, lambda before=restarts: chip.restarts > before) and not chip.level("B5")
        assert chip.time_s - began_s == pytest.approx(0.05 * fired, abs=0.003)
        chip.read()
        assert chip.exec("import board, machine; print(board.watchdog_fired())") == f"{fired}\n"
    assert chip.files()["kept"] == 5000 * b"x"


@needs_stm32
def test_a_hard_fault_names_its_address():
    with pytest.raises(ChipError, match="hard fault at 0x8"):
        Stm32().exec("import machine; machine.mem32[0x30000000]")


@needs_stm32
def test_an_image_saved_with_other_line_ends_is_the_same_and_a_cut_one_is_refused(tmp_path):
    lines = find_image().read_bytes().split()
    (tmp_path / "saved.hex").write_bytes(b"\xef\xbb\xbf" + b"\r\n".join(lines).lower() + b"\r\n\r\n")
    assert load_image(tmp_path / "saved.hex", 1 << 18) == load_image(find_image(), 1 << 18)
    (tmp_path / "cut.hex").write_bytes(b"\n".join(lines[:-5]))
    with pytest.raises(InputError, match="cut.hex: .*cut short"):
        load_image(tmp_path / "cut.hex", 1 << 18)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"DfuSe\x01\xff\x00", "line 1 is not Intel HEX"),
        (b":020000040800F2\n:0100000000FE\n", "line 2 is not Intel HEX"),
        (b":020000041000EA\n:0100000000FF\n", "line 2 lies outside the flash"),
        (b":00000001FF\n", "not MicroPython for the WeAct F411"),
    ],
)
def test_a_wrong_image_is_refused_with_its_cause_and_the_remedy(tmp_path, content, cause):
    (tmp_path / "wrong.hex").write_bytes(content)
    with pytest.raises(InputError, match=f"wrong.hex: .*{cause}.*micropython.org"):
        load_image(tmp_path / "wrong.hex", 1 << 18)


def test_the_image_is_the_named_one_or_else_the_caches(tmp_path, monkeypatch):
    monkeypatch.setenv("RELAY21_CACHE", str(tmp_path))
    monkeypatch.setenv("RELAY21_STM32_IMAGE", str(tmp_path / "absent.hex"))
    with pytest.raises(InputError, match="absent.hex: RELAY21_STM32_IMAGE names no file"):
        find_image()
    monkeypatch.delenv("RELAY21_STM32_IMAGE")
    with pytest.raises(InputError, match="needs a MicroPython image"):
        find_image()
    names = [f"WEACT_F411_BLACKPILL-V31_FLASH_8M-{tail}.hex" for tail in ("20251209-v1.27.0", "20250911-v1.26.1")]
    for name in names:  # the release of the documented figures is preferred
        (tmp_path / name).touch()
        assert find_image().name == name
