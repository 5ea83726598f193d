"""One end of the faulted line, as the methods use it."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.line import Line
from relay21.locate.loops import I, V, difference, loop_shares, negative, negative_share, positive, positive_share
from relay21.locate.measurement import Measurement

if TYPE_CHECKING:
    from relay21.locate.loops import State


class Terminal:
    """A measurement, seen through the faulted loop. Both ends use the loop of the local end's fault type.

    `state` is during the fault, `before` is before it, and `change` is what the fault added. Currents flow into the
    line. All three are `angle` radians ahead of `measured`, which puts the remote end on the local angle reference.
    """

    def __init__(self, line: Line, measured: Measurement, fault_type: str) -> None:
        self.measured, self.fault_type = measured, fault_type
        self.shares = loop_shares(fault_type, line.turn)
        self.earth_loop = fault_type[1] == "G"  # the loop is from one phase to earth
        self.angle = 0.0
        self.state = measured.fault
        self.before = measured.prefault or self._likely_load(line)
        self.change = difference(self.state, self.before)

    def _likely_load(self, line: Line) -> "State":
        """An unbalanced fault adds as much positive as negative sequence to its loop. A balanced one hides the load."""
        turn = line.turn
        v, i = positive(turn, self.state, V), positive(turn, self.state, I)
        if self.fault_type == "ABC":
            v, i = v * line.nominal_v / (abs(v) or 1), 0
        else:
            mirror = negative_share(turn, self.shares) / positive_share(turn, self.shares)
            v -= mirror * negative(turn, self.state, V)
            i -= mirror * negative(turn, self.state, I)
        return [size * phase for size in (v, i) for phase in (1, turn * turn, turn)]

    def fault_current(self, aerial_current: complex) -> complex:
        """The loop's current in the fault, from its aerial part. In an earth loop the last third is zero sequence."""
        return aerial_current * (1.5 if self.earth_loop else 1)

    def fault_ohms(self, loop_ohms: float) -> float:
        """The fault's resistance. A phase loop sees half of what lies between its phases."""
        return max(0, loop_ohms) * (1 if self.earth_loop else 2)
