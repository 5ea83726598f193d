"""Units as recorders spell them."""

import re
import unicodedata
from typing import NamedTuple

UNITS = {
    "voltage": {"V": 1.0, "kV": 1e3, "mV": 1e-3},
    "current": {"A": 1.0, "kA": 1e3, "mA": 1e-3},
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
}
_WORDS = (
    ("kilo|^к|千", "k"),
    ("milli|^мили|^м|毫", "m"),
    ("micro|μ", "u"),
    ("nano", "n"),
    ("volts?|вольт|в|伏特?", "v"),
    ("amp(?:[eè]res?|s)?|ампер|а|安培?", "a"),
    ("sec(?:ond)?s?|sek|с|秒", "s"),
)
_QUALIFIER = re.compile(r"(?<=[va])[_.-]*\(?(?:peak|pk|ac|pri|prim|primary|sec|secondary)\.?\)?$")


class Unit(NamedTuple):
    kind: str
    factor: float


_BY_SYMBOL = {symbol.lower(): Unit(kind, factor) for kind in UNITS for symbol, factor in UNITS[kind].items()}


def parse_unit(text: str) -> Unit | None:
    """None for anything but volts, amperes and seconds. Of `V/kV`, the first is the secondary's unit."""
    word = unicodedata.normalize("NFKC", text).strip(" []()\"'").replace(" ", "").lower().replace("мк", "u")
    if re.fullmatch("[вv]/[кk][вv]|[аa]/[кk][аa]", word):
        word = word[0]
    word = _QUALIFIER.sub("", word)
    for pattern, letter in _WORDS:
        word = re.sub(pattern, letter, word)
    return _BY_SYMBOL.get(word)


def is_per_unit(text: str) -> bool:
    return text.lower().replace(".", "").strip() in ("pu", "ое")
