"""The settings and the calibration in flash, and the commands that show and change them."""

import json

from relay21.compat import TYPE_CHECKING, const
from relay21.sampling import ad7606, calibration, ring
from relay21.service import files
from relay21.settings import Settings

if TYPE_CHECKING:
    from array import array

    from relay21.service.service import Service
    from relay21.service.storage import Json

SETTINGS = "settings.json"
CALIBRATION = "calibration.json"
RECORD_SLOTS = const(2)  # one to record a second fault while the first is analysed
_WEIGHT_WORDS = const(18)  # two taps and a bias for each channel


def _stored() -> "Json":
    tables = files.read_json(SETTINGS)
    if not isinstance(tables, dict):
        raise ValueError("there are no settings: run relay21 deploy with --settings")
    return tables


def _trim() -> object:
    trim = files.read_json(CALIBRATION)
    return calibration.neutral() if trim is None else trim


def load() -> "tuple[Settings, array[int]]":
    """The settings, and the ADC driver's weights."""
    return Settings(_stored()), calibration.build(_trim())  # type: ignore[arg-type]


def tables_in_use(service: "Service") -> "Json":
    """Or, when the relay refused its settings, those in flash."""
    return service.relay.settings.tables() if service.relay else _stored()


def change_setting(service: "Service", name: str, text: str) -> None:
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


def show_calibration(service: "Service") -> "Json":
    return {"calibration": _trim(), "mean_counts": _means(service.relay.ring.words) if service.relay else None}


def calibrate(service: "Service", text: str) -> "Json":
    """Store a calibration, and use it at once."""
    try:
        given = json.loads(text)
    except ValueError:
        raise ValueError("calibration must be one JSON object")
    weights = calibration.build(given)
    service.stand_down()  # a step in the weights would look like a fault
    files.write(service, CALIBRATION, [text.encode()])
    adc = service.sampler.adc
    if adc and service.relay:
        for at in range(ad7606.WEIGHTS, ad7606.WEIGHTS + _WEIGHT_WORDS):
            adc.own[at] = weights[at]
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
