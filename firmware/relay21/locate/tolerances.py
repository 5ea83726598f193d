"""How far the line data and the instrument transformers may be out, and the mismatch that is known."""

import cmath
import math

from relay21.compat import const
from relay21.settings import Settings

SIGMAS = 2  # a tolerance holds 19 times in 20, and so does the stretch to patrol
# Against X1, these vary so many times as much along a route or between the phases.
_EARTH_UNEVENNESS = const(1.5)  # Z0 depends on the soil, the earth wires and other lines nearby
_CAPACITANCE_UNEVENNESS = const(3)  # a central conductor has two neighbours, and an outer one has one
_COUPLING_UNEVENNESS = 1 / 3  # what transposition leaves: about a third of the line stands in one order


class Tolerances:
    """Standard deviations, per unit. A transformer's holds for its ratio, and in radians for its angle.

    `ct_match` and `vt_match` are those of the difference between the two ends' transformers in one phase.
    `remote_corrections` makes each of the far end's six channels read as the local one would.
    """

    def __init__(self, settings: Settings) -> None:
        def sigma(name: str, otherwise: float = 0) -> float:
            percent = settings["tolerances.%s_pct" % name]
            return otherwise if percent is None else percent / 100 / SIGMAS

        self.x1, self.x0, self.resistance = sigma("x1"), sigma("x0"), sigma("resistance")
        self.capacitance, self.uneven = sigma("capacitance"), sigma("uneven")
        self.uneven_earth = _EARTH_UNEVENNESS * self.uneven
        self.uneven_capacitance = _CAPACITANCE_UNEVENNESS * self.uneven
        self.uneven_coupling = _COUPLING_UNEVENNESS * self.uneven
        self.ct, self.vt = sigma("ct"), sigma("vt")
        self.ct_match, self.vt_match = sigma("ct_match", 2**0.5 * self.ct), sigma("vt_match", 2**0.5 * self.vt)
        self.remote_corrections = [
            cmath.rect(100 / (100 + percent), -math.radians(degrees))
            for name in ("mismatch.vt", "mismatch.ct")
            for percent, degrees in settings[name] or [(0, 0)] * 3
        ]
