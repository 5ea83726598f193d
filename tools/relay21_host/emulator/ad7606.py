"""An AD7606 at the level of its pins, in serial mode with no oversampling.

What the chip would not accept is noted in `violations`, and gives wrong data, as it would on the bench.
"""

import struct
from collections import Counter
from collections.abc import Callable, Mapping

from relay21_host.device.played import Source
from relay21_host.emulator.chip import Chip, Pin

CONVERSION_NS = 4150
RESET_NS = 50
FASTEST_SCLK_HZ = 17e6  # with 3.3 V logic
FAILURES = ("silent", "frozen", "low", "high")  # BUSY never rises; the result never changes; DOUTA stuck low or high


class AD7606:
    """`source` gives V1 to V6 in counts, for an emulated time. `failure` is None or one of FAILURES."""

    def __init__(self, chip: Chip, pins: Mapping[str, Pin], source: Source) -> None:
        self.source = source
        self.failure: str | None = None
        self.violations: Counter[str] = Counter()
        self.conversions = 0
        self.unread = 0  # conversions that were overwritten before anyone had read them
        self.reads: list[tuple[float, tuple[int, ...]]] = []  # the time and the counts of each frame that was read
        self.reads_at_reset = 0
        self.listeners: list[Callable[[], None]] = []  # called as BUSY falls
        self._chip, self._pins = chip, pins
        self._conversion_end = chip.clock.create_alarm(self._finish)
        self._was_reset = self._busy = self._fresh = False
        self._reset_since_ns: float | None = None  # None while RESET is low
        self._sampled: tuple[float, tuple[int, ...]] = (0.0, (0,) * 6)
        self._result: tuple[float, tuple[int, ...]] = self._sampled
        self._output = bytes(16)
        self._spoilt = False
        self._boot: int | None = None
        self._position: int | None = None  # None while CS is high
        chip.drive(pins["busy"], False)
        for name, listener in (("convst", self._convst), ("adc_reset", self._reset), ("cs", self._select)):
            chip.watch(pins[name], listener)
        chip.attach_spi(self._shift_out)

    def _reset(self, level: bool | None) -> None:
        if level:
            self._reset_since_ns = self._chip.clock.nanos
            self._was_reset = self._fresh = False
            self._output = bytes(16)
            if self._boot != self._chip.restarts:  # the firmware resets a failed ADC too, and goes on counting
                self._boot, self.reads_at_reset = self._chip.restarts, len(self.reads)
        elif self._reset_since_ns is not None:
            self._was_reset = self._chip.clock.nanos - self._reset_since_ns >= RESET_NS
            self._reset_since_ns = None

    def _convst(self, level: bool | None) -> None:
        if not level or self._busy or self.failure == "silent":
            return
        if not self._was_reset:
            self.violations["a conversion with no reset before it"] += 1
            return
        time_s = self._chip.time_s
        self._sampled = (time_s, tuple(min(32767, max(-32768, int(count))) for count in self.source(time_s)))
        self._busy = True
        self._chip.drive(self._pins["busy"], True)
        self._conversion_end.schedule(CONVERSION_NS)

    def _finish(self) -> None:
        if self._position is not None and 0 < self._position < 16:
            self.violations["a read that spans the end of BUSY"] += 1
            self._spoilt = True
        self.conversions += 1
        self.unread += self._fresh
        self._busy, self._fresh, self._result = False, True, self._sampled
        if self.failure != "frozen":
            # The two spare inputs carry the only noise, so that the six others are exactly what the source gave.
            self._output = struct.pack(">8h", *self._result[1], self.conversions % 3 - 1, self.conversions % 2)
        self._chip.drive(self._pins["busy"], False)
        for listener in self.listeners:
            listener()

    def _select(self, level: bool | None) -> None:
        self._position, self._spoilt = 0 if level is False else None, False

    def _shift_out(self, mode: int, sclk_hz: float) -> int:
        if self._position is None:
            self.violations["SCLK with CS high"] += 1
            return 0xFF
        byte = self._output[self._position % 16]
        self._position += 1
        if self._position == 16:
            self._fresh = False
            self.reads.append(self._result)
        if mode != 2:
            self.violations["an SPI mode other than 2"] += 1
            return byte << 1 & 0xFF
        if self._spoilt:
            return byte ^ 0xFF
        if sclk_hz > FASTEST_SCLK_HZ:
            self.violations["SCLK above 17 MHz"] += 1
            return byte >> 1
        return {"low": 0x00, "high": 0xFF}.get(self.failure or "", byte)
