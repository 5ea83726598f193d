"""How much of the Pico's one stack the main loop and the sample interrupt each take, by painting what is unused."""

from relay21_host.emulator.pico import Pico

STACK_BYTES = 8192 - 256  # MicroPython refuses a call in the last 256
_RAM = 0x20000000
_BOTTOM, _TOP = 0x40000, 0x42000
_PAINT = b"\xa5"


class StackGauge:
    """Call `before` as BUSY falls, and `after` as the interrupt ends. The two depths need not have come together."""

    def __init__(self, pico: Pico) -> None:
        self._rp2040 = pico.rp2040
        self.main_bytes = self.interrupt_bytes = self._entry = 0
        self._repaint()

    def before(self) -> None:
        self._entry = self._rp2040.core.sp - _RAM
        self.main_bytes = max(self.main_bytes, _TOP - self._repaint())

    def after(self) -> None:
        self.interrupt_bytes = max(self.interrupt_bytes, self._entry - self._repaint())

    def _repaint(self) -> int:
        """Returns the lowest address that was written since the last time."""
        ram, free_end = self._rp2040.sram, self._rp2040.core.sp - _RAM
        lowest = _TOP - len(bytes(ram[_BOTTOM:_TOP]).lstrip(_PAINT))
        ram[_BOTTOM:free_end] = _PAINT * (free_end - _BOTTOM)
        return lowest
