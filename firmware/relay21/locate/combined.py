"""Every one-ended correction at once: distributed sections, untransposed phases, sources and a second circuit.

Carry the change that the fault made to the far end, as if the line were healthy. It does not suit the source there,
and the fault current is whatever makes it suit. That is the distribution factor of Izykowski's Eq. 6 on the full line
model, with the local source measured instead of set.
"""

from relay21.compat import TYPE_CHECKING
from relay21.locate.line import two_port
from relay21.locate.loops import I, V, aerial, loop
from relay21.transient import call

if TYPE_CHECKING:
    from relay21.locate.case import Case


class Network:
    """The line as the local end sees it during the fault."""

    def __init__(self, case: "Case") -> None:
        self._case = case
        settings, line = case.settings, case.line
        healthy = line.carry(case.state if case.far_open else case.change, 0, 1)
        self._far_v, self._far_i = aerial(case.weights, healthy, V), aerial(case.weights, healthy, I)
        self._other_y = 0j
        # With this circuit open at the far end, nothing ties the other's current to what is measured here.
        coupled = settings["parallel.state"]
        if case.far_open and coupled == "in_service":
            coupled = None
        if coupled == "in_service":  # as a Norton source at the far bus
            a, b, _ = two_port(line.ohms(settings["parallel.z1_ohm"] or settings["line.z1_ohm"]), line.y1)
            self._other_y = a / b
            self._far_i += aerial(case.weights, case.change, V) / b
        self._coupled = case.earth and coupled and call("locate.double_circuit", "DoubleCircuit", case)
        pattern = [1 / share if share else 0 for share in case.weights]
        self._one_amp = [0, 0, 0] + [amps / loop(case.weights, pattern, 0) for amps in pattern]

    def at_fault(self, d: float, sources: "list[complex]") -> "list[tuple[complex, complex]]":
        """The loop's voltage and fault current, for a fault at `d` and each of these remote sources."""
        case = self._case
        state = case.line.carry(case.state, 0, d)
        drawn = case.line.carry(self._one_amp, d, 1)
        drawn_v, drawn_i = aerial(case.weights, drawn, V), aerial(case.weights, drawn, I)
        found = []
        for source in sources:
            y = 1 / source + self._other_y
            current = (self._far_i - y * self._far_v) / (drawn_i - y * drawn_v)
            if self._coupled:
                voltage = aerial(case.weights, state, V) + self._coupled.voltage(d, current)
            else:
                voltage = loop(case.weights, state, V)
            found.append((voltage, current))
        return found


def run(case: "Case") -> None:
    network, source = Network(case), case.far_source

    def impedance(d: float) -> complex:
        voltage, current = network.at_fault(d, [source])[0]
        return voltage / current

    d, ohms = case.resistive_point(impedance)
    case.record("combined", d, ohms if case.far_open or case.settings["sources.remote_z1_ohm"] else None)
