"""The power system in motion: its sources, breakers and faults, and the signals of each end's instruments."""

import cmath
import math
from functools import partial
from typing import Any

import numpy as np

from relay21_host import frontend
from relay21_host.simulate import instruments, line, network
from relay21_host.simulate.circuit import CLOSED_SIEMENS, STEP_S, Circuit, Real, State
from relay21_host.simulate.engine import Engine
from relay21_host.simulate.scenario import ALL_POLES, ENDS, Fault, Scenario
from relay21_host.simulate.sources import InverterPlant, SwingingMachine
from relay21_host.simulate.switchgear import Arc, Breaker, pole_mask

LEAD_IN_STEPS = round(0.7 / STEP_S)  # steady signals before time 0, for a relay to lock its frequency to
_DRAIN_S = 0.02  # the time constant with which a wound VT discharges a dead line
_NOISE_BAND = 2 * STEP_S * frontend.CORNER_HZ * math.pi / 3  # the part of white noise's power that a relay sees


class Bay:
    """One end's instruments. `signals` has a row for each step, from LEAD_IN_STEPS before time 0."""

    def __init__(self, scenario: Scenario, name: str, circuit: Circuit) -> None:
        self._scenario, self._name = scenario, name
        self._end, self.settings = scenario.ends[name], scenario.settings_at(name)
        vt_node = network.TERMINALS[name] if self._end.vt_side == "line" else f"{name} bus"
        self._nodes, self._blocks, self._to_volts = [f"{name} bus", f"{name} ct"], [], np.eye(3)
        if self._end.vt == "ideal":
            self._nodes.append(vt_node)
        else:
            self._blocks.append(f"{name} cvt")
            circuit.blocks[f"{name} cvt"], self._to_volts = instruments.cvt(
                self._end.vt, vt_node, self.settings.frequency_hz
            )
        self.cts: instruments.CurrentTransformers | None = None
        self._measured = 0

    def start(self, engine: Engine, states: dict[float, State], steps: int) -> None:
        self._meters = [engine.voltmeter(node) for node in self._nodes] + [engine.state_meter(b) for b in self._blocks]
        self._raw = np.zeros((LEAD_IN_STEPS + steps + 1, 6 + self._to_volts.shape[1], 1))
        times_s = np.arange(-LEAD_IN_STEPS, 1) * STEP_S
        for hz, state in states.items():
            parts = [state.volts[node] for node in self._nodes] + [state.blocks[block] for block in self._blocks]
            self._raw[: len(times_s), :, 0] += np.outer(np.exp(2j * np.pi * hz * times_s), np.concatenate(parts)).real

        rated_a, hz = self.settings.rated_current_a, self._scenario.frequency_hz
        if self._end.ct_limit_pu is not None:
            first = network.line_amps(states[hz].volts, self._name) * cmath.exp(2j * math.pi * hz * times_s[0])
            limit_a = self._end.ct_limit_pu * rated_a
            self.cts = instruments.CurrentTransformers(limit_a, self._end.remanence, self.settings.frequency_hz, first)
        self.signals = np.zeros((len(self._raw), 6))
        if self._end.noise_pu:
            rms = np.repeat([self.settings["system.voltage_kv"] * 1000 / math.sqrt(3), rated_a], 3)
            random = np.random.default_rng([self._scenario.seed, ENDS.index(self._name)])
            self.signals += random.standard_normal(self.signals.shape) * rms * self._end.noise_pu / _NOISE_BAND**0.5

    def note(self, step: int) -> None:
        np.concatenate([meter() for meter in self._meters], out=self._raw[LEAD_IN_STEPS + step])

    def measure(self, step: int) -> Real:
        """`signals`, brought up to this step."""
        rows = slice(self._measured, LEAD_IN_STEPS + step + 1)
        raw = self._raw[rows, :, 0]
        if len(raw):
            amps = CLOSED_SIEMENS * (raw[:, :3] - raw[:, 3:6])
            if self.cts:
                self.cts.transform(amps)
            self.signals[rows, :3] += raw[:, 6:] @ self._to_volts.T
            self.signals[rows, 3:] += amps
            self._measured = rows.stop
        return self.signals


class Plant:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.step, self.steps = 0, round(scenario.duration_ms / 1000 / STEP_S)
        self.sequence: list[dict[str, Any]] = []
        circuit = network.build(scenario)
        self.bays = {name: Bay(scenario, name, circuit) for name in ENDS}
        states = circuit.steady_states()
        self.before = states[scenario.frequency_hz]
        self._engine = engine = Engine(circuit, states)
        for bay in self.bays.values():
            bay.start(engine, states, self.steps)

        self.inceptions_s: list[float] = []
        self._arcs: list[Arc] = []
        for number, fault in enumerate(scenario.faults):
            name, port = f"fault {number}", circuit.switches[f"fault {number}"].port
            self.inceptions_s.append(start_s := self._inception_s(fault, port[0]))
            self._arcs.append(Arc(engine, name, port, fault, start_s - STEP_S / 4, self._log_for("network")))
        self.breakers = {name: self._line_breaker(circuit, name) for name in ENDS}
        self._parallel_breakers = [
            self._parallel_breaker(circuit, name) for name, end in scenario.ends.items() if end.switches_parallel
        ]
        self._feeders = [self.breakers[name] for name, end in scenario.ends.items() if end.voltage_pu]
        self._sources: list[InverterPlant | SwingingMachine] = [
            InverterPlant(engine, self.before, scenario, name) for name, end in scenario.ends.items() if end.inverter
        ]
        if scenario.swing:
            self._sources.append(SwingingMachine(engine, circuit, scenario.swing, scenario.frequency_hz))
        self._drain = self._drain_siemens()
        self._drained = 0

    def advance(self, step: int) -> None:
        """Solve up to this step. A switch that changes between two steps does so, in effect, half-way."""
        local, remote = self.breakers.values()
        while self.step < step:
            time_s = (self.step + 0.5) * STEP_S
            for breaker in (local, remote, *self._parallel_breakers):
                breaker.work(time_s)
            for arc in self._arcs:
                arc.work(time_s, self._fed_phases(arc.fault))
            if self._drained != (dead := ALL_POLES & ~(local.live | remote.live)):
                self._drained = dead
                self._engine.set_conductance("drain", self._drain * np.diag(pole_mask(dead)))
            for source in self._sources:
                source.work((self.step + 1) * STEP_S)
            self._engine.step()
            self.step += 1
            for bay in self.bays.values():
                bay.note(self.step)

    def _fed_phases(self, fault: Fault) -> int:
        if fault.on_line:
            feeders = self._feeders
        elif fault.circuit == "parallel" and len(self._parallel_breakers) == len(ENDS):
            feeders = self._parallel_breakers
        else:
            return ALL_POLES
        phases = 0
        for breaker in feeders:
            phases |= breaker.live
        return phases

    def _line_breaker(self, circuit: Circuit, name: str) -> Breaker:
        end, switch = self.scenario.ends[name], f"{name} breaker"
        breaker = Breaker(self._engine, switch, circuit.switches[switch].port, end.closed, self._log_for(name))
        breaker.stuck_closed, breaker.stuck_open = end.stuck_closed, end.stuck_open
        if end.close_at_ms is not None:
            breaker.close_at(end.close_at_ms / 1000)
        if end.open_at_ms is not None:
            breaker.open_at(end.open_at_ms / 1000, end.open_poles)
        return breaker

    def _parallel_breaker(self, circuit: Circuit, name: str) -> Breaker:
        """It has no relay, and works at the scenario's times."""
        end, switch = self.scenario.ends[name], f"{name} parallel"

        def log(what: str) -> None:
            self.log("network", f"parallel circuit, {name} end: {what}")

        breaker = Breaker(self._engine, switch, circuit.switches[switch].port, end.parallel_close_at_ms is None, log)
        if end.parallel_close_at_ms is not None:
            breaker.close_at(end.parallel_close_at_ms / 1000)
        if end.parallel_trip_ms is not None:
            faults = zip(self.scenario.faults, self.inceptions_s, strict=True)
            first_s = min(start_s for fault, start_s in faults if fault.circuit == "parallel")
            breaker.open_at(first_s + end.parallel_trip_ms / 1000)
        return breaker

    def log(self, where: str, what: str, time_s: float | None = None) -> None:
        time_s = (self.step + 0.5) * STEP_S if time_s is None else time_s
        self.sequence.append({"time_ms": round(1000 * time_s, 3), "where": where, "what": what})

    def _log_for(self, where: str) -> "partial[None]":
        return partial(self.log, where)

    def _drain_siemens(self) -> float:
        if not any(end.vt == "ideal" and end.vt_side == "line" for end in self.scenario.ends.values()):
            return 0.0
        farads = np.mean([part.farads[0, 0] for part in line.stretches(self.scenario.settings)])
        return float(farads + 2 * network.STRAY_FARADS) / _DRAIN_S

    def _inception_s(self, fault: Fault, node: str) -> float:
        """The first instant, from the fault's time on, at which its loop's voltage has the angle asked for."""
        time_s, omega = fault.time_ms / 1000, 2 * math.pi * self.scenario.frequency_hz
        if fault.follows:
            time_s += self.inceptions_s[-1]
        if fault.inception_deg is not None:
            volts = [self.before.volts[node]["ABC".index(phase)] for phase in fault.type if phase != "G"]
            loop = volts[0] - volts[1] if len(volts) == 2 else volts[0]
            sine_angle = cmath.phase(loop) + math.pi / 2 + omega * time_s
            time_s += (math.radians(fault.inception_deg) - sine_angle) % (2 * math.pi) / omega
        return (math.floor(time_s / STEP_S + 1e-6) + 0.5) * STEP_S
