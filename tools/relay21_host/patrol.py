"""A location in words, with no more digits than its stretch to patrol earns."""

import math
from typing import Any, NamedTuple

CAUSES = {
    "x1": "the tolerance of X1",
    "x0": "the tolerance of X0",
    "resistance": "the tolerance of the line's resistance",
    "capacitance": "the tolerance of the line's capacitance",
    "uneven": "the line's unevenness",
    "ct": "the tolerance of the CTs",
    "vt": "the tolerance of the VTs",
    "source": "the unknown infeed at the far end",
    "waveforms": "noise and transients in the record",
    "arc": "the arc",
    "method": "the method that was forced",
}
_MOST_DECIMALS = 3


class Figures(NamedTuple):
    """As text. `width` is empty where there is no stretch, as in a report of Eq. 13 alone."""

    middle: str
    width: str
    low: str
    high: str

    def __str__(self) -> str:
        return f"{self.middle} +/- {self.width}" if self.width else self.middle


def figures(answer: dict[str, Any], length: float) -> Figures:
    """On a line of this length; 100 gives percent. The width has two digits, and is rounded up."""
    middle, width = answer["distance_pu"] * length, (answer.get("patrol_pu") or 0) * length
    if not width:
        return Figures(f"{middle:z.1f}", "", "", "")
    decimals = min(max(1 - math.floor(math.log10(width)), 0), _MOST_DECIMALS)
    width = math.ceil(round(width * 10**decimals, 6)) / 10**decimals
    low, high = (min(max(end, 0), length) for end in (middle - width, middle + width))
    return Figures(*(f"{value:z.{decimals}f}" for value in (middle, width, low, high)))


def in_unit(answer: dict[str, Any]) -> Figures:
    """In the line's own unit. An answer gives the line's length only as the ratio of its two distances."""
    return figures(answer, answer["distance"] / answer["distance_pu"] if answer["distance_pu"] else 0)


def cause(answer: dict[str, Any]) -> str:
    return f"mostly from {CAUSES[answer['patrol_cause']]}" if answer.get("patrol_cause") in CAUSES else ""
