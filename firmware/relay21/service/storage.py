"""The event store: reports and records in RAM, and those saved in flash.

A saved event is one file, events/ID.rec: its report as a line of JSON, then its frames as the ring holds them.
"""

import json
import os

from relay21.compat import TYPE_CHECKING
from relay21.service import files

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from relay21.service.service import Service

_FOLDER = "events"
_LAST_WORDS = "failure.json"


def _path(number: int) -> str:
    return "%s/%d.rec" % (_FOLDER, number)


def _saved() -> "list[int]":
    names = os.listdir(_FOLDER) if _FOLDER in os.listdir() else []
    return sorted(int(name[:-4]) for name in names if name.endswith(".rec") and name[:-4].isdigit())


def _in_ram(service: "Service", number: int) -> "Any":
    for entry in service.reports:
        if entry[0] == number:
            return entry
    return None


def resume(service: "Service") -> None:
    """At boot: go on numbering from the saved events, and say why the watchdog fired, if it did."""
    service.next_id = max(_saved() or [0]) + 1
    if service.board.watchdog_fired():
        service.sampler.failures["watchdog"] += 1
        service.problem = "the watchdog restarted the board"
    if _LAST_WORDS in os.listdir():
        with open(_LAST_WORDS) as stream:
            service.problem = "before the last restart: " + stream.read(200)
        os.remove(_LAST_WORDS)
        files.sync(service)


def last_words(service: "Service") -> None:
    """Protection is down, and the watchdog will soon wipe the RAM."""
    sampler = service.sampler
    files.write(service, _LAST_WORDS, [json.dumps([sampler.failure, sampler.error and repr(sampler.error)]).encode()])
    save(service)


def events(service: "Service") -> "dict[str, Any]":
    return {"ids": sorted(_saved() + [entry[0] for entry in service.reports])}


def report(service: "Service", number: int) -> "dict[str, Any]":
    entry = _in_ram(service, number)
    found = json.loads(entry[1]) if entry else files.read_json(_path(number))
    if not found:
        raise ValueError("there is no event %d: `events` lists them" % number)
    if not isinstance(found, dict) or found.get("version") != 1:
        raise ValueError("event %d is of another release: download it with that one, or erase it" % number)
    found["saved"] = not entry
    if entry:
        found["time_ms"] = service.epoch_ms and service.epoch_ms + found["uptime_ms"]
        if not entry[2].valid():
            found["frames"] = 0
    return found


def event(service: "Service", number: "str | None" = None) -> "dict[str, Any]":
    if number is None:
        return {"event": report(service, service.next_id - 1)}
    return {"event": report(service, int(number))}


def frames(service: "Service", number: int, first: int, count: int) -> bytes:
    """Up to `count` frames: six little-endian words each, in offset binary."""
    entry = _in_ram(service, number)
    if entry:
        capture = entry[2]
        start, end = (capture.offset + 6 * min(frame, capture.count) for frame in (first, first + count))
        data = bytes(memoryview(capture.samples)[start:end])
        if not capture.valid():
            raise ValueError("a later disturbance has taken the place of record %d" % number)
        return data
    try:
        with open(_path(number), "rb") as stream:
            stream.seek(len(stream.readline()) + 12 * first)
            return stream.read(12 * count)
    except OSError:
        raise ValueError("there is no event %d: `events` lists them" % number)


def save(service: "Service") -> "dict[str, Any]":
    """Move every event from RAM to flash, except injected ones."""
    saved = []
    if any(entry[3] for entry in service.reports):
        service.stand_down(service.hold)
    for entry in [entry for entry in service.reports if entry[3]]:
        if _FOLDER not in os.listdir():
            os.mkdir(_FOLDER)
        files.write(service, _path(entry[0]), _pieces(service, entry[0]))
        service.reports.remove(entry)
        saved.append(entry[0])
    return {"saved": saved}


def restart(service: "Service") -> "dict[str, Any]":
    """What comes before a reset. A record that is still being filled is kept too."""
    service.stand_down(service.hold)
    return save(service)


def _pieces(service: "Service", number: int) -> "Iterator[bytes]":
    found = report(service, number)
    yield json.dumps(found).encode() + b"\n"
    for first in range(0, found["frames"], 64):
        yield frames(service, number, first, 64)


def erase(service: "Service", which: str) -> "dict[str, Any]":
    known = events(service)["ids"]
    numbers = known if which == "all" else [int(which)]
    for number in numbers:
        if number not in known:
            raise ValueError("there is no event %d: `events` lists them" % number)
        if _in_ram(service, number):
            service.reports.remove(_in_ram(service, number))
        else:
            service.stand_down(service.hold)
            os.remove(_path(number))
            files.sync(service)
    return {"erased": numbers}
