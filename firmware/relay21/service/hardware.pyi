"""What the service needs of a board's module. For readers and type checkers: a board never loads this file."""

from typing import Protocol

from machine import SPI

from relay21.link.link import Port

class SampleClock(Protocol):
    """Starts each conversion, from a hardware timer."""

    def set_period(self, period_ns: int) -> None:
        """Called in the sample interrupt, so it must not allocate."""

    def stop(self) -> None: ...

class Board(Protocol):
    NAME: str
    PINS: dict[str, int | str]

    def adc_bus(self) -> SPI:
        """Not used if the module has `adc_reader()`, which gives a `Reader` of sampling/ad7606.py."""

    def link_uart(self, baud: int) -> Port: ...
    def watchdog_fired(self) -> bool: ...
    def SampleClock(self, period_ns: int) -> SampleClock: ...
