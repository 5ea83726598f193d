"""A model of the cable between two relays: a serial line that delays, loses, corrupts, repeats and reorders frames."""

import heapq
import random
from dataclasses import dataclass

from relay21_host.errors import InputError

MOST_DELAY_MS = 1000
_BUFFER_BYTES = 96  # the Pico's UART and MicroPython's buffer together
_SHARES = ("loss", "corruption", "repetition", "reordering")


@dataclass(frozen=True)
class Channel:
    """The same both ways. The four shares are of all frames, from 0 to 1. From `cut_ms` on, nothing passes."""

    delay_ms: float = 1.0
    loss: float = 0.0
    corruption: float = 0.0
    repetition: float = 0.0
    reordering: float = 0.0
    cut_ms: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.delay_ms <= MOST_DELAY_MS:
            raise InputError(f"the delay is {self.delay_ms:g} ms. Give one from 0 to {MOST_DELAY_MS}.")
        for name in _SHARES:
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"the {name} is {getattr(self, name):g}. Give a share from 0 to 1: 0.05 is 5 %.")
        if self.cut_ms is not None and not abs(self.cut_ms) < 1e9:
            raise InputError(f"the cut is at {self.cut_ms:g} ms. Give a time in the local record.")


class Port:
    """One end of the cable, with the three methods of a UART that the link uses. Its owner keeps `time_s`."""

    far: "Port"

    def __init__(self, channel: Channel, baud: float, chance: random.Random) -> None:
        self.time_s = 0.0
        self._channel, self._byte_s, self._chance = channel, 10 / baud, chance
        self._coming: list[tuple[float, bytes]] = []
        self._buffer = bytearray()
        self._overtaken = b""

    def any(self) -> int:
        while self._coming and self._coming[0][0] <= self.time_s:
            self._buffer += heapq.heappop(self._coming)[1]
        del self._buffer[_BUFFER_BYTES:]
        return len(self._buffer)

    def readinto(self, buffer: bytearray, count: int) -> int:
        buffer[:count] = self._buffer[:count]
        del self._buffer[:count]
        return count

    def write(self, frame: bytes | bytearray) -> None:
        channel, draw = self._channel, self._chance.random
        if draw() < channel.loss or (channel.cut_ms is not None and 1000 * self.time_s >= channel.cut_ms):
            return
        data = bytearray(frame)
        if draw() < channel.corruption:
            data[self._chance.randrange(len(data))] ^= 1 << self._chance.randrange(8)
        if draw() < channel.reordering and not self._overtaken:
            self._overtaken = bytes(data)
            return
        arrival_s = self.time_s + len(data) * self._byte_s + channel.delay_ms / 1000
        copies = 2 if draw() < channel.repetition else 1
        heapq.heappush(self.far._coming, (arrival_s, bytes(data) * copies + self._overtaken))
        self._overtaken = b""


def cable(channel: Channel, baud: float) -> tuple[Port, Port]:
    chance = random.Random(channel.seed)
    near, far = Port(channel, baud, chance), Port(channel, baud, chance)
    near.far, far.far = far, near
    return near, far
