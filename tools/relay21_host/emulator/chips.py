"""The emulated boards that a user can choose."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from relay21.settings import Settings
from relay21_host.builder.files import board_files
from relay21_host.emulator.chip import Chip
from relay21_host.emulator.pico import Pico
from relay21_host.emulator.stm32 import NUCLEO_RAM_BYTES, PYBOARD_RAM_BYTES, Stm32


@dataclass(frozen=True)
class EmulatedBoard:
    title: str
    folder: str  # in boards/
    power_up: Callable[[Mapping[str, bytes]], Chip]
    is_compact: bool = False

    def files(self, settings: Settings | None) -> dict[str, bytes]:
        """What `deploy` would install."""
        return board_files(self.folder, settings, self.is_compact)


CHIPS = {
    "pico": EmulatedBoard("Pico", "pico", Pico),
    "stm32": EmulatedBoard("STM32 with a Nucleo's heap", "emulated_stm32", partial(Stm32, ram_bytes=NUCLEO_RAM_BYTES)),
    "stm32-compact": EmulatedBoard(
        "STM32 with a pyboard's heap", "emulated_stm32", partial(Stm32, ram_bytes=PYBOARD_RAM_BYTES), is_compact=True
    ),
}


def add_chip_argument(parser: argparse.ArgumentParser, purpose: str = "what is emulated") -> None:
    parser.add_argument(
        "--chip",
        choices=CHIPS,
        default="pico",
        help=f"{purpose}: pico (default); stm32, with a Nucleo's heap; or stm32-compact, with a pyboard's",
    )
