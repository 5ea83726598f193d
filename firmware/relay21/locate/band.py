"""How far a one-ended distance can be wrong: the stretch to patrol, taking the line data as exact."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.combined import Network, likely_source
from relay21.locate.loops import I, aerial, zero

if TYPE_CHECKING:
    from relay21.locate.case import Case


# The remote source changes with every switching: by this factor in size and these radians if set, and if not.
_SET_SOURCE = (1.25, 0.02)
_UNKNOWN_SOURCE = (4, 0.06)
# The phase error that a class 5P CT may have: 60 minutes.
_CT_ANGLE = 0.017
_SIGMAS = 3
_STEP = 0.02


def _slopes(network: Network, d: float, sources: "list[complex]") -> "list[tuple[complex, float, complex]]":
    """For each source: the fault's impedance at `d`, how fast its reactance changes there, and the fault current."""
    pairs = zip(network.at_fault(d, sources), network.at_fault(d - _STEP, sources))
    return [(v / i, (v / i - v_before / i_before).imag / _STEP, i) for (v, i), (v_before, i_before) in pairs]


def _second_root(network: Network, d: float, source: complex, slope: float) -> float:
    """How far away another place on the line explains the same measurement, or 0."""
    for end in (0, 1):
        if abs(end - d) > _STEP:
            voltage, current = network.at_fault(end, [source])[0]
            if (voltage / current).imag * slope * (end - d) < 0 < (voltage / current).real:
                return abs(end - d)
    return 0


def _is_beyond(network: Network, sources: "list[complex]") -> bool:
    """With every source, what is left at the far bus is too inductive to be a fault's resistance."""
    return all((v / i).imag > 0.5 * abs((v / i).real) for v, i in network.at_fault(1, sources))


def run(case: "Case") -> None:
    d = case.result["estimates"].get("combined")
    local, line = case.local, case.line
    network, source = Network(case), likely_source(case)
    size, angle = _SET_SOURCE if case.settings["sources.remote_z1_ohm"] else _UNKNOWN_SOURCE
    corners = [source * scale * complex(1, turn) for scale in (size, 1 / size) for turn in (angle, -angle)]
    if d is None or not 0 < d < 1:
        case.beyond = _is_beyond(network, corners)
    if d is None:
        return
    found = _slopes(network, d, [source] + corners)
    impedance, slope, current = found[0]
    unknown = max(abs(other.imag / other_slope) for other, other_slope, _ in found)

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
    if network.unknown_coupling and case.earth:  # the other circuit may carry as much earth current as this one
        band += abs(d * case.settings["parallel.z0m_ohm"] / (2 * line.z1 + line.z0))
    if 0 < d < 1:
        band = max(band, _second_root(network, d, source, slope))
    ohms = max(0, impedance.real) * abs(current) / own_share * (1 if case.earth else 2)
    case.own_band, case.result["apparent_resistance_ohm"] = band, ohms
