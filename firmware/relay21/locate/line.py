"""The line model that every method shares: distributed sections, in phase coordinates.

Positions are per unit of the length from the local end. The end sections run on past 0 and 1.
"""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, zero

if TYPE_CHECKING:
    from relay21.locate.loops import State

    Section = tuple[float, float, complex, complex, complex, complex, complex]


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


def _travel(state: "State", section: "Section", length: float) -> "list[complex]":
    a1, b1, c1 = two_port(section[2] * length, section[4] * length)
    a0, b0, c0 = two_port(section[3] * length, section[5] * length)
    v0, i0 = zero(state, V), zero(state, I)
    earth_v = (a0 - a1) * v0 - (b0 - b1) * i0
    earth_i = (a0 - a1) * i0 - (c0 - c1) * v0
    after = list(state)
    for phase in range(3):
        v, i = state[phase], state[I + phase]
        after[phase] = a1 * v - b1 * i + earth_v
        after[I + phase] = a1 * i - c1 * v + earth_i
    return after


def _skewed(state: "State", central: int, mutual: complex) -> "State":
    """The drop across what an untransposed line adds: +1/3 of `mutual` between neighbours, -2/3 between the outer."""
    left, right = (central + 1) % 3, (central + 2) % 3
    mutual /= 3
    after = list(state)
    after[central] -= mutual * (state[I + left] + state[I + right])
    after[left] -= mutual * (state[I + central] - 2 * state[I + right])
    after[right] -= mutual * (state[I + central] - 2 * state[I + left])
    return after


class Line:
    """prepare.py fills it in. Impedances and admittances are at the measured frequency."""

    omega: float
    speed: float  # the measured frequency over the nominal
    km: float
    central: int  # the central phase of an untransposed line, or -1
    sections: "list[Section]"  # start, end, then z1, z0, y1, y0 and the extra mutual, per unit of the line's length
    z1: complex  # these four are the whole line's
    z0: complex
    y1: complex
    y0: complex

    def ohms(self, setting: "complex | list[float]") -> complex:
        """An impedance setting, at the measured frequency."""
        r, x = setting if isinstance(setting, list) else (setting.real, setting.imag)
        return complex(r, x * self.speed)

    def spans(self, start: float, stop: float) -> "list[tuple[Section, float]]":
        """The sections on the way from `start` to `stop`, each with the signed length that lies in it."""
        spans = []
        for section in self.sections:
            low = -9 if section is self.sections[0] else section[0]
            high = 9 if section is self.sections[-1] else section[1]
            length = min(max(stop, low), high) - min(max(start, low), high)
            if length:
                spans.append((section, length))
        if stop < start:
            spans.reverse()
        return spans

    def carry(self, state: "State", start: float, stop: float, way: int = 1, transposed: bool = False) -> "State":
        """The state at `stop` on a healthy line. `way` is -1 when the currents flow towards the local end."""
        for section, length in self.spans(start, stop):
            length *= way
            if transposed or self.central < 0:
                state = _travel(state, section, length)
            else:  # Simpson's rule on the small extra drop
                sixth = section[6] * length / 6
                state = _travel(_skewed(state, self.central, sixth), section, length / 2)
                state = _travel(_skewed(state, self.central, 4 * sixth), section, length / 2)
                state = _skewed(state, self.central, sixth)
        return state

    def position(self, fraction: float, earth: bool = False) -> float:
        """Where a loop has covered this fraction of its reactance: for methods that take the line as uniform."""
        left = fraction * (2 * self.z1 + self.z0 if earth else self.z1).imag
        for start, end, z1, z0, _, _, _ in self.sections:
            reactance = (2 * z1 + z0 if earth else z1).imag
            found = start + left / reactance
            left -= reactance * (end - start)
            if left < 0:
                break
        return found
