"""An exact steady-state solution of a faulted line in phase coordinates, which shares nothing with the firmware.

Each stretch of line is the matrix exponential of the telegrapher's equations, and the network is solved by nodes.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from relay21.locate.measurement import Measurement
from relay21.settings import Settings

TYPES = "AG BG CG AB BC CA ABG BCG CAG ABC".split()


def polar(size, degrees):
    return cmath.rect(size, math.radians(degrees))


def balanced(positive, zero):
    return np.eye(3) * positive + np.ones((3, 3)) * (zero - positive) / 3


def pair(ohms):
    return [ohms.real, ohms.imag]


@dataclass(frozen=True)
class Section:
    """Ohms and microfarads per km. The default is Izykowski's line."""

    km: float = 120
    z1: complex = 0.0275 + 0.31513j
    z0: complex = 0.275 + 1.0265j
    c1: float = 0.013
    c0: float = 0.0085


@dataclass(frozen=True)
class Grid:
    sections: tuple = (Section(),)
    hz: float = 50
    kv: float = 400
    sources: tuple = (1.312 + 15j, 2.624 + 30j)
    source_zero_ratio: float = 1.78
    load_deg: float = 10
    central: str | None = None
    parallel: str | None = None
    other_scale: float = 1  # the second circuit's impedances, against the first's
    z0m: complex = 0.2 + 0.6283j
    c0m: float = 0.005
    rotation: str = "ABC"
    off_nominal: float = 1

    @property
    def km(self):
        return sum(section.km for section in self.sections)

    def settings(self, sources=True, capacitance=True, **line):
        parts = [
            {"length": s.km, "z1_ohm": pair(s.z1 * s.km), "z0_ohm": pair(s.z0 * s.km)}
            | ({"c1_uf": s.c1 * s.km, "c0_uf": s.c0 * s.km} if capacitance else {})
            for s in self.sections
        ]
        whole = {key: np.sum([part[key] for part in parts], axis=0).tolist() for key in parts[0]}
        whole |= {"sections": parts} if len(parts) > 1 else {}
        whole |= {"central_phase": self.central} if self.central else {}
        system = {"frequency_hz": self.hz, "voltage_kv": self.kv, "vt_ratio": 3000, "ct_ratio": 1000}
        tables = {"system": system | {"ct_secondary_a": 1, "phase_rotation": self.rotation}, "line": whole | line}
        if sources:
            tables["sources"] = {"local_z1_ohm": pair(self.sources[0]), "remote_z1_ohm": pair(self.sources[1])}
        if self.parallel:
            tables["parallel"] = {
                "state": self.parallel,
                "z0m_ohm": pair(self.z0m * self.km),
                "c0m_uf": self.c0m * self.km * capacitance,
            }
            if self.other_scale != 1:
                tables["parallel"] |= {key: [self.other_scale * x for x in whole[key]] for key in ("z1_ohm", "z0_ohm")}
        return Settings(tables)

    def without_capacitance(self):
        return replace(self, sections=tuple(replace(s, c1=0, c0=0) for s in self.sections), c0m=0)

    def _at_frequency(self, ohms):
        return np.real(ohms) + 1j * np.imag(ohms) * self.off_nominal

    def _per_km(self, section):
        omega = 2 * math.pi * self.hz
        z, c = balanced(section.z1, section.z0), balanced(section.c1, section.c0)
        if self.central:  # conductors in a row, 9 m apart
            place = np.roll([0.0, 9.0, -9.0], "ABC".index(self.central))
            apart = ~np.eye(3, dtype=bool)
            mutual = -1j * omega * 2e-4 * np.log(abs(place[:, None] - place) + np.eye(3))
            z = z + apart * (mutual - mutual[apart].mean())
        if self.parallel:
            z = np.block([[z, balanced(0, self.z0m)], [balanced(0, self.z0m), z * self.other_scale]])
            c = np.block([[c, balanced(0, -self.c0m)], [balanced(0, -self.c0m), c]])
        return self._at_frequency(z), 1e-6j * omega * self.off_nominal * c

    def _admittance(self, start, stop):
        """The nodal matrix of the stretch between two distances in km."""
        size = 6 if self.parallel else 3
        chain, edge = np.eye(2 * size), 0
        for section in self.sections:
            km = max(0, min(stop, edge + section.km) - max(start, edge))
            z, y = self._per_km(section)
            chain = chain @ expm(np.block([[0 * z, z], [y, 0 * y]]) * km)
            edge += section.km
        a, b, c, d = chain[:size, :size], chain[:size, size:], chain[size:, :size], chain[size:, size:]
        inverse = np.linalg.inv(b)
        return np.block([[d @ inverse, c - d @ inverse @ a], [-inverse, inverse @ a]])

    def solve(self, faults=()):
        """Both ends' six peak phasors. A fault is (type, distance, ohms); at a distance of 1 it is on the far bus."""
        places = sorted({0, 1} | {d for _, d, _ in faults})
        size, last = (6 if self.parallel else 3), len(places) - 1
        nodes = [np.arange(size) + size * k for k in range(last + 1)]
        earth = size * (last + 1)
        if self.parallel:
            for end in (nodes[0], nodes[last]):
                end[3:] = end[:3] if self.parallel == "in_service" else earth
        matrix, injected = np.zeros((earth + 1, earth + 1), complex), np.zeros(earth + 1, complex)
        stretches = [self._admittance(a * self.km, b * self.km) for a, b in zip(places, places[1:], strict=False)]
        for k, stretch in enumerate(stretches):
            both = np.r_[nodes[k], nodes[k + 1]]
            np.add.at(matrix, np.ix_(both, both), stretch)
        order = np.array([0, -120, 120] if self.rotation == "ABC" else [0, 120, -120])
        for end, source, degrees in zip((0, last), self.sources, (0, -self.load_deg), strict=True):
            y = np.linalg.inv(self._at_frequency(balanced(source, source * self.source_zero_ratio)))
            matrix[np.ix_(nodes[end][:3], nodes[end][:3])] += y
            injected[nodes[end][:3]] += y @ (self.kv * 816.4966 * np.exp(1j * np.radians(order + degrees)))
        for kind, d, ohms in faults:
            at = nodes[places.index(d)][:3]
            matrix[np.ix_(at, at)] += fault_admittance(kind, max(ohms, 1e-6))
        used = np.flatnonzero(abs(matrix).sum(axis=0)[:earth])
        volts = np.zeros(earth + 1, complex)
        volts[used] = np.linalg.solve(matrix[np.ix_(used, used)], injected[used])
        near = stretches[0] @ volts[np.r_[nodes[0], nodes[1]]]
        far = stretches[-1] @ volts[np.r_[nodes[last - 1], nodes[last]]]
        return np.r_[volts[nodes[0][:3]], near[:3]], np.r_[volts[nodes[last][:3]], far[size : size + 3]]

    def measurements(self, kind, d, ohms, clock_deg=0, also=()):
        ends = zip(self.solve([(kind, d, ohms), *also]), self.solve(), (1, polar(1, -clock_deg)), strict=True)
        hz = self.hz * self.off_nominal
        return [Measurement((f * turn).tolist(), (p * turn).tolist(), kind, frequency_hz=hz) for f, p, turn in ends]


def fault_admittance(kind, ohms):
    """`ohms` is to earth for one phase, else between phases. Two phases reach earth through as much again."""
    legs = np.array([phase in kind for phase in "ABC"], float)
    if legs.sum() == 1:
        return np.diag(legs / ohms)
    legs *= 2 / ohms
    return np.diag(legs) - np.outer(legs, legs) / (legs.sum() + ("G" in kind) / ohms)
