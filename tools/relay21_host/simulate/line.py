"""The protected line, and the circuit beside it, as a chain of coupled pi sections in phase coordinates."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from relay21.settings import Settings
from relay21_host.simulate.circuit import Circuit, Phasors, Real

_SECTION_TRAVEL_S = 70e-6  # about 20 km of overhead line, which passes up to 4 kHz
_FEWEST_SECTIONS = 4
_MOST_SECTIONS = 80
_KM_PER_UNIT = {"km": 1.0, "mi": 1.609344}
_NEIGHBOUR_HENRIES_PER_KM = 2e-4 * math.log(2)  # over the outer pair, which is twice as far apart
_DIGITS = 5  # positions are rounded to this, so that no section is vanishingly short


@dataclass(frozen=True)
class Stretch:
    """A part of the line with one construction. The matrices are what a whole line of it would have."""

    end_pu: float
    ohms: Phasors
    farads: Real


def balanced(positive: complex, zero: complex) -> Phasors:
    """The phase matrix that has these sequence values."""
    return np.eye(3, dtype=complex) * positive + (zero - positive) / 3


def at_frequency(ohms: Phasors, settings: Settings, hz: float) -> Phasors:
    """Reactances are stated at the nominal frequency."""
    return np.asarray(ohms.real + 1j * ohms.imag * hz / settings.frequency_hz, dtype=complex)


def node(position_pu: float, circuit: str = "line") -> str:
    return f"{circuit} {round(position_pu, _DIGITS) + 0.0:.{_DIGITS}f}"


def _untransposed_ohms(settings: Settings) -> Phasors:
    """What to add to a transposed line, for conductors evenly spaced in a row. The mean mutual impedance is kept."""
    if settings["line.central_phase"] is None:
        return np.zeros((3, 3), complex)
    km = settings["line.length"] * _KM_PER_UNIT[settings["line.unit"]]
    central = np.array([phase == settings["line.central_phase"] for phase in "ABC"])
    neighbours = np.not_equal.outer(central, central) - 2 / 3 * (1 - np.eye(3))
    return 2j * math.pi * settings.frequency_hz * _NEIGHBOUR_HENRIES_PER_KM * km * neighbours


def stretches(settings: Settings) -> list[Stretch]:
    whole = {key: settings[f"line.{key}"] for key in ("length", "z1_ohm", "z0_ohm", "c1_uf", "c0_uf")}
    sections = settings["line.sections"] or [whole]
    length = sum(section["length"] for section in sections)
    found, end_pu = [], 0.0
    for section in sections:
        share = section["length"] / length
        z1, z0 = (complex(*z) if isinstance(z, list) else z for z in (section["z1_ohm"], section["z0_ohm"]))
        c1 = section.get("c1_uf") or 0.0
        c0 = section.get("c0_uf") or 0.6 * c1
        ohms = balanced(z1, z0) / share + _untransposed_ohms(settings)
        end_pu += share
        found.append(Stretch(round(end_pu, _DIGITS), *_with_parallel(settings, ohms, balanced(c1, c0).real / share)))
    return found


def _with_parallel(settings: Settings, ohms: Phasors, microfarads: Real) -> tuple[Phasors, Real]:
    if settings["parallel.state"] is None:
        return ohms, 1e-6 * microfarads
    z1, z0 = (settings[f"parallel.{key}"] or settings[f"line.{key}"] for key in ("z1_ohm", "z0_ohm"))
    differs = settings["parallel.z1_ohm"] or settings["parallel.z0_ohm"]
    other = balanced(z1, z0) + _untransposed_ohms(settings) if differs else ohms
    mutual = balanced(0, settings["parallel.z0m_ohm"])
    between = balanced(0, -(settings["parallel.c0m_uf"] or 0)).real * microfarads.any()
    return np.block([[ohms, mutual], [mutual, other]]), 1e-6 * np.block(
        [[microfarads, between], [between, microfarads]]
    )


def is_passive(settings: Settings) -> bool:
    """Whether every mode of the line has inductance, and no negative resistance or capacitance."""

    def least(matrix: Real) -> float:
        return float(np.linalg.eigvalsh(matrix).min() / (abs(matrix).max() or 1))

    parts = stretches(settings)
    return all(least(p.ohms.imag) > 1e-9 and min(least(p.ohms.real), least(p.farads)) > -1e-9 for p in parts)


def _positions(parts: list[Stretch], taps: list[float], hz: float) -> list[float]:
    """The ends of the pi sections. Each tap, and each change of construction, is one of them."""
    fixed = sorted({0.0, *(part.end_pu for part in parts), *(round(tap, _DIGITS) for tap in taps)})
    positions = [0.0]
    for start, end in pairwise(fixed):
        part = next(part for part in parts if part.end_pu >= end)
        henries = (part.ohms[0, 0] - part.ohms[0, 1]).imag / (2 * math.pi * hz)
        farads = part.farads[0, 0] - part.farads[0, 1]
        per_line = min(_MOST_SECTIONS, max(_FEWEST_SECTIONS, math.sqrt(abs(henries * farads)) / _SECTION_TRAVEL_S))
        count = math.ceil((end - start) * per_line) if farads else 1
        positions += [round(start + (end - start) * (at + 1) / count, _DIGITS) for at in range(count)]
    return positions


def add_line(circuit: Circuit, settings: Settings, taps: list[float], hz: float) -> None:
    """Adds the nodes `node(0)` to `node(1)`, with one at each tap; and the same for the circuit "parallel"."""
    parts = stretches(settings)
    circuits = ["line"] if settings["parallel.state"] is None else ["line", "parallel"]
    positions = _positions(parts, taps, settings.frequency_hz)
    shunts = {position: np.zeros_like(parts[0].farads) for position in positions}
    for start, end in pairwise(positions):
        part = next(part for part in parts if part.end_pu >= end)
        ports = [(node(start, name), node(end, name)) for name in circuits]
        circuit.add_impedance(f"series {start}", ports, at_frequency(part.ohms, settings, hz) * (end - start), hz)
        for position in (start, end):
            shunts[position] += part.farads * (end - start) / 2
    for position, farads in shunts.items():
        if farads.any():
            circuit.add_capacitance(f"shunt {position}", [node(position, name) for name in circuits], farads)
