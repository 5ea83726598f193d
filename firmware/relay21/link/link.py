"""One end of the link, as the main loop sees it. With frames.py, it is all that a board keeps loaded."""

from binascii import crc32

from relay21.compat import TYPE_CHECKING, const
from relay21.transient import call

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

    from relay21.fault.event import Event
    from relay21.locate.measurement import Measurement
    from relay21.relay import Relay

_NEWS = const(24)
_HELD = const(25)
_INBOX = const(40)
_OUTBOX = const(176)
_COUNT = const(1)
_SOUND = const(0x2144DF1C)  # the CRC-32 of anything that ends in its own CRC-32


class Link:
    """setup.py fills it in. The interrupt calls `tick(own, relay.bus, parts)` after each sample."""

    relay: "Relay"
    own: "array[int]"
    wire: bytearray
    tick: "Callable[[Any, Any, Any], int]"
    parts: "tuple[Any, ...]"
    arrived: "bytes | None"  # a telegram that has not been looked at
    kept: "list[Any]"  # see exchange.py
    due: int  # the sample at which the first of those expires
    refused: int  # telegrams with a sound CRC that hold no measurement
    verdict: "dict[str, Any] | None"  # the latest of zone.py

    def has_work(self) -> bool:
        own = self.own
        if own[_NEWS]:
            own[_NEWS] = 0
            telegram = self.wire[_INBOX:_OUTBOX]
            if crc32(telegram) == _SOUND:
                self.arrived = bytes(telegram)
        return bool(self.arrived or own[_HELD] or (self.kept and (self.due - self.relay.bus[_COUNT]) & 0x20000000))

    def work(self) -> "tuple[int, Measurement, Measurement] | None":
        """Do what is waiting. Returns an event's number and both ends' measurements, once the far one has come."""
        return call("link.exchange", "work", self)

    def share(self, event: "Event", measured: "Measurement", number: int) -> "Measurement | str":
        """Send an event's measurement. Returns the far end's, or why there is none yet."""
        return call("link.exchange", "share", self, event, measured, number)

    def status(self) -> "dict[str, Any]":
        return call("link.status", "status", self)
