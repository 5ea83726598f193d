"""The emulated AD7606 gives the right counts to a right driver, and rejects what the chip would."""

import pytest

from host_tests.helpers.emulated import needs_pico
from relay21_host.builder.files import board_constant
from relay21_host.emulator.ad7606 import AD7606
from relay21_host.emulator.pico import Pico

pytestmark = needs_pico

COUNTS = (1, -1, 32767, -32768, 0x1234, -0x1234)
DRIVER = """
import struct, time
from machine import Pin, SPI
cs, convst, reset = (Pin(pin, Pin.OUT, value=pin == {cs}) for pin in ({cs}, {convst}, {adc_reset}))
def pulse(pin):
    pin(1); time.sleep_us(10); pin(0)
def read(baudrate=8000000, polarity=1, phase=0, select=0, between=lambda: 0):
    spi = SPI(0, baudrate, polarity=polarity, phase=phase, sck=Pin({sck}), mosi=Pin({mosi}), miso=Pin({miso}))
    pulse(convst)
    cs(select); data = spi.read(8); between(); data += spi.read(8); cs(1)
    print(*struct.unpack(">6h", data))
"""


@pytest.fixture(scope="module")
def bench():
    pico, pins = Pico(), board_constant("pico", "PINS")
    adc = AD7606(pico, pins, lambda _: COUNTS)
    pico.exec(DRIVER.format(**pins))
    return pico, adc


def read(bench, code):
    pico, adc = bench
    adc.violations.clear()
    return tuple(map(int, pico.exec(code).split())), list(adc.violations)


def test_mode_2_after_a_reset_reads_the_counts(bench):
    assert read(bench, "pulse(reset); read()") == (COUNTS, [])


@pytest.mark.parametrize(
    ("code", "violation"),
    [
        ("read(polarity=0)", "an SPI mode other than 2"),
        ("read(phase=1)", "an SPI mode other than 2"),
        ("read(polarity=0, phase=1)", "an SPI mode other than 2"),
        ("read(24000000)", "SCLK above 17 MHz"),
        ("read(select=1)", "SCLK with CS high"),
        ("read(between=lambda: pulse(convst))", "a read that spans the end of BUSY"),
        ("reset(1); read(); reset(0)", "a conversion with no reset before it"),
    ],
)
def test_a_wrong_driver_gets_wrong_counts(bench, code, violation):
    counts, violations = read(bench, "pulse(reset); " + code)
    assert violations == [violation] and counts != COUNTS


def test_nothing_is_converted_before_the_first_reset():
    pico, pins = Pico(), board_constant("pico", "PINS")
    adc = AD7606(pico, pins, lambda _: COUNTS)
    assert pico.exec(DRIVER.format(**pins) + "read()").split() == ["0"] * 6
    assert list(adc.violations) == ["a conversion with no reset before it"] and adc.conversions == 0
