"""Files that survive a power cut: each is written under another name, then renamed in one step."""

import json
import os

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable

    from relay21.service.service import Service

_TEMPORARY = "writing.tmp"


def read_json(path: str) -> object:
    """None when there is no such file. Of a record, only the first line is JSON."""
    try:
        with open(path, "rb") as stream:
            text = stream.readline() if path.endswith(".rec") else stream.read()
    except OSError:
        return None
    try:
        return json.loads(text)
    except ValueError:
        raise ValueError(path + " is damaged: erase it if it is an event, or else deploy or calibrate again")


def write(service: "Service", path: str, pieces: "Iterable[bytes]") -> None:
    """If protection has to stop for this, it starts again by itself once the command has finished."""
    service.allow_flash_write()
    try:
        with open(_TEMPORARY, "wb") as stream:
            for piece in pieces:
                stream.write(piece)
                service.supervise()
        os.rename(_TEMPORARY, path)
    except OSError as error:
        raise ValueError("could not write %s (%s): if the flash is full, download and erase old events" % (path, error))
    finally:
        sync(service)


def sync(service: "Service") -> None:
    """An STM32 would otherwise flush its sector cache some seconds later, with protection on."""
    if hasattr(os, "sync"):
        os.sync()
    service.supervise()
