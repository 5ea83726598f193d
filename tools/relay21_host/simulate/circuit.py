"""A three-phase circuit as plain data, and its steady state. Every node has three conductors."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[Any]  # of floats
Phasors = NDArray[np.complex128]
Port = tuple[str, str]

EARTH = "earth"
STEP_S = 50e-6
CLOSED_SIEMENS = 1e4
LEAK_SIEMENS = 1e-9  # across every switch, because the engine wants a resistance
# Each inductance has a resistor across it, and each capacitance one in series, with this time constant. Without them
# the trapezoidal rule rings for ever after a switch has opened.
DAMPING_S = 5e-6


@dataclass
class Block:
    """x' = a x + b v and i = c x + d v, where v is across the ports and i flows through them."""

    ports: list[Port]
    a: Real
    b: Real
    c: Real
    d: Real


@dataclass
class Switch:
    port: Port
    conductance: Real


@dataclass
class State:
    """Peak phasors at one frequency: of each node's voltages, and of each block's x."""

    volts: dict[str, Phasors]
    blocks: dict[str, Phasors]

    def across(self, ports: list[Port]) -> Phasors:
        return np.concatenate([self.volts[start] - self.volts[end] for start, end in ports])


@dataclass
class Circuit:
    """`sources` holds, for each driven node, its peak phasors at each frequency."""

    blocks: dict[str, Block] = field(default_factory=dict)
    switches: dict[str, Switch] = field(default_factory=dict)
    sources: dict[str, dict[float, Phasors]] = field(default_factory=dict)

    def add_impedance(self, name: str, ports: list[Port], ohms: Phasors, hz: float) -> None:
        """Coupled R and L, trimmed so that with their damping they have exactly `ohms` at `hz`."""
        omega = 2 * math.pi * hz
        admittance = np.linalg.inv(ohms)
        # Damping is a loss, so it may take no more than a part of the resistance that there is.
        least_r_over_x = np.linalg.eigvals(np.linalg.solve(ohms.imag, ohms.real)).real.min()
        damping = -admittance.imag * min(omega * DAMPING_S, max(least_r_over_x, 0) / 2)
        series = np.linalg.inv(admittance - damping)
        per_henry = np.linalg.inv(series.imag / omega)
        self.blocks[name] = Block(ports, -per_henry @ series.real, per_henry, np.eye(len(ohms)), damping)

    def add_capacitance(self, name: str, nodes: list[str], farads: Real) -> None:
        rate = np.eye(len(farads)) / DAMPING_S
        self.blocks[name] = Block([(node, EARTH) for node in nodes], -rate, rate, -farads @ rate, farads @ rate)

    def add_link(self, name: str, port: Port) -> None:
        """A switch that is closed."""
        self.switches[name] = Switch(port, CLOSED_SIEMENS * np.eye(3))

    def nodes(self) -> list[str]:
        ports = [port for block in self.blocks.values() for port in block.ports]
        ports += [switch.port for switch in self.switches.values()]
        return list(dict.fromkeys(node for port in ports for node in port if node != EARTH))

    def steady_states(self) -> dict[float, State]:
        return {hz: self.steady_state(hz) for hz in {hz for source in self.sources.values() for hz in source}}

    def steady_state(self, hz: float) -> State:
        """The state that the trapezoidal rule settles to, so that a run which starts from it has no transient."""
        s = 2j / STEP_S * math.tan(math.pi * hz * STEP_S)
        rows = {node: np.arange(3) + 3 * at for at, node in enumerate([*self.nodes(), EARTH])}
        gains = {name: np.linalg.solve(s * np.eye(len(b.a)) - b.a, b.b) for name, b in self.blocks.items()}
        branches = [(block.ports, block.c @ gains[name] + block.d) for name, block in self.blocks.items()]
        branches += [([one.port], one.conductance + LEAK_SIEMENS * np.eye(3)) for one in self.switches.values()]
        matrix = np.zeros((3 * len(rows), 3 * len(rows)), complex)
        for ports, admittance in branches:
            ends = np.concatenate([rows[port[side]] for side in (0, 1) for port in ports])
            np.add.at(matrix, np.ix_(ends, ends), np.kron([[1, -1], [-1, 1]], admittance))

        volts = np.zeros(len(matrix), complex)
        for node, source in self.sources.items():
            volts[rows[node]] = source.get(hz, 0)
        free = np.concatenate([at for node, at in rows.items() if node != EARTH and node not in self.sources])
        volts[free] = np.linalg.solve(matrix[np.ix_(free, free)], -(matrix @ volts)[free])
        state = State({node: volts[at] for node, at in rows.items()}, {})
        state.blocks = {name: gains[name] @ state.across(block.ports) for name, block in self.blocks.items()}
        return state
