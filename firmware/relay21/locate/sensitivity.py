"""How the combined estimate depends on the remote source, which one end cannot measure."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.combined import Network

if TYPE_CHECKING:
    from relay21.locate.case import Case


# The remote source changes with every switching: by this factor in size and these radians if set, and if not.
_SET_SOURCE = (1.25, 0.02)
_UNKNOWN_SOURCE = (4, 0.06)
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
    d, network, source = case.result["estimates"].get("combined"), Network(case), case.far_source
    size, angle = _SET_SOURCE if case.settings["sources.remote_z1_ohm"] else _UNKNOWN_SOURCE
    corners = [source * scale * complex(1, turn) for scale in (size, 1 / size) for turn in (angle, -angle)]
    if d is None or not 0 < d < 1:
        case.beyond = _is_beyond(network, corners)
    if d is not None:
        found = _slopes(network, d, [source] + corners)
        unknown = max(abs(impedance.imag / slope) for impedance, slope, _ in found)
        other_place = _second_root(network, d, source, found[0][1]) if 0 < d < 1 else 0
        case.sensitivity = found[0] + (unknown, other_place)
