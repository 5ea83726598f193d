"""What can be checked of every board with no chip: above all of the Pico 2 and the Nucleo, which no emulator runs."""

import runpy
import sys
from types import SimpleNamespace

import pytest

from relay21_host.builder.files import board_constant, board_files, board_names, board_sources

NUCLEO_FLASH_BLOCKS = 440  # of 512 bytes: less than FAT leaves of the 240 KiB


def load(board, monkeypatch, **modules):
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    port, own = (str(board_sources(board)[name]) for name in ("board_port.py", "board.py"))
    monkeypatch.setitem(sys.modules, "board_port", SimpleNamespace(**runpy.run_path(port)))
    return SimpleNamespace(**runpy.run_path(own))


def test_every_board_has_its_own_name_and_machine_and_a_pin_for_each_signal():
    assert len({board_constant(board, "MACHINE") for board in board_names()}) == len(board_names())
    for board in board_names():
        pins = board_constant(board, "PINS")
        assert board_constant(board, "NAME") == board
        assert pins.keys() == board_constant("pico", "PINS").keys() and len(set(pins.values())) == len(pins)


def test_the_pico_2_sets_the_rp2350s_registers(monkeypatch):
    """The addresses are those of the SDK's rp2350 headers. GP20 is on PWM slice 2."""
    divider, top, reason, scratch4 = 0x400A802C, 0x400A8038, 0x400D8008, 0x400D801C
    memory = {reason: 1, scratch4: 0}
    machine = SimpleNamespace(PWM=lambda *_, **__: None, SPI=None, UART=None, Pin=int, freq=lambda: 150_000_000)
    machine.mem32 = memory
    board = load("pico2", monkeypatch, machine=machine)
    clock = board.SampleClock(625_000)
    for hz in range(45, 66):
        clock.set_period(period_ns := 31_250_000 // hz)
        assert memory[top] < 65536
        assert (memory[top] + 1) * memory[divider] / 16 / 0.150 == pytest.approx(period_ns, abs=7)
    assert not board.watchdog_fired()
    memory[scratch4] = 0x6AB73121
    assert board.watchdog_fired() and len(memory) == 4


def test_the_nucleos_pins_are_those_of_its_buses_and_its_console_is_usb_alone(monkeypatch):
    """The pins are from MicroPython's boards/NUCLEO_F413ZH and stm32f413_af.csv."""
    spi_pins, uart_pins = {1: ("PA5", "PA6", "PA7"), 2: ("PC7", "PC2", "PC3")}, {2: ("PD5", "PD6"), 6: ("PG14", "PG9")}
    taken = {"LED_RED", "PA9", "PA10", "PA11", "PA12", "PA13", "PA14", "PC13", "PD8", "PD9"}  # flash, USB, ST-LINK
    repl_uarts = []
    machine = SimpleNamespace(
        SPI=lambda number, **_: spi_pins[number],
        UART=lambda number, **_: uart_pins[number],
        WDT_RESET=3,
        reset_cause=int,
    )
    pyb = SimpleNamespace(Pin=str, Timer=None, repl_uart=repl_uarts.append)
    board = load("nucleo_f413zh", monkeypatch, machine=machine, pyb=pyb)
    pins = board.PINS
    assert board.adc_bus() == (pins["sck"], pins["miso"], pins["mosi"])
    assert board.link_uart(1_000_000) == (pins["link_tx"], pins["link_rx"])
    assert pins["convst"] in ("PA0", "PA15")  # channel 1 of timer 2
    assert not taken & set(pins.values()) and repl_uarts == [None]


@pytest.mark.slow
def test_the_full_build_fits_the_nucleos_flash_with_three_saved_events():
    pytest.importorskip("mpy_cross")
    files = board_files("nucleo_f413zh", None)
    folders = len({name.rpartition("/")[0] for name in files}) + len(files) // 8  # a long name takes two entries
    kept = 8 + 3 * 20  # the settings, the calibration, the events' folder, and the events
    assert sum(-(-len(content) // 512) for content in files.values()) + folders + kept <= NUCLEO_FLASH_BLOCKS
