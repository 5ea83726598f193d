"""What two ends' measurements leave unexplained at one place, and how each error in the data would show in that.

Each end's phasors are carried to the place. There the two voltages must agree in every phase, and the currents must
cancel in every phase that has no fault. What is left are the gaps. An effect is a list with one entry for each gap.
"""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.line import Line
from relay21.locate.loops import I, V, loop, positive, zero
from relay21.locate.synchronise import was_leaking, were_live
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import TypeAlias

    from relay21.locate.loops import State

    Effect: TypeAlias = list[complex]

_NOTHING = (0j,) * 6
_STEP = const(1e-3)  # of the line
_SURE_SIGMAS = const(3)
_OTHER_CIRCUIT = const(10)  # times this circuit's earth current: so much that nothing rests on the other circuit's
# Standard deviations, per unit
_ROUNDING = const(2e-6)  # of a rated value: the noise of single precision
_STEADY_V = const(1e-4)  # of the nominal voltage: the most that noise leaves in a phasor of four steady cycles
_STEADY_I = const(1e-3)  # the same, of the rated current
NONLINEAR = 0.25  # the share of a transformer's error that differs between load and fault
_LIGHT_LOAD = const(0.5)  # of rated current: with less, a CT's error in amperes no longer shrinks
_FAULT_ANGLE = const(0.05)  # radians by which a fault may differ from a resistance


class _Side:
    """One end's part of the line, in one state. `sign` is 1 for the local end and -1 for the remote one.

    Its methods give what a change of the line does to the state `there`, at the place.
    """

    def __init__(self, line: Line, state: "State", d: float, sign: int) -> None:
        self.sign, self.measured = sign, state
        self.there = line.carry(state, 0 if sign > 0 else 1, d, sign)
        self.mean = [(one + other) / 2 for one, other in zip(state, self.there)]
        self.z1, self.z0, self.y1, self.y0 = line.constants(0, d) if sign > 0 else line.constants(d, 1)
        self.length = d if sign > 0 else 1 - d
        # An unevenness adds to one side what it takes from the other. This share makes their means differ by root 2.
        self.uneven = 1.414 * sign * (1 - self.length)

    def series(self, z1: complex, z0: complex) -> "State":
        earth = (z0 - z1) * zero(self.mean, I)
        return [-z1 * current - earth for current in self.mean[I:]] + [0j] * 3

    def shunt(self, y1: complex, y0: complex) -> "State":
        earth = (y0 - y1) * zero(self.mean, V)
        return self.drawn([y1 * voltage + earth for voltage in self.mean[:I]])

    def mutual(self, phase: int, z: complex) -> "State":
        """More impedance between this phase and the next."""
        change, other = list(_NOTHING), (phase + 1) % 3
        change[phase], change[other] = -z * self.mean[I + other], -z * self.mean[I + phase]
        return change

    def leak(self, phase: int, y: complex) -> "State":
        """More admittance from this phase to earth."""
        return self.drawn([y * self.mean[phase] if k == phase else 0j for k in range(3)])

    def drawn(self, currents: "State") -> "State":
        """Currents that leave the line on the way, and so make no drop over half of it."""
        earth = (self.z0 - self.z1) * zero(currents, 0)
        return [(self.z1 * current + earth) / 2 for current in currents] + [-current for current in currents]

    def turned(self) -> "State":
        """One radian more of the far end's angle."""
        return _NOTHING if self.sign > 0 else [1j * phasor for phasor in self.there]


class Gaps:
    """The gaps before the fault, if both ends have that state, and then during it.

    `faulted` names the phases that have a fault at `d`. If any has, the last gap is what a resistance does not explain
    of the loop's voltage there.
    """

    def __init__(self, line: Line, near: Terminal, far: Terminal, d: float, faulted: str) -> None:
        self._line, self._near, self._far, self._d, self._faulted = line, near, far, d, faulted
        self._sides: list[tuple[_Side, _Side]] = []
        self._rows: list[list[int]] = []
        if were_live(line, near, far):
            self._add_state(near.before, far.before, faulted if was_leaking(line, near, far) else "")
        self._add_state(near.state, far.state, faulted)
        ours, theirs = [side.there for side in self._sides[-1]]
        self._fault_v = (loop(near.shares, ours, V) + loop(near.shares, theirs, V)) / 2
        self._fault_i = loop(near.shares, ours, I) + loop(near.shares, theirs, I)
        self._ohms = (self._fault_v / self._fault_i).real if faulted else 0
        self.values = self._effect(lambda side: side.there)

    def _add_state(self, near: "State", far: "State", faulted: str) -> None:
        self._sides.append((_Side(self._line, near, self._d, 1), _Side(self._line, far, self._d, -1)))
        self._rows.append([0, 1, 2] + [I + phase for phase in range(3) if "ABC"[phase] not in faulted])

    def _effect(self, change: "Callable[[_Side], State]") -> "Effect":
        """`change` gives what happens to one side's state at the place."""
        effect = []
        for (near, far), rows in zip(self._sides, self._rows):
            ours, theirs = change(near), change(far)
            effect += [ours[k] - theirs[k] if k < I else ours[k] + theirs[k] for k in rows]
        if self._faulted:
            both, shares = [one + other for one, other in zip(ours, theirs)], self._near.shares
            effect.append(loop(shares, both, V) / 2 - self._ohms * loop(shares, both, I))
        return effect

    def by_resistance(self) -> "Effect":
        """Of as much fault resistance as the line has reactance."""
        return [0j] * (len(self.values) - 1) + [self._fault_i * self._line.z1.imag]

    def by_place(self) -> "Effect":
        z1, z0, y1, y0 = [constant / _STEP for constant in self._line.constants(self._d, self._d + _STEP)]

        def moved(side: _Side) -> "State":
            state = side.there
            earth_v, earth_i = (z0 - z1) * zero(state, I), (y0 - y1) * zero(state, V)
            losses = [z1 * i + earth_v for i in state[I:]] + [y1 * v + earth_i for v in state[:I]]
            return [-side.sign * loss for loss in losses]

        return self._effect(moved)

    def by_clock(self) -> "Effect":
        return self._effect(_Side.turned)

    def by_drift(self) -> "Effect":
        """As `by_clock`, during the fault alone."""
        return self._effect(lambda side: side.turned() if side in self._sides[-1] else _NOTHING)

    def by_constants(self) -> "list[tuple[str, float, Effect]]":
        """For each of the line's constants: its name, its standard deviation, and the effect of as much again."""
        line, doubt = self._line, self._line.tolerances
        of_c = max(doubt.capacitance, self._stray_shunt()) if line.y1 else 1
        usual = line.usual_y
        return [
            ("x1", doubt.x1, self._effect(lambda side: side.series(1j * side.z1.imag, 0))),
            ("x0", doubt.x0, self._effect(lambda side: side.series(0, 1j * side.z0.imag))),
            ("r1", doubt.resistance, self._effect(lambda side: side.series(side.z1.real, 0))),
            ("r0", doubt.resistance, self._effect(lambda side: side.series(0, side.z0.real))),
            ("c1", of_c, self._effect(lambda side: side.shunt(side.y1 or usual * side.length, 0))),
            ("c0", of_c, self._effect(lambda side: side.shunt(0, side.y0 or usual * side.length))),
        ]

    def _stray_shunt(self) -> float:
        """The share of the charging current that is surely missing before the fault, as when reactors are in."""
        line, doubt = self._line, self._line.tolerances
        if len(self._sides) < 2 or len(self._rows[0]) < 6:
            return 0
        ours, theirs = [positive(line.turn, side.there, I) for side in self._sides[0]]
        charging = abs(line.y1) * line.nominal_v
        usual = doubt.capacitance * charging + doubt.ct_match * abs(ours) + _STEADY_I * line.rated_a
        return abs(ours + theirs) / charging if abs(ours + theirs) > _SURE_SIGMAS * usual else 0

    def by_channel(self, channel: int) -> "tuple[Effect, Effect]":
        """Of as much again in this channel at the local end, and at the remote one."""
        unit = [1.0 * (k == channel) for k in range(6)]

        def at(end: int, sign: int) -> "Effect":
            carried = self._line.carry(unit, end, self._d, sign, transposed=True)
            return self._effect(
                lambda side: [side.measured[channel] * part for part in carried] if side.sign == sign else _NOTHING
            )

        return at(0, 1), at(1, -1)

    def by_unevenness(self) -> "Iterator[Effect]":
        """One standard deviation of each way in which the line may differ from the even one that is set."""
        line, doubt = self._line, self._line.tolerances

        def by_capacitance(phase: int) -> "Effect":
            return self._effect(lambda side: side.leak(phase, doubt.uneven_capacitance * side.y1))

        def by_coupling(phase: int) -> "Effect":
            return self._effect(lambda side: side.mutual(phase, doubt.uneven_coupling * side.uneven * side.z1))

        yield self._effect(lambda side: side.series(0, doubt.uneven_earth * side.uneven * side.z0))
        for phase in range(3):
            yield by_capacitance(phase)
            if line.central is None:
                yield by_coupling(phase)
        if line.parallel:
            earth = _OTHER_CIRCUIT * max(abs(zero(side.mean, I)) for side in self._sides[-1])
            near, far = self._sides[-1]
            yield self._induced(near, earth * line.parallel.mutual_z)
            yield self._induced(far, earth * line.parallel.mutual_z)
            yield self._effect(lambda side: side.shunt(0, _OTHER_CIRCUIT * line.y0) if side is near else _NOTHING)

    def noise(self) -> "list[float]":
        """Each gap's variance from the phasors' own errors."""
        line, variances = self._line, []
        for sides, rows in zip(self._sides, self._rows):
            of_v, of_i = (_ROUNDING * line.nominal_v) ** 2, (_ROUNDING * line.rated_a) ** 2
            for end, side in zip((self._near, self._far), sides):
                error_v, error_a = end.measured.error_v, end.measured.error_a
                if sides is not self._sides[-1]:
                    error_v, error_a = min(error_v, _STEADY_V * line.nominal_v), min(error_a, _STEADY_I * line.rated_a)
                of_v += error_v**2 + abs(error_a * side.z1) ** 2
                of_i += error_a**2
            variances += [of_v if k < I else of_i for k in rows]
        if self._faulted:
            variances.append(of_v + self._ohms**2 * of_i + (_FAULT_ANGLE * abs(self._fault_v)) ** 2)
        return variances

    def by_earth_noise(self) -> "Iterator[Effect]":
        """What `noise` leaves out: the error of each end's earth current makes the same drop in all three phases."""
        for end, noisy in zip((self._near, self._far), self._sides[-1]):
            yield self._induced(noisy, (noisy.z0 - noisy.z1) * end.measured.error_a / 3**0.5)

    def _induced(self, where: _Side, volts: complex) -> "Effect":
        return self._effect(lambda side: [volts] * 3 + [0j] * 3 if side is where else _NOTHING)

    def odd_vt(self, phase: int) -> float:
        """By how much this phase's two VTs disagree, if that is surely more than the other phases' do; or 0."""
        if len(self._sides) < 2:
            return 0
        misfits = [gap / (volts or 1) for gap, volts in zip(self.values[:I], self._sides[0][0].there)]
        odd = min(abs(misfits[phase] - misfits[phase - n]) for n in (1, 2))
        return odd if odd > _SURE_SIGMAS * (1.414 * self._line.tolerances.vt_match + _STEADY_V) else 0

    def nonlinearity(self) -> "list[float]":
        """Each gap's variance because a transformer's error under load is not quite its error in the fault."""
        doubt, variances = self._line.tolerances, [0.0] * len(self.values)
        for at, k in enumerate(self._rows[0] if len(self._sides) > 1 else ()):
            sigma, least = (doubt.vt, 0) if k < I else (doubt.ct, _LIGHT_LOAD * self._line.rated_a)
            for end in (self._near, self._far):
                variances[at] += (NONLINEAR * sigma * min(max(abs(end.before[k]), least), abs(end.change[k]))) ** 2
        return variances
