"""The pyboard's own code, which no emulator runs: compiled, type-checked, and run on fake peripherals."""

import json
import math
import os
import subprocess
import sys

import pytest

from host_tests.helpers.fake_board import TABLES, FakeBoard, forget_service
from host_tests.helpers.fake_pyboard import HEADER, LEDS, WDT_RESET, Peripherals
from host_tests.helpers.port_tools import STUBS, needs_stubs
from relay21.settings import Settings
from relay21_host.builder.compiler import compile_source
from relay21_host.builder.files import board_constant, board_files, board_sources

SOURCES = board_sources("pyboard")
PINS = board_constant("pyboard", "PINS")
FLASH_BLOCKS = 190  # of 512 bytes: what FAT leaves of the 112 KiB


@pytest.fixture
def chip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "settings.json").write_text(json.dumps(TABLES))
    yield Peripherals(FakeBoard(monkeypatch), monkeypatch)
    forget_service()


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp"])
@pytest.mark.parametrize("name", SOURCES)
def test_it_compiles(name, architecture):
    pytest.importorskip("mpy_cross")
    assert compile_source(SOURCES[name].read_text(encoding="utf-8"), name, architecture)[:2] == b"M\x06"


def test_the_deployed_firmware_fits_the_flash_with_two_saved_events():
    pytest.importorskip("mpy_cross")
    files = board_files("pyboard", Settings(TABLES), is_compact=True)
    kept = 2 + 1 + 1 + 2 * 17  # the factory's boot.py and main.py, the calibration, the events' folder, and the events
    assert sum(math.ceil(len(content) / 512) for content in files.values()) + kept <= FLASH_BLOCKS


@needs_stubs
@pytest.mark.parametrize("board", ["pyboard", "nucleo_f413zh"])
def test_it_type_checks_against_the_ports_stubs(tmp_path, board):
    pytest.importorskip("mypy")
    (tmp_path / "wrong.py").write_text("import pyb\npyb.Timer(2).init(periode=1)\n")  # shows that the stubs are read
    files = [*map(str, board_sources(board).values()), "wrong.py"]
    command = [sys.executable, "-m", "mypy", "--config-file=", "--strict", f"--cache-dir={os.devnull}", *files]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"MYPYPATH": str(STUBS)}, capture_output=True, text=True, timeout=120
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line and STUBS.name not in line]
    assert [line.partition(":")[0] for line in errors] == ["wrong.py"], errors


def test_the_pins_exist_and_suit_their_peripherals(chip):
    board = chip.run("board.py")
    board.adc_bus()
    board.SampleClock(625_000)
    assert PINS.keys() == board_constant("pico", "PINS").keys()
    assert len(set(PINS.values())) == len(PINS) and set(PINS.values()) <= {*HEADER, *LEDS}
    assert "LED_RED" not in PINS.values()  # the flash driver switches it
    assert (chip.spi.mode, chip.spi.hz) == (2, 5_250_000)
    assert chip.spi.pins == (PINS["sck"], PINS["miso"], PINS["mosi"])
    assert (chip.convst.pin, chip.convst.high_ns) == (PINS["convst"], pytest.approx(100_000))
    assert board.link_uart(1_000_000).pins == (PINS["link_tx"], PINS["link_rx"])


def test_a_link_too_slow_to_send_from_the_interrupt_is_refused(chip):
    with pytest.raises(ValueError, match="link.baud = 1000000"):
        chip.run("board.py").link_uart(115_200)


def test_the_period_is_the_nearest_tick_and_needs_no_big_integer(chip):
    class Small(int):
        def __mul__(self, other):
            assert int(self) * other < 2**30
            return int(self) * other

    clock = chip.run("board.py").SampleClock(625_000)
    for period_ns in range(31_250_000 // 70, 31_250_000 // 40, 997):
        clock.set_period(Small(period_ns))
        assert chip.rig.period_s * 1e9 == pytest.approx(period_ns, abs=6)
    clock.stop()
    assert chip.rig.next_s is None


def test_only_the_watchdog_counts_as_the_watchdog(chip):
    board = chip.run("board.py")
    assert not board.watchdog_fired()
    chip.cause = WDT_RESET
    assert board.watchdog_fired()


def test_boot_turns_the_usb_drive_off(chip):
    chip.run("boot.py")
    assert chip.usb == "VCP"


def test_the_relay_starts_trips_and_locates_on_it(chip):
    rig, board = chip.rig, chip.run("board.py")
    transfer = rig.adc_bus().readinto

    def select_by_this_boards_pin(buffer):
        rig.levels["cs"] = rig.levels[PINS["cs"]]
        transfer(buffer)

    rig._transfer = select_by_this_boards_pin
    rig.service = rig.module.Service(board)
    rig.service.start()
    assert rig.run(0.5, lambda: rig.levels[PINS["healthy"]]), rig.service.problem
    rig.run(0.1)
    began_s = rig.time_s + 0.01
    rig.fault()
    assert rig.rises(PINS["trip"]) == rig.rises(PINS["trip_led"]) == [pytest.approx(began_s + 0.012, abs=0.012)]
    assert rig.device.status()["board"] == "pyboard"
    assert rig.device.events()[0]["distance_pu"] == pytest.approx(0.4, abs=0.005)
