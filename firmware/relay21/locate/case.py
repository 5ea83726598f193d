"""One fault, as every method and check is given it. prepare.py fills it in.

A method is a module whose `run(case)` calls `case.record`. A check is one whose `run(case)` may return a refusal.
"""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from relay21.locate.line import Line
    from relay21.locate.loops import State
    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings

    Note = tuple[Any, ...]  # a code of messages.py, then its values


class Case:
    settings: "Settings"
    line: "Line"
    nominal_v: float
    turn: complex  # the sequence operator, for the system's rotation
    weights: "State"  # the faulted loop
    earth: bool  # an earth loop; two phases to earth use the phase loop
    local: "Measurement"
    state: "State"  # the local end during the fault
    change: "State"  # what the fault added to it
    result: "dict[str, Any]"
    notes: "list[Note]"
    own_band: "float | None" = None  # of the combined one-ended estimate
    far_open = False  # the far breaker
    far_source: complex  # as set, or else a guess
    # At the combined estimate: the fault's impedance, its reactance's slope and its current; then how far the remote
    # source can move the estimate, and how far away a second solution is.
    sensitivity: "tuple[complex, float, complex, float, float] | None" = None
    beyond = False  # no fault on the line explains the local end, and one past the far bus does
    # With two ends. The remote phasors are on the local angle reference once synchronised.
    remote: "Measurement"
    far_state: "State"
    far_change: "State"
    angle: float  # by which they were turned
    leaking: bool  # the faulted phase was losing current to earth before the inception
    two_earths: bool  # two phases or more feed the fault, and so does earth
    spread: float  # the noise of the least-squares fit, as a length of line
    misfit: float  # the gap that it leaves, likewise
    joint_band: float
    fault_voltage: complex
    fault_current: complex

    def record(self, method: str, d: float, loop_ohms: "float | None" = None) -> None:
        if abs(d) < 100:
            self.result["estimates"][method] = d
            if loop_ohms is not None:  # a phase loop sees half of the resistance between its phases
                self.result["resistances_ohm"][method] = max(0, loop_ohms) * (1 if self.earth else 2)

    def first_guess(self) -> float:
        """Where to start an iteration: the best estimate so far, kept on the line."""
        for name in ("combined", "parallel_3", "source", "sequence"):
            if name in self.result["estimates"]:
                return min(max(self.result["estimates"][name], 0), 1)
        return 0.5

    def resistive_point(self, impedance: "Callable[[float], complex]") -> "tuple[float, float]":
        """The distance at which an impedance has no reactance, by the secant method, and its resistance there."""
        here, step = self.first_guess(), 0.01
        before = impedance(here)
        for _ in range(10):
            here += step
            now = impedance(here)
            ratio = now.imag / (before.imag - now.imag)
            step *= ratio
            if abs(step) < 3e-4:  # what is left after this last step is far smaller
                return here + step, (now + ratio * (now - before)).real
            step = min(max(step, -0.5), 0.5)
            before = now
        raise ArithmeticError
