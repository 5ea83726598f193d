"""An AD7606 at the level of its pins, in serial mode with no oversampling.

What the chip would not accept is noted in `violations`, and gives wrong data, as it would on the bench.
"""

import struct
from collections import Counter
from collections.abc import Callable, Mapping

from relay21_host.device.shot import Source
from relay21_host.emulator.pico import HIGH, Pico

CONVERSION_NS = 4150
RESET_NS = 50
FASTEST_SCLK_HZ = 17e6  # with 3.3 V logic
_CLOCKS_PER_BYTE = 9.5  # the RP2040's SPI rests between bytes in this mode
_POLARITY, _PHASE = 0x40, 0x80  # in its control register
FAILURES = ("silent", "frozen", "low", "high")  # BUSY never rises; the result never changes; DOUTA stuck low or high


class AD7606:
    """`source` gives V1 to V6 in counts, for an emulated time. `failure` is None or one of FAILURES."""

    def __init__(self, pico: Pico, pins: Mapping[str, int], source: Source) -> None:
        self.source = source
        self.failure: str | None = None
        self.violations: Counter[str] = Counter()
        self.conversions = 0
        self.unread = 0  # conversions that were overwritten before anyone had read them
        self.reads: list[tuple[float, tuple[int, ...]]] = []  # the time and the counts of each frame that was read
        self.reads_at_reset = 0
        self.listeners: list[Callable[[], None]] = []  # called as BUSY falls
        self._pico, self._pins = pico, pins
        self._spi = pico.rp2040.spi[0]
        self._spi.on_transmit = self._clock_byte
        self._conversion_end = pico.clock.create_alarm(self._finish)
        self._byte = 0
        self._byte_end = pico.clock.create_alarm(lambda: self._spi.complete_transmit(self._byte))
        self._was_reset = self._busy = self._fresh = False
        self._reset_since_ns = 0.0
        self._sampled: tuple[float, tuple[int, ...]] = (0.0, (0,) * 6)
        self._result: tuple[float, tuple[int, ...]] = self._sampled
        self._output = bytes(16)
        self._spoilt = False
        self._position: int | None = None  # None while CS is high
        pico.drive(pins["busy"], False)
        for name, listener in (("convst", self._convst), ("adc_reset", self._reset), ("cs", self._select)):
            pico.rp2040.gpio[pins[name]].add_listener(listener)

    def _reset(self, now: int, before: int) -> None:
        if now == HIGH:
            self._reset_since_ns = self._pico.clock.nanos
            self._was_reset = self._fresh = False
            self._output = bytes(16)
            self.reads_at_reset = len(self.reads)
        elif before == HIGH:
            self._was_reset = self._pico.clock.nanos - self._reset_since_ns >= RESET_NS

    def _convst(self, now: int, _: int) -> None:
        if now != HIGH or self._busy or self.failure == "silent":
            return
        if not self._was_reset:
            self.violations["a conversion with no reset before it"] += 1
            return
        time_s = self._pico.time_s
        self._sampled = (time_s, tuple(min(32767, max(-32768, int(count))) for count in self.source(time_s)))
        self._busy = True
        self._pico.drive(self._pins["busy"], True)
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
        self._pico.drive(self._pins["busy"], False)
        for listener in self.listeners:
            listener()

    def _select(self, now: int, _: int) -> None:
        self._position, self._spoilt = 0 if now == 0 else None, False

    def _clock_byte(self, _: int) -> None:
        self._byte = self._shift_out()
        self._byte_end.schedule(_CLOCKS_PER_BYTE * 1e9 / self._spi.clock_frequency)

    def _shift_out(self) -> int:
        if self._position is None:
            self.violations["SCLK with CS high"] += 1
            return 0xFF
        byte = self._output[self._position % 16]
        self._position += 1
        if self._position == 16:
            self._fresh = False
            self.reads.append(self._result)
        if self._spi.read_uint32(0) & (_POLARITY | _PHASE) != _POLARITY:
            self.violations["an SPI mode other than 2"] += 1
            return byte << 1 & 0xFF
        if self._spoilt:
            return byte ^ 0xFF
        if self._spi.clock_frequency > FASTEST_SCLK_HZ:
            self.violations["SCLK above 17 MHz"] += 1
            return byte >> 1
        return {"low": 0x00, "high": 0xFF}.get(self.failure or "", byte)
