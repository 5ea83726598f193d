"""The stretch to patrol: the band, widened by what the tolerances of the data and a long arc can do.

Each cause has a variance, in line lengths squared. All but `waveforms`, `source` and `arc` are settings.
"""

from relay21.locate.line import Line
from relay21.locate.tolerances import SIGMAS


class Stretch:
    """`band` takes the data as exact. `width` is the half-width to patrol, and `cause` its largest part."""

    def __init__(self, band: float, variances: "dict[str, float]") -> None:
        self.band = band
        self.width: float = max(band, SIGMAS * sum(variances.values()) ** 0.5)
        self.cause = max((variance, cause) for cause, variance in variances.items())[1]

    def widen(self, extra: float, cause: str) -> None:
        if extra > self.width:
            self.cause = cause
        self.band, self.width = self.band + extra, self.width + extra


def by_uneven_x1(line: Line, d: float) -> float:
    """More reactance on one side and less on the other looks just like another place, so no fit can show it."""
    return 2 * (line.tolerances.uneven * d * (1 - d)) ** 2


def from_two_ends(line: Line, d: float, band: float, variances: "dict[str, float]") -> Stretch:
    variances["uneven"] += by_uneven_x1(line, d)
    return Stretch(band, variances)
