"""The settings and the calibration in flash, and the commands that show and change them."""

import json

from relay21.compat import TYPE_CHECKING
from relay21.sampling import ad7606, calibration, ring
from relay21.service import files
from relay21.settings import Settings

if TYPE_CHECKING:
    from array import array
    from typing import Any

    from relay21.service.service import Service

SETTINGS = "settings.json"
CALIBRATION = "calibration.json"


def _stored() -> "dict[str, Any]":
    tables = files.read_json(SETTINGS)
    if not isinstance(tables, dict):
        raise ValueError("there are no settings: run relay21 deploy with --settings")
    return tables


def _trim() -> "Any":
    trim = files.read_json(CALIBRATION)
    return calibration.neutral() if trim is None else trim


def load() -> "tuple[Settings, array[int]]":
    return Settings(_stored()), calibration.build(_trim())


def settings(service: "Service") -> "dict[str, Any]":
    """Those in use; or, when the relay refused them, those in flash."""
    return {"settings": service.relay.settings.tables() if service.relay else _stored()}


def change(service: "Service", name: str, text: str) -> "dict[str, Any]":
    tables = _stored()
    table, _, key = name.partition(".")
    try:
        value = json.loads(text)
    except ValueError:
        value = text  # a choice such as polygon needs no quotes
    if not key or not isinstance(tables.setdefault(table, {}), dict):
        raise ValueError("name the setting as table.key, such as zone1.reach_pu")
    if value is None:
        tables[table].pop(key, None)
    else:
        tables[table][key] = value
    files.write(service, SETTINGS, [json.dumps(Settings(tables).tables()).encode()])
    service.restart_needed = True
    return {"restart_needed": True}


def trim(service: "Service", text: "str | None" = None) -> "dict[str, Any]":
    if text is None:
        return {"calibration": _trim(), "mean_counts": _means(service.relay.ring.words) if service.relay else None}
    try:
        given = json.loads(text)
    except ValueError:
        raise ValueError("calibration must be one JSON object")
    own = calibration.build(given)
    files.write(service, CALIBRATION, [text.encode()])
    if service.relay:
        for at in range(ad7606.WEIGHTS, ad7606.WEIGHTS + 18):
            service.sampler.adc.own[at] = own[at]
    else:
        service.restart_needed = True
    return {"calibration": given}


def _means(words: "array[int]") -> "list[float]":
    """Over the whole ring. It holds whole cycles, so it does not matter that the interrupt goes on writing."""
    frames = (len(words) - ring.FIRST_FRAME) // 6
    return [
        (sum(words[at] for at in range(ring.FIRST_FRAME + channel, len(words), 6)) - 0x8000 * frames) / frames
        for channel in range(6)
    ]
