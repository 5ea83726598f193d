"""A scenario as a circuit:

EMF - source impedance - bus - CT - breaker - line - breaker - CT - bus - source impedance - EMF
"""

import cmath
import math

import numpy as np

from relay21_host.errors import InputError
from relay21_host.simulate import line, sources
from relay21_host.simulate.circuit import CLOSED_SIEMENS, EARTH, Circuit, Phasors, Switch
from relay21_host.simulate.scenario import ENDS, End, Fault, Scenario
from relay21_host.simulate.switchgear import breaker_conductance

STRAY_FARADS = 1e-9  # of the equipment on a bus or a line terminal; it also defines the voltage of an open line
TERMINALS = {"local": line.node(0), "remote": line.node(1)}


def build(scenario: Scenario) -> Circuit:
    """Switches are named `local breaker`, `local parallel`, the same for `remote`, `drain`, and `fault 0` onwards."""
    circuit, settings = Circuit(), scenario.settings
    taps = [fault.position_pu for fault in scenario.faults if 0 <= fault.position_pu <= 1]
    line.add_line(circuit, settings, taps, scenario.frequency_hz)
    for position, (name, end) in enumerate(scenario.ends.items()):
        _add_end(circuit, scenario, name, end)
        if settings["parallel.state"]:
            _add_parallel_end(circuit, scenario, name, line.node(position, "parallel"))
    circuit.switches["drain"] = Switch((TERMINALS["local"], EARTH), np.zeros((3, 3)))
    for number, fault in enumerate(scenario.faults):
        circuit.switches[f"fault {number}"] = Switch((_fault_node(circuit, scenario, fault), EARTH), np.zeros((3, 3)))
    angle_deg = scenario.load_deg if scenario.load_mw is None else _angle_for_power(circuit, scenario, scenario.load_mw)
    _set_sources(circuit, scenario, angle_deg)
    for name, end in scenario.ends.items():
        if end.inverter:
            sources.start_inverter(circuit, scenario, name)
    return circuit


def _add_end(circuit: Circuit, scenario: Scenario, name: str, end: End) -> None:
    hz, bus, terminal = scenario.frequency_hz, f"{name} bus", TERMINALS[name]
    ohms = line.at_frequency(line.balanced(end.z1_ohm, end.z0_ohm), scenario.settings, hz)
    circuit.add_impedance(f"{name} source", [(f"{name} emf", bus)], ohms, hz)
    circuit.add_link(f"{name} ct", (bus, f"{name} ct"))
    circuit.switches[f"{name} breaker"] = Switch((f"{name} ct", terminal), breaker_conductance(np.full(3, end.closed)))
    for node in (bus, terminal):
        circuit.add_capacitance(f"{node} stray", [node], STRAY_FARADS * np.eye(3))


def _add_parallel_end(circuit: Circuit, scenario: Scenario, name: str, terminal: str) -> None:
    end, bus = scenario.ends[name], f"{name} bus" if scenario.settings["parallel.state"] == "in_service" else EARTH
    closed = np.full(3, end.parallel_close_at_ms is None)
    circuit.switches[f"{name} parallel"] = Switch((terminal, bus), breaker_conductance(closed))
    if end.switches_parallel:
        circuit.add_capacitance(f"{terminal} stray", [terminal], STRAY_FARADS * np.eye(3))


def _fault_node(circuit: Circuit, scenario: Scenario, fault: Fault) -> str:
    """A fault past either end lies on a feeder that leaves the bus there, built like the line."""
    if 0 <= fault.position_pu <= 1:
        return line.node(fault.position_pu, fault.circuit)
    settings, hz = scenario.settings, scenario.frequency_hz
    bus, length_pu = (
        ("local bus", -fault.position_pu) if fault.position_pu < 0 else ("remote bus", fault.position_pu - 1)
    )
    ohms = line.balanced(settings["line.z1_ohm"], settings["line.z0_ohm"]) * max(length_pu, 1e-5)
    node = line.node(fault.position_pu, "feeder")
    circuit.add_impedance(node, [(bus, node)], line.at_frequency(ohms, settings, hz), hz)
    return node


def _set_sources(circuit: Circuit, scenario: Scenario, angle_deg: float) -> None:
    turns = sources.phase_angles(scenario)
    for name, lag in zip(ENDS, (0, math.radians(angle_deg)), strict=True):
        peak = scenario.ends[name].voltage_pu * scenario.peak_volts
        circuit.sources[f"{name} emf"] = {
            order * scenario.frequency_hz: peak * size * np.exp(1j * order * (turns - lag))
            for order, size in {1: 1.0, **scenario.harmonics}.items()
        }


def line_amps(volts: dict[str, Phasors], end: str) -> Phasors:
    return CLOSED_SIEMENS * (volts[f"{end} bus"] - volts[f"{end} ct"])


def _angle_for_power(circuit: Circuit, scenario: Scenario, megawatts: float) -> float:
    """The power that enters the line is a constant plus a sinusoid of the angle, so three trials fix it."""
    trials = []
    for angle_deg in (0, 90, 180):
        _set_sources(circuit, scenario, angle_deg)
        volts = circuit.steady_state(scenario.frequency_hz).volts
        trials.append(np.vdot(line_amps(volts, "local"), volts["local bus"]).real / 2e6)
    mean = (trials[0] + trials[2]) / 2
    swing, peak_at = cmath.polar(complex(trials[0] - mean, trials[1] - mean))
    if abs(megawatts - mean) >= swing:
        raise InputError(
            f"{scenario.name}: [load] mw is {megawatts:g}, but these sources can send only {mean - swing:.0f} to "
            f"{mean + swing:.0f} MW over the line. Lower it, or give angle_deg."
        )
    return math.degrees(peak_at - math.acos((megawatts - mean) / swing))
