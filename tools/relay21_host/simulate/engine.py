"""Runs a Circuit in DPsim, one step at a time. Nothing else in the package knows the engine."""

import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from relay21_host.errors import InputError, require
from relay21_host.simulate.circuit import EARTH, LEAK_SIEMENS, STEP_S, Block, Circuit, Phasors, Real, State

_SOURCE_SCALE = math.sqrt(1.5)  # DPsim's sources are set in rms volts between phases


def load_dpsim() -> Any:
    if sys.platform == "darwin":
        hint = "DPsim has no macOS wheel: use Linux or Windows, or build DPsim from its source."
        try:
            return require("dpsimpy", "simulate")
        except InputError:
            raise InputError(hint) from None
    return require("dpsimpy", "simulate")


@contextmanager
def _quiet(dpsim: Any) -> Iterator[None]:
    """Whatever its log level, DPsim makes a log folder and writes to standard error while it sets up."""
    folder_before = dpsim.Logger.get_log_dir()
    with tempfile.TemporaryDirectory(prefix="relay21-", ignore_cleanup_errors=True) as folder:
        dpsim.Logger.set_log_dir(folder)
        standard_error = os.dup(2)
        try:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
                yield
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
            dpsim.Logger.set_log_dir(folder_before)


class Engine:
    """Starts at time 0 in the sum of `states`. Each `step` solves the circuit STEP_S later."""

    def __init__(self, circuit: Circuit, states: dict[float, State]) -> None:
        self._dpsim = load_dpsim()
        self._off = self._dpsim.LogLevel.off
        self._nodes: dict[str, Any] = {}
        self._emfs: dict[tuple[str, float], Any] = {}
        self._toggle = self._switched = False
        with _quiet(self._dpsim):
            self._blocks = {name: self._block(at, block) for at, (name, block) in enumerate(circuit.blocks.items())}
            self._switches = {name: self._switch(name, *switch.port) for name, switch in circuit.switches.items()}
            for name, switch in circuit.switches.items():
                self.set_conductance(name, switch.conductance)
            # The engine rebuilds its matrix when any switch changes state. This one does so on behalf of them all.
            self._trigger = self._switch("trigger", next(iter(circuit.sources)), EARTH)
            self._set_trigger()
            parts = [*self._blocks.values(), *self._switches.values(), self._trigger, *self._sources(circuit)]
            self._simulation = self._start(parts, min(states))
        for name, block in circuit.blocks.items():
            x = np.sum([state.blocks[name].real for state in states.values()], axis=0)
            volts = np.sum([state.across(block.ports).real for state in states.values()], axis=0)
            self._blocks[name].attr("x").set(x[:, None])
            self._blocks[name].attr("v_intf").set(volts[:, None])

    def step(self) -> None:
        if self._switched:
            self._toggle, self._switched = not self._toggle, False
            self._set_trigger()
        self._simulation.next()

    def set_conductance(self, switch: str, siemens: Real) -> None:
        ohms = np.linalg.inv(siemens + LEAK_SIEMENS * np.eye(3))
        self._switches[switch].set_parameters(ohms, ohms, False)
        self._switched = True

    def source_setter(self, node: str, hz: float) -> Callable[[Phasors], None]:
        """A function that gives the node's source at this frequency new peak phasors, referred to time 0."""
        reference = self._emfs[node, hz].attr("V_ref")
        return lambda phasors: reference.set(_SOURCE_SCALE * phasors[:, None])

    def voltmeter(self, node: str) -> Callable[[], Real]:
        """A function that returns the node's voltages, as a column."""
        return self._nodes[node].attr("v").get if node != EARTH else lambda: np.zeros((3, 1))

    def state_meter(self, block: str) -> Callable[[], Real]:
        return self._blocks[block].attr("x").get

    def _set_trigger(self) -> None:
        self._trigger.set_parameters(np.eye(3) / LEAK_SIEMENS, np.eye(3) / LEAK_SIEMENS, self._toggle)

    def _node(self, name: str) -> Any:
        if name == EARTH:
            return self._dpsim.emt.SimNode.gnd
        if name not in self._nodes:
            # DPsim keeps a logger for every name that it has seen, so the names repeat from run to run.
            self._nodes[name] = self._dpsim.emt.SimNode(f"node{len(self._nodes)}", self._dpsim.PhaseType.ABC)
        return self._nodes[name]

    def _block(self, number: int, block: Block) -> Any:
        kinds = self._dpsim.emt.ph3
        kind = kinds.GenericTwoTerminalVTypeSSN if len(block.ports) == 1 else kinds.GenericFourTerminalVTypeSSN
        part = kind(f"block{number}", self._off)
        part.set_parameters(block.a, block.b, block.c, block.d)
        part.connect([self._node(port[side]) for side in (1, 0) for port in block.ports])
        return part

    def _switch(self, name: str, start: str, end: str) -> Any:
        part = self._dpsim.emt.ph3.Switch(name, self._off)
        part.connect([self._node(end), self._node(start)])
        return part

    def _sources(self, circuit: Circuit) -> Iterator[Any]:
        """One source for each frequency, in series."""
        for node, spectrum in circuit.sources.items():
            taps = [EARTH, *(f"{node} {at}" for at in range(1, len(spectrum))), node]
            for at, (hz, phasors) in enumerate(spectrum.items()):
                part = self._emfs[node, hz] = self._dpsim.emt.ph3.VoltageSource(f"{node} source {at}", self._off)
                part.set_parameters(_SOURCE_SCALE * phasors[:, None], hz)
                part.connect([self._node(taps[at]), self._node(taps[at + 1])])
                yield part

    def _start(self, parts: list[Any], hz: float) -> Any:
        simulation = self._dpsim.Simulation("relay21", self._off)
        simulation.set_system(self._dpsim.SystemTopology(hz, list(self._nodes.values()), parts))
        simulation.set_domain(self._dpsim.Domain.EMT)
        simulation.set_time_step(STEP_S)
        simulation.set_final_time(1e6)
        simulation.do_split_subnets(False)
        simulation.do_system_matrix_recomputation(True)
        simulation.start()
        return simulation
