"""Finding a board among the USB ports of a PC."""

import itertools
from types import SimpleNamespace

import pytest

from relay21_host.device import ports
from relay21_host.errors import InputError

pytest.importorskip("serial")

WITH_DRIVE, SERIAL_ONLY, ST_LINK = (0xF055, 0x9800), (0xF055, 0x9802), (0x0483, 0x374B)


@pytest.fixture
def listed(monkeypatch):
    """Takes what each look at the ports finds, as {name: ids}. The last repeats, and no real time passes."""

    def script(*looks):
        looks = itertools.chain(looks, itertools.repeat(looks[-1]))
        monkeypatch.setattr(
            "serial.tools.list_ports.comports",
            lambda: [SimpleNamespace(device=name, vid=vid, pid=pid) for name, (vid, pid) in next(looks).items()],
        )
        monkeypatch.setattr(ports, "time", SimpleNamespace(monotonic=itertools.count().__next__, sleep=abs))

    return script


@pytest.mark.parametrize("new", ["COM3", "COM7"])
def test_a_board_is_found_again_beside_another_and_not_before_it_has_left(listed, new):
    before = {"COM3": WITH_DRIVE, "COM4": SERIAL_ONLY}
    listed(before, before, {"COM4": SERIAL_ONLY}, {"COM4": SERIAL_ONLY, new: SERIAL_ONLY})
    assert ports.find_without_drive("com3", ports.other_stm32_ports("com3")) == new


def test_a_board_that_does_not_come_back_is_not_mistaken_for_its_neighbour(listed):
    listed({"COM4": SERIAL_ONLY})
    with pytest.raises(InputError, match="COM3: .* Nothing was written.* --port"):
        ports.find_without_drive("COM3", {"COM4"})


def test_a_nucleo_with_one_cable_is_told_of_its_second_socket(listed):
    listed({"COM5": ST_LINK})
    assert ports.other_stm32_ports("COM5") is None
    with pytest.raises(InputError, match="user USB socket"):
        ports.find_port(None)
