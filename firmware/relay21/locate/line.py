"""The line model that every method shares: distributed sections, in phase coordinates.

Positions are per unit of the length from the local end. The end sections run on past 0 and 1.
"""

import math

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.loops import TURN, I, V, zero
from relay21.locate.tolerances import Tolerances
from relay21.settings import PEAK_VOLTS_PER_KV, Settings

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State

# With evenly spaced conductors, neighbours have 2e-4 ln 2 H/km more mutual inductance than the outer pair.
_SKEW_HENRY_PER_KM = const(1.3862944e-4)
_CABLE_UF_PER_KM = const(0.05)  # no overhead line has this much capacitance, and a cable has no central phase
_MOST_SIEMENS_PER_KM = const(7e-6)  # no overhead line has more charging current
_USUAL_SIEMENS_PER_KM = const(4e-6)
_KM_PER_MILE = const(1.609344)
_FAR_OFF = const(9)  # line lengths: how far the end sections run on


class Line:
    """The settings that the locators need, with impedances and admittances at the measured frequency.

    `z1`, `z0`, `y1` and `y0` are the whole line's. Voltages are peak values to earth, as the phasors are.
    """

    def __init__(self, settings: Settings, frequency_hz: "float | None") -> None:
        frequency_hz = frequency_hz or settings.frequency_hz
        self.omega = 2 * math.pi * frequency_hz
        self.speed = frequency_hz / settings.frequency_hz
        self.nominal_v: float = settings["system.voltage_kv"] * PEAK_VOLTS_PER_KV
        self.rated_a = settings.rated_current_a  # rms
        self.turn = TURN if settings["system.phase_rotation"] == "ABC" else TURN * TURN
        self.km: float = settings["line.length"] * (_KM_PER_MILE if settings["line.unit"] == "mi" else 1)
        central = settings["line.central_phase"]
        self.central = "ABC".index(central) if central else None  # None on a transposed line

        self.sections: list[Section] = []
        self.z1 = self.z0 = self.y1 = self.y0 = 0j
        self._add_sections(settings)
        # A bound on the shunt admittance that holds when the capacitance is not set.
        self.most_y = max(abs(self.y1), _MOST_SIEMENS_PER_KM * self.km)
        self.usual_y = 1j * _USUAL_SIEMENS_PER_KM * self.km

        local, remote = settings["sources.local_z1_ohm"], settings["sources.remote_z1_ohm"]
        self.local_source = None if local is None else self.ohms(local)
        self.remote_source = None if remote is None else self.ohms(remote)
        self.parallel = SecondCircuit(settings, self) if settings["parallel.state"] else None
        self.tolerances = Tolerances(settings)

    def _add_sections(self, settings: Settings) -> None:
        parts = settings["line.sections"] or [{key: settings["line." + key] for key in ("length", "z1_ohm", "z0_ohm")}]
        capacitances = _capacitances(parts, settings["line.c1_uf"] or 0, settings["line.c0_uf"] or 0)
        length = sum(part["length"] for part in parts)
        start = 0.0
        for part, (c1, c0) in zip(parts, capacitances):
            share = part["length"] / length
            z1, z0 = self.ohms(part["z1_ohm"]), self.ohms(part["z0_ohm"])
            y1, y0 = self.siemens(c1), self.siemens(c0)
            overhead = c1 < _CABLE_UF_PER_KM * self.km * share
            skew = 1j * self.omega * _SKEW_HENRY_PER_KM * self.km if overhead else 0
            self.sections.append(Section(start, start + share, z1 / share, z0 / share, y1 / share, y0 / share, skew))
            self.z1, self.z0, self.y1, self.y0 = self.z1 + z1, self.z0 + z0, self.y1 + y1, self.y0 + y0
            start += share

    def ohms(self, setting: "complex | list[float]") -> complex:
        """An impedance setting, at the measured frequency."""
        r, x = setting if isinstance(setting, list) else (setting.real, setting.imag)
        return complex(r, x * self.speed)

    def siemens(self, microfarads: float) -> complex:
        return 1e-6j * self.omega * microfarads

    def spans(self, start: float, stop: float) -> "list[tuple[Section, float]]":
        """The sections on the way from `start` to `stop`, each with the signed length that lies in it."""
        spans = []
        for section in self.sections:
            low = -_FAR_OFF if section is self.sections[0] else section.start
            high = _FAR_OFF if section is self.sections[-1] else section.end
            length = min(max(stop, low), high) - min(max(start, low), high)
            if length:
                spans.append((section, length))
        if stop < start:
            spans.reverse()
        return spans

    def constants(self, start: float, stop: float) -> "list[complex]":
        """Z1, Z0, Y1 and Y0 of the stretch from `start` to `stop`."""
        sums = [0j] * 4
        for section, length in self.spans(start, stop):
            own = section.z1, section.z0, section.y1, section.y0
            sums = [total + length * constant for total, constant in zip(sums, own)]
        return sums

    def z1_at(self, d: float) -> complex:
        """The series impedance just past `d`, per unit of length."""
        section, _ = self.spans(d, d + 1e-3)[0]
        return section.z1

    def carry(self, state: "State", start: float, stop: float, way: int = 1, transposed: bool = False) -> "State":
        """The state at `stop` on a healthy line. `way` is -1 when the currents flow towards the local end."""
        for section, length in self.spans(start, stop):
            length *= way
            if transposed or self.central is None:
                state = section.travel(state, length)
            else:  # Simpson's rule on the small extra drop
                sixth = section.skew * length / 6
                state = section.travel(_skewed(state, self.central, sixth), length / 2)
                state = section.travel(_skewed(state, self.central, 4 * sixth), length / 2)
                state = _skewed(state, self.central, sixth)
        return state

    def position(self, fraction: float, earth: bool = False) -> float:
        """Where a loop has covered this fraction of its reactance: for methods that take the line as uniform."""
        left = fraction * (2 * self.z1 + self.z0 if earth else self.z1).imag
        for section in self.sections:
            reactance = (2 * section.z1 + section.z0 if earth else section.z1).imag
            found = section.start + left / reactance
            left -= reactance * (section.end - section.start)
            if left < 0:
                break
        return found


class Section:
    """A uniform stretch. Its constants are per unit of the line's length; `skew` is the extra mutual of `_skewed`."""

    def __init__(
        self, start: float, end: float, z1: complex, z0: complex, y1: complex, y0: complex, skew: complex
    ) -> None:
        self.start, self.end = start, end
        self.z1, self.z0, self.y1, self.y0, self.skew = z1, z0, y1, y0, skew

    def travel(self, state: "State", length: float) -> "State":
        """The state this much further on, with the phases taken as alike."""
        a1, b1, c1 = two_port(self.z1 * length, self.y1 * length)
        a0, b0, c0 = two_port(self.z0 * length, self.y0 * length)
        v0, i0 = zero(state, V), zero(state, I)
        earth_v = (a0 - a1) * v0 - (b0 - b1) * i0
        earth_i = (a0 - a1) * i0 - (c0 - c1) * v0
        after = list(state)
        for phase in range(3):
            v, i = state[phase], state[I + phase]
            after[phase] = a1 * v - b1 * i + earth_v
            after[I + phase] = a1 * i - c1 * v + earth_i
        return after


class SecondCircuit:
    """The other circuit on the same towers: in service between the same buses, or earthed at both ends."""

    def __init__(self, settings: Settings, line: Line) -> None:
        self.in_service: bool = settings["parallel.state"] == "in_service"
        self.z1 = line.ohms(settings["parallel.z1_ohm"] or settings["line.z1_ohm"])
        own_z0 = settings["parallel.z0_ohm"]
        self.z0 = line.ohms(own_z0 or settings["line.z0_ohm"])
        self.same_z0 = not own_z0  # as this circuit's, section by section
        self.set_mutual_ohms: complex = settings["parallel.z0m_ohm"]  # at the nominal frequency
        self.mutual_z = line.ohms(self.set_mutual_ohms)
        self.mutual_y = -line.siemens(settings["parallel.c0m_uf"] or 0)


def two_port(z: complex, y: complex) -> "tuple[complex, complex, complex]":
    """A, B and C of a uniform line. As series, cosh and sinh hold in single precision and need no capacitance."""
    square = z * y
    cosh = sinh = term = 1 + 0j
    order = 1
    while abs(term) > 1e-6 and order < 30:
        term *= square / (order + 1)
        cosh += term
        order += 2
        term /= order
        sinh += term
    return cosh, z * sinh, y * sinh


def _skewed(state: "State", central: int, mutual: complex) -> "State":
    """The drop across what an untransposed line adds: +1/3 of `mutual` between neighbours, -2/3 between the outer."""
    left, right = (central + 1) % 3, (central + 2) % 3
    mutual /= 3
    after = list(state)
    after[central] -= mutual * (state[I + left] + state[I + right])
    after[left] -= mutual * (state[I + central] - 2 * state[I + right])
    after[right] -= mutual * (state[I + central] - 2 * state[I + left])
    return after


def _capacitances(parts: "list[Any]", c1_uf: float, c0_uf: float) -> "list[tuple[float, float]]":
    """Each section's C1 and C0. Sections that state none share what is left of the whole line's, by length."""
    left = max(0, c1_uf - sum(part.get("c1_uf") or 0 for part in parts))
    unstated = sum(part["length"] for part in parts if not part.get("c1_uf"))
    ratio = c0_uf / c1_uf if c0_uf and c1_uf else 1
    c1s = [part.get("c1_uf") or left * part["length"] / unstated for part in parts]
    return [(c1, part.get("c0_uf") or c1 * ratio) for c1, part in zip(c1s, parts)]
