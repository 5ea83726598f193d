"""The console's commands: one line in, one JSON object out. docs/console.md describes each.

A command imports its own code, so that it leaves the heap to the locators while the console is idle.
"""

import binascii
from time import sleep_ms  # type: ignore[attr-defined]

import machine

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.service import storage
from relay21.service.console import split_tag
from relay21.service.sampler import SHOWN

if TYPE_CHECKING:
    from collections.abc import Callable

    from relay21.service.service import Service
    from relay21.service.storage import Json

    Command = tuple[str, Callable[..., Json], tuple[str, ...]]

_REPLY_LEAVES_MS = const(50)
_LONGEST_RECORD = const(10000)  # frames; no record is as long, and a file's offset stays small


def answer(service: "Service", line: str) -> None:
    command = split_tag(line)[1]
    try:
        reply = _run(service, command)
        reply["ok"] = True
    except (ValueError, OverflowError, OSError, MemoryError, RuntimeError) as error:
        reply = {"ok": False, "error": str(error) or repr(error)}
    service.console.reply(line, reply)
    if reply["ok"] and command.lower() == "reset":
        service.sampler.halt()
        sleep_ms(_REPLY_LEAVES_MS)
        machine.reset()


def _run(service: "Service", command: str) -> "Json":
    name, function, parameters = _look_up(command.split(" ")[0].lower())
    arguments = command.split(None, len(parameters) or 1)[1:]
    required = [parameter for parameter in parameters if not parameter.startswith("[")]
    if not len(required) <= len(arguments) <= len(parameters):
        raise ValueError("use: " + " ".join((name,) + parameters))
    try:
        return function(service, *arguments)
    finally:
        service.command_ms = service.uptime_ms


def _look_up(name: str) -> "Command":
    for command in _COMMANDS:
        if command[0] == name:
            return command
    raise ValueError("not a command: `help` lists them, and a line is at most 640 ASCII characters")


def _whole(parameter: str, text: str) -> int:
    if not text.isdigit():
        raise ValueError(parameter + " must be a whole number")
    return int(text)


def _status(service: "Service") -> "Json":
    from relay21.service.readings import status

    return status(service)


def _meter(service: "Service") -> "Json":
    from relay21.service.readings import meter

    return meter(service)


def _settings(service: "Service") -> "Json":
    from relay21.service.configuration import tables_in_use

    return {"settings": tables_in_use(service)}


def _set(service: "Service", name: str, value: str) -> "Json":
    from relay21.service.configuration import change_setting

    change_setting(service, name, value)
    return {"restart_needed": True}


def _calibration(service: "Service", text: "str | None" = None) -> "Json":
    from relay21.service.configuration import calibrate, show_calibration

    return show_calibration(service) if text is None else calibrate(service, text)


def _events(service: "Service") -> "Json":
    return {"ids": storage.numbers(service)}


def _event(service: "Service", number: "str | None" = None) -> "Json":
    return {"event": storage.report(service, _whole("ID", number) if number else service.reports.next_id - 1)}


def _record(service: "Service", number: str, first: str = "0") -> "Json":
    event_id, start = _whole("ID", number), _whole("FIRST", first)
    if start >= _LONGEST_RECORD:
        raise ValueError("the first frame must be from 0 to the record's length")
    data = storage.frames(service, event_id, start, storage.FRAMES_PER_PIECE)
    return {"first": start, "data": binascii.b2a_base64(data).decode().strip(), "crc32": binascii.crc32(data)}


def _harmonics(service: "Service", number: str, channel: str, first: "str | None" = None) -> "Json":
    """Of one cycle: by default the first of the fault's steady window, or else the record's first."""
    from relay21.service.harmonics import of_frames

    event_id = _whole("ID", number)
    report = storage.report(service, event_id)
    start = _whole("FIRST", first) if first else report["window"]["start"] if report["window"] else 0
    if not 0 <= start <= report["frames"] - 32:
        raise ValueError("the record holds %d frames, and a cycle takes 32" % report["frames"])
    return dict(of_frames(storage.frames(service, event_id, start, 32), channel, report["per_count"]), first=start)


def _save(service: "Service") -> "Json":
    return {"saved": storage.save(service)}


def _erase(service: "Service", which: str) -> "Json":
    numbers = storage.numbers(service) if which == "all" else [_whole("ID|all", which)]
    for number in numbers:
        storage.erase(service, number)
    return {"erased": numbers}


def _clock(service: "Service", text: str) -> "Json":
    unix_ms = _whole("UNIX_MS", text)
    if not 0 < unix_ms < 10**13:
        raise ValueError("give the time as milliseconds since 1970, UTC")
    service.epoch_ms = unix_ms - service.uptime_ms
    return {}


def _clear(service: "Service") -> "Json":
    service.sampler.trip_led(service.sampler.own[SHOWN] & bus.TRIP)
    return {}


def _pause(service: "Service") -> "Json":
    service.pause("paused")
    return {}


def _resume(service: "Service") -> "Json":
    if service.hold:
        service.pause(None)
    return {}


def _inject(service: "Service", action: str, data: str = "") -> "Json":
    from relay21.service.injection import inject

    return inject(service, action, data)


def _probe(service: "Service", what: str) -> "Json":
    from relay21.service.probes import probe

    return probe(service, what)


def _contact(service: "Service", name: str) -> "Json":
    from relay21.service.probes import contact

    return contact(service, name)


def _reset(service: "Service") -> "Json":
    """A record that is still being filled is kept too. `answer` restarts the board once the reply has left."""
    service.stand_down()
    return _save(service)


def _help(_: "Service") -> "Json":
    return {"commands": [" ".join((name,) + parameters) for name, _, parameters in _COMMANDS]}


# Name, function, parameters. Those in brackets are optional, and the last takes the rest of the line.
_COMMANDS: "tuple[Command, ...]" = (
    ("status", _status, ()),
    ("meter", _meter, ()),
    ("settings", _settings, ()),
    ("set", _set, ("NAME", "VALUE")),
    ("calibration", _calibration, ("[JSON]",)),
    ("events", _events, ()),
    ("event", _event, ("[ID]",)),
    ("record", _record, ("ID", "[FIRST]")),
    ("harmonics", _harmonics, ("ID", "CHANNEL", "[FIRST]")),
    ("save", _save, ()),
    ("erase", _erase, ("ID|all",)),
    ("clock", _clock, ("UNIX_MS",)),
    ("clear", _clear, ()),
    ("pause", _pause, ()),
    ("resume", _resume, ()),
    ("inject", _inject, ("ACTION", "[DATA]")),
    ("probe", _probe, ("WHAT",)),
    ("contact", _contact, ("NAME",)),
    ("reset", _reset, ()),
    ("help", _help, ()),
)
