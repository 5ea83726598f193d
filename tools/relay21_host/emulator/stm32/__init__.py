"""An STM32F411 at 96 MHz running stock MicroPython, with as much RAM as the board that it stands for.

docs/ports.md says what is not modelled. Register names are those of ST's reference manual RM0383.
"""

from collections.abc import Callable, Mapping

from relay21_host.emulator import flash
from relay21_host.emulator.chip import Chip, SpiDevice
from relay21_host.emulator.stm32 import system
from relay21_host.emulator.stm32.core import Core
from relay21_host.emulator.stm32.gpio import Gpio
from relay21_host.emulator.stm32.image import find_image, load_image
from relay21_host.emulator.stm32.registers import DMA_PAGE, Registers
from relay21_host.emulator.stm32.spi import SPI1, SPI2, FlashChip, Spi
from relay21_host.emulator.stm32.uart import ConsoleUart, LinkUart

NUCLEO_RAM_BYTES = 256 << 10  # of the F413ZH
PYBOARD_RAM_BYTES = 132 << 10  # its 128 KiB, and 4 for this image's cache of the flash chip
_FLASH_SELECT = "A4"


class Stm32(Chip):
    """Powered up with `files` (path: content) in flash. The ADC's bus is SPI2, and its sample clock is on A0."""

    name = "STM32"

    def __init__(self, files: Mapping[str, bytes] | None = None, ram_bytes: int = NUCLEO_RAM_BYTES) -> None:
        registers = Registers()
        self.clock = self.core = core = Core(load_image(find_image(), ram_bytes), ram_bytes, registers)
        super().__init__()
        self._system = system.System(core, registers, self._restart)
        self._gpio = Gpio(core, registers)
        self.console = console = ConsoleUart(core, registers, self._check_until)
        self.uart = uart = LinkUart(core, registers)
        self._dma = core.map_memory(DMA_PAGE.start, len(DMA_PAGE))
        self._adc_bus = Spi(core, registers, self._dma.cast("I"), SPI2, timed=True)
        # The boards keep their files in the processor's own flash, which is read like memory.
        flash_bus = Spi(core, registers, self._dma.cast("I"), SPI1, timed=False)
        self._flash = FlashChip(flash.pack(files or {}, **flash.STM32_LAYOUT))
        flash_bus.exchange = self._flash.exchange
        self.watch(_FLASH_SELECT, self._flash.select)
        self._parts = (core, self._gpio, console, uart, self._adc_bus, flash_bus)
        self._start(system.POWER_ON)

    def level(self, pin: str) -> bool:
        return self._gpio.level(pin)

    def drive(self, pin: str, level: bool) -> None:
        self._gpio.drive(pin, level)

    def watch(self, pin: str, listener: Callable[[bool | None], None]) -> None:
        self._gpio.watch(pin, listener)

    def attach_spi(self, device: SpiDevice) -> None:
        def exchange(sent: bytes) -> bytes:
            mode, sclk_hz = self._adc_bus.mode, self._adc_bus.sclk_hz
            return bytes([device(mode, sclk_hz) for _ in sent])

        self._adc_bus.exchange = exchange

    def files(self) -> dict[str, bytes]:
        return flash.unpack(bytes(self._flash.content[: flash.BLOCKS * flash.BLOCK_BYTES]))

    def reset(self) -> None:
        self._restart(system.BY_PIN)

    def _execute(self) -> None:
        step = self.core.step
        while not self.stopped:
            step()

    def _stop(self) -> None:
        super()._stop()
        self.core.end_slice()

    def _start(self, cause: int) -> None:
        self._system.reset(cause)
        self._dma[:] = bytes(len(self._dma))
        for part in self._parts:
            part.reset()

    def _restart(self, cause: int) -> None:
        self._start(cause)
        self._restarted()
