"""The event store: reports and records in RAM, and those saved in flash.

A saved event is one file, events/ID.rec: its report as a line of JSON, then its frames as the ring holds them.
"""

import gc
import json
import os

from relay21.compat import TYPE_CHECKING, const
from relay21.service import files

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from relay21.sampling.capture import Capture
    from relay21.service.service import Service

    Json = dict[str, Any]

FORMAT_VERSION = const(1)
FRAME_BYTES = const(12)
FRAMES_PER_PIECE = const(64)  # read and written at a time, so that no large buffer is needed
_FOLDER = "events"
_LAST_WORDS = "failure.json"
_TRACEBACK = "traceback.txt"
_NO_EVENT = "there is no event %d: `events` lists them"

_FEWEST_REPORTS = const(3)  # a fault, a reclose onto it, and one more
_MOST_REPORTS = const(64)
_RESERVE_BYTES = const(40000)  # of heap, to analyse the next fault and answer the console even when it is in fragments
# When RAM is short, the lowest rank goes first
_INJECTED = const(0)
_NO_TRIP = const(1)
_TRIP = const(2)


class Held:
    """An event in RAM."""

    def __init__(self, number: int, rank: int, packed: str, capture: "Capture") -> None:
        self.number, self.rank, self.packed, self.capture = number, rank, packed, capture


class Reports:
    """The events in RAM, oldest first. Keys are half of a report's text, so each set of keys is kept only once."""

    def __init__(self) -> None:
        self.held: list[Held] = []
        self.next_id = 1
        self.dropped = 0
        self._key_sets: list[list[str]] = []

    def add(self, report: "Json", capture: "Capture") -> None:
        report.update(version=FORMAT_VERSION, id=self.next_id)
        rank = _INJECTED if report["injected"] else _TRIP if report["trip"] else _NO_TRIP
        self.held.append(Held(self.next_id, rank, self._pack(report), capture))
        self.next_id += 1

    def update(self, number: int, changes: "Json") -> None:
        held = self.find(number)
        if held:
            report = self.read(held)
            report.update(changes)
            held.packed = self._pack(report)

    def find(self, number: int) -> "Held | None":
        for held in self.held:
            if held.number == number:
                return held
        return None

    def read(self, held: Held) -> "Json":
        return self._with_keys(json.loads(held.packed))

    def unsaved(self) -> "list[Held]":
        """Those that a power cut would lose. Injected ones are never saved."""
        return [held for held in self.held if held.rank != _INJECTED]

    def make_room(self) -> None:
        """Leave a clean heap for the next fault. The newest report always stays."""
        while True:
            gc.collect()
            roomy = len(self.held) <= _MOST_REPORTS and gc.mem_free() > _RESERVE_BYTES  # type: ignore[attr-defined]
            if roomy or len(self.held) <= _FEWEST_REPORTS:
                return
            self.held.remove(min(self.held[:-1], key=lambda held: (held.rank, held.number)))
            self.dropped += 1

    def _pack(self, report: "Json") -> str:
        return json.dumps(self._without_keys(report), separators=(",", ":"))

    def _without_keys(self, table: "Json") -> "Json":
        """{"a": 1, "b": 2} becomes {"7": [1, 2]}, if ["a", "b"] is key set 7."""
        keys = list(table)
        if keys not in self._key_sets:
            self._key_sets.append(keys)
        values = [self._without_keys(value) if isinstance(value, dict) else value for value in table.values()]
        return {str(self._key_sets.index(keys)): values}

    def _with_keys(self, packed: "Json") -> "Json":
        key_set, values = packed.popitem()
        pairs = zip(self._key_sets[int(key_set)], values)
        return {key: self._with_keys(value) if isinstance(value, dict) else value for key, value in pairs}


def _path(number: int) -> str:
    return "%s/%d.rec" % (_FOLDER, number)


def _saved() -> "list[int]":
    names = os.listdir(_FOLDER) if _FOLDER in os.listdir() else []
    return [int(name[:-4]) for name in names if name.endswith(".rec") and name[:-4].isdigit()]


def recall(service: "Service") -> None:
    """At boot: go on numbering from the saved events, and say why the watchdog fired, if it did."""
    service.reports.next_id = max(_saved() or [0]) + 1
    if service.board.watchdog_fired():
        service.sampler.failures["watchdog"] += 1
        service.problem = "the watchdog restarted the board"
    if _LAST_WORDS in os.listdir():
        with open(_LAST_WORDS) as stream:
            service.problem = "before the last restart: " + stream.read(200)
        os.remove(_LAST_WORDS)
        files.sync(service)


def save_last_words(service: "Service") -> None:
    """Protection is down, and the watchdog will soon wipe the RAM."""
    sampler = service.sampler
    files.write(service, _LAST_WORDS, [json.dumps([sampler.failure, sampler.error and repr(sampler.error)]).encode()])
    save(service)


def old_traceback() -> "str | None":
    """It stays in flash until another takes its place, or the firmware is deployed again."""
    if _TRACEBACK not in os.listdir():
        return None
    with open(_TRACEBACK) as stream:
        return "From before the last restart:\n" + stream.read()


def numbers(service: "Service") -> "list[int]":
    return sorted(_saved() + [held.number for held in service.reports.held])


def report(service: "Service", number: int) -> "Json":
    held = service.reports.find(number)
    found = service.reports.read(held) if held else files.read_json(_path(number))
    if not found:
        raise ValueError(_NO_EVENT % number)
    if not isinstance(found, dict) or found.get("version") != FORMAT_VERSION:
        raise ValueError("event %d is of another release: download it with that one, or erase it" % number)
    found["saved"] = not held
    if held:
        found["time_ms"] = service.epoch_ms and service.epoch_ms + found["uptime_ms"]
        if not held.capture.valid():
            found["frames"] = 0
    return found


def frames(service: "Service", number: int, first: int, count: int) -> bytes:
    """Up to `count` frames: six little-endian words each, in offset binary."""
    held = service.reports.find(number)
    if held:
        capture = held.capture
        start, end = (capture.offset + 6 * min(frame, capture.count) for frame in (first, first + count))
        data = bytes(memoryview(capture.samples)[start:end])
        if not capture.valid():
            raise ValueError("a later disturbance has taken the place of record %d" % number)
        return data
    try:
        with open(_path(number), "rb") as stream:
            stream.seek(len(stream.readline()) + FRAME_BYTES * first)
            return stream.read(FRAME_BYTES * count)
    except OSError:
        raise ValueError(_NO_EVENT % number)


def save(service: "Service") -> "list[int]":
    """Move every real event from RAM to flash, and return their numbers. A new traceback is kept too."""
    if service.reports.unsaved():
        service.allow_flash_write()
    saved = []
    for held in service.reports.unsaved():
        if _FOLDER not in os.listdir():
            os.mkdir(_FOLDER)
        files.write(service, _path(held.number), _pieces(service, held.number))
        service.reports.held.remove(held)
        saved.append(held.number)
    traceback = service.latest_traceback()
    if traceback and traceback != service.saved_traceback:
        files.write(service, _TRACEBACK, [traceback.encode()])
        service.saved_traceback = traceback
    return saved


def _pieces(service: "Service", number: int) -> "Iterator[bytes]":
    found = report(service, number)
    yield json.dumps(found).encode() + b"\n"
    for first in range(0, found["frames"], FRAMES_PER_PIECE):
        yield frames(service, number, first, FRAMES_PER_PIECE)


def erase(service: "Service", number: int) -> None:
    held = service.reports.find(number)
    if held:
        service.reports.held.remove(held)
    elif number in _saved():
        service.allow_flash_write()
        os.remove(_path(number))
        files.sync(service)
    else:
        raise ValueError(_NO_EVENT % number)
