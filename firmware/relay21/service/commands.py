"""One line in, one JSON object out."""

import json
from time import sleep_ms  # type: ignore[attr-defined]

from machine import reset

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from relay21.service.service import Service

# Command, module, function, arguments; the last argument takes the rest of the line
_TABLE = """
status readings status
meter readings meter
settings configuration settings
set configuration change NAME VALUE
calibration configuration trim [JSON]
events storage events
event storage event [ID]
record records record ID [FIRST]
harmonics records harmonics ID CHANNEL [FIRST]
save storage save
erase storage erase ID|all
clock readings clock UNIX_MS
clear readings clear
pause readings pause
resume readings resume
inject injection inject ACTION [DATA]
reset storage restart
help commands usage
"""


def usage(_: "Service") -> "dict[str, Any]":
    return {"commands": [" ".join(row.split()[:1] + row.split()[3:]) for row in _TABLE.strip().split("\n")]}


def answer(service: "Service", line: str) -> None:
    """A first word that starts with # is a tag, which the reply repeats."""
    tag, line = (line + " ").lstrip().split(" ", 1) if line.lstrip().startswith("#") else (None, line)
    line = line.strip()
    try:
        reply = _run(service, line) or {}
        reply["ok"] = True
    except (ValueError, OverflowError, OSError, MemoryError, RuntimeError) as error:
        reply = {"ok": False, "error": str(error) or repr(error)}
    if tag:
        reply["tag"] = tag[1:]
    service.console.write(json.dumps(reply))
    if reply["ok"] and line.lower() == "reset":
        service.sampler.halt()
        sleep_ms(50)  # for the reply to leave
        reset()


def _run(service: "Service", line: str) -> "dict[str, Any] | None":
    name = line.split(" ")[0].lower()
    at = _TABLE.find("\n" + name + " ")
    if at < 0:
        raise ValueError("not a command: `help` lists them, and a line is at most 640 ASCII characters")
    _, module, function, *wanted = _TABLE[at : _TABLE.find("\n", at + 1)].split()
    arguments = line.split(None, len(wanted) or 1)[1:]
    if not sum(1 for word in wanted if word[0] != "[") <= len(arguments) <= len(wanted):
        raise ValueError("use: " + " ".join([name] + wanted))
    for word, given in zip(wanted, arguments):
        if word.strip("[]") in "ID|all FIRST UNIX_MS" and not (given.isdigit() or given == word[3:] == "all"):
            raise ValueError(word.strip("[]") + " must be a whole number")
    if module != service.command_module:
        service.unload("commands")
        service.command_module = module
    try:
        return service.call(module, function, *arguments)
    finally:
        service.command_ms = service.uptime_ms
