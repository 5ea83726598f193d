"""How far a one-ended distance can be wrong: the stretch to patrol, taking the line data as exact."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, aerial, zero

if TYPE_CHECKING:
    from relay21.locate.case import Case


# The phase error that a class 5P CT may have: 60 minutes.
_CT_ANGLE = 0.017
_SIGMAS = 3


def run(case: "Case") -> None:
    if not case.sensitivity:
        return
    d, local, line = case.result["estimates"]["combined"], case.local, case.line
    impedance, slope, current, unknown, other_place = case.sensitivity
    own_share = abs(aerial(case.weights, case.change, I)) * (1.5 if case.earth else 1)
    error_a = local.error_a if local.prefault else local.error_a + 0.02 * own_share
    volts = local.error_v + error_a * (abs(d * line.z1) + abs(impedance * current) / own_share)
    noise = _SIGMAS * (1 if case.earth else 1.4) * volts / abs(current * slope)
    # Heavy load steepens the slope, but only with perfect CTs: allow no more than this end's share of the line.
    angle = _CT_ANGLE
    if local.fault_type[2:] == "G":  # if the two phases' resistances differ, the earth current turns the loop's voltage
        angle += 1.5 * abs(zero(case.change, I)) / own_share
    turned = angle * abs(impedance) / min(abs(slope), abs(line.z1 * own_share / current) * (2 if case.earth else 1))
    # A capacitance that is not set still shortens a long line, by about a third of the square of its angle.
    charging = 0 if line.y1 else abs(d) ** 3 * (line.omega * line.km / 2.5e5) ** 2 / 3
    band = 0.001 + (unknown**2 + noise**2 + turned**2 + charging**2) ** 0.5
    if case.far_open and case.earth and case.settings["parallel.state"] == "in_service":
        # The other circuit's earth current is not known, and may be as large as this one's.
        band += abs(d * case.settings["parallel.z0m_ohm"] / (2 * line.z1 + line.z0))
    ohms = max(0, impedance.real) * abs(current) / own_share * (1 if case.earth else 2)
    case.own_band, case.result["apparent_resistance_ohm"] = max(band, other_place), ohms
