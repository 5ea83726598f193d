"""One fault, as every method is given it. A method is a module with `estimate(case) -> Estimate | None`."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.line import Line
from relay21.locate.loader import call
from relay21.locate.loops import TURN, I, V, drop, loop, weights

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State
    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings

    Estimate = tuple[float, float | None]  # distance per unit, and ohms per unit of the loop's fault current


class Case:
    """`state` is the local end during the fault, and `change` is what the fault added to it.

    `far_state` and `far_change` are the remote end's on the same angle reference, or empty with one end.
    """

    def __init__(self, settings: "Settings", local: "Measurement") -> None:
        self.settings = settings
        self.local = local
        self.line = Line(settings, local.frequency_hz or settings.frequency_hz)
        self.nominal_v = settings["system.voltage_kv"] * 816.4966
        self.turn = TURN if settings["system.phase_rotation"] == "ABC" else TURN * TURN
        self.weights = weights(local.fault_type, self.turn)
        self.earth = local.fault_type[1] == "G"  # two phases to earth use the phase loop
        self.state = local.fault
        self.change = self.change_of(local)
        self.far_state: State = ()
        self.far_change: State = ()
        # The least-squares fit of the two ends. Its noise, and the gap that it leaves, are lengths of line.
        self.distance = self.spread = self.misfit = 0.0
        self.fault_voltage = self.fault_current = 0j
        self.estimates: dict[str, float] = {}
        self.notes: list[tuple[Any, ...]] = []  # a code of messages.py, then its values

    def change_of(self, end: "Measurement") -> "State":
        before = end.prefault or call("prefault", "guess", self, end.fault)
        return [during - load for during, load in zip(end.fault, before)]

    def reactance_ratio(self, state: "State", polariser: complex) -> float:
        """Alexander and Kennedy's Eq. 13 in floats, for any current that is in phase with the fault's."""
        whole_line = drop(self.weights, state, I, self.line.z1, self.line.z0)
        return (loop(self.weights, state, V) / polariser).imag / (whole_line / polariser).imag

    def first_guess(self) -> float:
        """Where to start an iteration: the best of the closed forms so far, kept on the line."""
        for name in ("combined", "parallel_3", "source", "sequence"):
            if name in self.estimates:
                return min(max(self.estimates[name], 0), 1)
        return 0.5
