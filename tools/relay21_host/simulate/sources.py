"""Sources that move: a machine that swings, and an inverter plant. Each sets its EMF before every step."""

import cmath
import math
from collections import deque

import numpy as np

from relay21_host.errors import InputError
from relay21_host.simulate.circuit import STEP_S, Circuit, Phasors, Real, State
from relay21_host.simulate.engine import Engine
from relay21_host.simulate.scenario import Scenario, Swing

_ACCELERATION_S = 0.1  # a machine that loses step reaches its slip in this time

# Per unit of an inverter plant's rating
_CEILING_PU = 1.3  # the most voltage that the bridge can make
_REACTIVE_GAIN = 2.0  # current for each unit of dip, as grid codes ask
_LOCKS_ABOVE_PU = 0.2  # under this voltage the phase-locked loop coasts
_LOCK_S = 0.03  # that loop's time constant
_RESPONSE_S = 0.002  # and the current loop's


def nominal_emf(scenario: Scenario) -> Phasors:
    """The peak phasors of a balanced set of 1 per unit."""
    return np.asarray(scenario.peak_volts * np.exp(1j * phase_angles(scenario)))


def phase_angles(scenario: Scenario) -> Real:
    return np.radians([0, -120, 120] if scenario.settings["system.phase_rotation"] == "ABC" else [0, 120, -120])


def swung_radians(swing: Swing, time_s: float) -> float:
    """How much further the remote EMF lags than it did. Its speed never jumps."""
    elapsed_s = max(time_s - swing.start_ms / 1000, 0)
    if swing.peak_deg is not None:
        return math.radians(swing.peak_deg) * math.sin(math.pi * swing.slip_hz * elapsed_s) ** 2
    speeding_s = min(elapsed_s, _ACCELERATION_S)
    return 2 * math.pi * swing.slip_hz * (elapsed_s - speeding_s + speeding_s**2 / (2 * _ACCELERATION_S))


class SwingingMachine:
    """The remote source. It follows the scenario's angle, whatever happens on the line."""

    def __init__(self, engine: Engine, circuit: Circuit, swing: Swing, hz: float) -> None:
        self._swing = swing
        self._emfs = [
            (engine.source_setter("remote emf", at_hz), phasors, round(at_hz / hz))
            for at_hz, phasors in circuit.sources["remote emf"].items()
        ]

    def work(self, time_s: float) -> None:
        if lag := swung_radians(self._swing, time_s):
            for set_emf, phasors, order in self._emfs:
                set_emf(phasors * cmath.rect(1, -order * lag))


def start_inverter(circuit: Circuit, scenario: Scenario, name: str) -> None:
    """Sets the plant's EMF so that it delivers its output in phase with its bus's voltage."""
    hz, unit, inverter = scenario.frequency_hz, nominal_emf(scenario), scenario.ends[name].inverter
    assert inverter
    responses = []
    for emf in (0, 1):
        circuit.sources[f"{name} emf"] = {hz: emf * unit}
        responses.append(np.vdot(unit, circuit.steady_state(hz).volts[f"{name} bus"]) / np.vdot(unit, unit))
    # As the plant sees it, the grid is `open_circuit` behind an impedance in which the output makes `rise`.
    share, drop = responses[1] - responses[0], _impedance_pu(scenario, name) * inverter.output_pu
    open_circuit, rise = responses[0] / (1 - share), drop * share / (1 - share)
    if abs(rise.imag) >= 0.7 * abs(open_circuit):  # 45 degrees, beyond which the voltage soon collapses
        raise InputError(
            f"{scenario.name}: [{name}_end] the grid is too weak to take this inverter's output. "
            "Lower inverter_mva or inverter_output_pu, or make the other source stronger."
        )
    size = rise.real + math.sqrt(abs(open_circuit) ** 2 - rise.imag**2)
    circuit.sources[f"{name} emf"] = {hz: (size + drop) * open_circuit / (size - rise) * unit}


def _impedance_pu(scenario: Scenario, name: str) -> complex:
    end = scenario.ends[name]
    assert end.inverter
    off_nominal = scenario.frequency_hz / scenario.settings.frequency_hz
    return complex(end.z1_ohm.real, end.z1_ohm.imag * off_nominal) / end.inverter.base_ohm


class CycleMean:
    """The mean of the latest cycle of a complex signal."""

    def __init__(self, first_cycle: Phasors) -> None:
        self._values = deque(first_cycle.tolist())
        self._mean = complex(first_cycle.mean())

    def update(self, value: complex) -> complex:
        self._values.append(value)
        self._mean += (value - self._values.popleft()) / len(self._values)
        return self._mean


class InverterPlant:
    """Grid-following. Voltages and currents are space vectors, per unit of its rating, that turn with the system.

    The gain of its current loop stands in the circuit as the source's resistance, so the EMF here is the measured
    voltage plus the drop of the wanted current. The bridge's own voltage is that EMF less the resistance's drop.
    """

    def __init__(self, engine: Engine, before: State, scenario: Scenario, name: str) -> None:
        inverter, hz = scenario.ends[name].inverter, scenario.frequency_hz
        assert inverter
        self._inverter, self._omega, self._impedance = inverter, 2 * math.pi * hz, _impedance_pu(scenario, name)
        self._unit = nominal_emf(scenario)
        self._per_volt = 2 / 3 * self._unit.conj() / scenario.peak_volts**2  # from three phases to a space vector
        self._volts, self._amps = engine.voltmeter(f"{name} bus"), engine.state_meter(f"{name} source")
        self._set_emf = engine.source_setter(f"{name} emf", hz)

        steady = complex(self._per_volt @ before.volts[f"{name} bus"]) / 2
        past_s = np.arange(1 - round(1 / (hz * STEP_S)), 1) * STEP_S
        self._positive = CycleMean(np.full(len(past_s), steady))
        self._negative = CycleMean(steady.conjugate() * np.exp(-2j * self._omega * past_s))
        self._normal_pu, self._angle = cmath.polar(steady)
        self._i1, self._i2 = cmath.rect(inverter.output_pu, self._angle), 0j

    def work(self, time_s: float) -> None:
        """Sets the EMF for the step at `time_s`, from the one before."""
        if time_s <= STEP_S:  # the engine's meters hold nothing until it has made a step
            return
        back = cmath.rect(1, -self._omega * (time_s - STEP_S))
        volts = complex(self._per_volt @ self._volts()[:, 0]) * back
        amps = complex(self._per_volt @ self._amps()[:, 0]) * back * self._inverter.base_ohm
        v1, v2 = self._positive.update(volts), self._negative.update(volts.conjugate() * back**2)
        if abs(v1) > _LOCKS_ABOVE_PU:
            self._angle += math.sin(cmath.phase(v1) - self._angle) * STEP_S / _LOCK_S
        i1, i2 = self._wanted(abs(v1), v2)
        self._i1 += (i1 - self._i1) * STEP_S / _RESPONSE_S
        self._i2 += (i2 - self._i2) * STEP_S / _RESPONSE_S

        negative = (v2 + self._impedance * self._i2) * cmath.rect(1, 2 * self._omega * time_s)
        emf = v1 + self._impedance * self._i1 + negative.conjugate()
        bridge = emf - self._impedance.real * amps
        if abs(bridge) > _CEILING_PU:
            emf -= bridge * (1 - _CEILING_PU / abs(bridge))
        self._set_emf(emf * self._unit)

    def _wanted(self, v1_pu: float, v2: complex) -> tuple[complex, complex]:
        """The two sequence currents. Their sizes add up to the limit at most, and active current gives way first."""
        limit = self._inverter.limit_pu
        reactive, i2 = _REACTIVE_GAIN * (self._normal_pu - v1_pu), 1j * self._inverter.negative_gain * v2
        excess = max((abs(reactive) + abs(i2)) / limit, 1)
        reactive, i2 = reactive / excess, i2 / excess
        active = min(self._inverter.output_pu, math.sqrt(max((limit - abs(i2)) ** 2 - reactive**2, 0)))
        return complex(active, -reactive) * cmath.rect(1, self._angle), i2
