"""The zero sequence of two coupled circuits, with the shunt capacitance that Izykowski leaves out."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.line import Line, SecondCircuit
from relay21.locate.loops import I, V, zero

if TYPE_CHECKING:
    from relay21.locate.loops import State


class DoubleCircuit:
    """States here are zero sequence: this circuit's voltage, the other's, this circuit's current, the other's."""

    def __init__(self, line: Line, other: SecondCircuit, measured: "State") -> None:
        self._line, self._other = line, other
        self._voltage, self._current = zero(measured, V), zero(measured, I)
        self._mismatch = self._at_far_end(self._local_end(0), 0)
        self._mismatch_per_amp = self._at_far_end((0, 0, 0, 1), 0)

    def _local_end(self, other_current: complex) -> "State":
        return self._voltage, self._voltage * self._other.in_service, self._current, other_current

    def _carry(self, state: "State", start: float, stop: float) -> "State":
        """The telegrapher's equations as a Taylor series, which needs no modes when the circuits differ."""
        mutual_z, mutual_y = self._other.mutual_z, self._other.mutual_y
        for section, length in self._line.spans(start, stop):
            z, y = section.z0, section.y0
            other_z = z if self._other.same_z0 else self._other.z0
            radians = ((abs(z) + abs(mutual_z)) * abs(y) * length * length) ** 0.5  # a longer span needs more terms
            v, other_v, i, other_i = state
            for order in range(1, 7 + int(4 * radians)):
                step = -length / order
                v, other_v, i, other_i = (
                    step * (z * i + mutual_z * other_i),
                    step * (mutual_z * i + other_z * other_i),
                    step * (y * v + mutual_y * other_v),
                    step * (mutual_y * v + y * other_v),
                )
                state = state[0] + v, state[1] + other_v, state[2] + i, state[3] + other_i
        return state

    def _at_far_end(self, state: "State", start: float) -> complex:
        """What must be nil there: the other circuit's voltage to this one's if joined, else to earth."""
        state = self._carry(state, start, 1)
        return state[1] - state[0] * self._other.in_service

    def voltage(self, d: float, fault_current: complex) -> complex:
        """The zero-sequence voltage at a fault that draws this current, with the other circuit's current estimated."""
        mismatch = self._mismatch + self._at_far_end((0, 0, -fault_current / 3, 0), d)
        return self._carry(self._local_end(-mismatch / self._mismatch_per_amp), 0, d)[0]
