"""What a plan is made of: a single shot, a search for a reach, a pair of searches, and a cycle of reclosing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from relay21_host.bench.shot import Outcome, Shot

Fire = Callable[[Shot], Outcome | None]  # None when the driver can only play the shots that were listed beforehand
_WIDEST = 0.6  # a search gives up this far either side of the expected reach


@dataclass(frozen=True)
class Bracket:
    """Fractions of the expected reach: the farthest point that tripped, and the nearest that did not."""

    inside: float | None
    outside: float | None
    problems: list[str]

    @property
    def middle(self) -> float | None:
        return None if self.inside is None or self.outside is None else (self.inside + self.outside) / 2


@dataclass(frozen=True)
class Result:
    check: "Check"
    measured: str
    failures: list[str]
    outcome: Outcome | None = None
    brackets: list[Bracket] = field(default_factory=list)
    margin: str = ""  # to the nearer limit: positive inside, negative outside

    @property
    def against(self) -> str:
        return f"expected {self.check.expected}" + (f"; margin {self.margin}" if self.margin else "")


def _room(value: float, low: float, high: float) -> float:
    """To the nearer limit; negative outside them."""
    return min(value - low, high - value)


@dataclass(frozen=True)
class Single:
    kind: str  # "shot", "timing" or "no_trip"
    test: str
    name: str
    shot: Shot
    zone: int | None = None
    time_ms: tuple[float, float] | None = None  # None when it must not trip
    fault_type: str | None = None
    at_pu: float | None = None
    tolerance_pu: float | None = None

    @property
    def shots(self) -> list[Shot]:
        return [self.shot]

    @property
    def expected(self) -> str:
        if self.time_ms is None:
            return "no trip"
        text = f"{f'zone {self.zone}' if self.zone else 'a trip'} in {self.time_ms[0]:g} to {self.time_ms[1]:g} ms"
        text += f", {self.fault_type}" if self.fault_type else ""
        return text + (f" at {self.at_pu:g} ± {self.tolerance_pu:g} pu" if self.tolerance_pu else "")

    def run(self, fire: Fire) -> Result:
        outcome = fire(self.shot) or Outcome(problem="the shot was not played")
        if outcome.problem:
            return Result(self, str(outcome), [outcome.problem], outcome)
        return Result(self, str(outcome), self._failures(outcome), outcome, margin=self._margins(outcome))

    def _margins(self, got: Outcome) -> str:
        margins = []
        if self.time_ms and got.trip_ms is not None:
            earliest, latest = self.time_ms
            margins.append(f"{_room(got.trip_ms, earliest or -math.inf, latest):+.1f} ms")  # no trip comes before 0
        if self.tolerance_pu and self.at_pu is not None and got.distance_pu is not None:
            margins.append(f"{self.tolerance_pu - abs(got.distance_pu - self.at_pu):+.4f} pu")
        return " and ".join(margins)

    def _failures(self, got: Outcome) -> list[str]:
        if self.time_ms is None:
            return [] if got.trip_ms is None else ["it tripped"]
        if got.trip_ms is None:
            return ["it did not trip"]
        wrong = {
            "wrong zone": self.zone and got.zone != self.zone,
            "too early": got.trip_ms < self.time_ms[0],
            "too late": got.trip_ms > self.time_ms[1],
            "wrong fault type": self.fault_type and got.fault_type != self.fault_type,
        }
        if self.tolerance_pu and self.at_pu is not None:
            wrong["no distance"] = got.distance_pu is None
            wrong["wrong distance"] = (
                got.distance_pu is not None and abs(got.distance_pu - self.at_pu) > self.tolerance_pu
            )
        return [failure for failure, found in wrong.items() if found]


@dataclass(frozen=True)
class Reach:
    """Passes when the zone trips at the near end of the tolerance and not at the far end. Halving finds the edge."""

    test: str
    name: str
    shot: Shot  # at the expected reach
    zone: int
    tolerance: float
    step: float
    spread: float = 0.0  # either side of the shot: what a fading memory leaves open, before the tolerance
    kind: str = "reach"

    @property
    def limits(self) -> tuple[float, float]:
        return (1 - self.spread) * (1 - self.tolerance), (1 + self.spread) * (1 + self.tolerance)

    @property
    def _steps(self) -> int:
        return max(1, round((self.limits[1] - self.limits[0]) / self.step))

    def _fraction(self, rung: int) -> float:
        return self.limits[0] + (self.limits[1] - self.limits[0]) * rung / self._steps

    def _shot(self, rung: int) -> Shot:
        return replace(self.shot, impedance_ohm=self.shot.impedance_ohm * self._fraction(rung))

    @property
    def shots(self) -> list[Shot]:
        return [self._shot(rung) for rung in range(self._steps + 1)]

    @property
    def expected(self) -> str:
        least, most = (f"{abs(self.shot.impedance_ohm) * (1 + side * self.spread):.2f}" for side in (-1, 1))
        return f"{least if least == most else f'{least} to {most}'} ohm ± {self.tolerance * 100:g} %"

    def search(self, fire: Fire) -> Bracket:
        trips: dict[int, bool] = {}
        problems = []
        rung: int | None = 0
        while rung is not None and (outcome := fire(self._shot(rung))):
            # A nearer zone may get in first, but an overcurrent element says nothing about the reach.
            zones = (4,) if self.zone == 4 else range(1, self.zone + 1)
            trips[rung] = outcome.trip_ms is not None and outcome.zone in zones
            problems += [outcome.problem] if outcome.problem else []
            rung = self._next_rung(*_edges(trips))
        inside, outside = (None if edge is None else self._fraction(edge) for edge in _edges(trips))
        return Bracket(inside, outside, problems[:1])

    def _next_rung(self, inside: int | None, outside: int | None) -> int | None:
        if inside is not None and outside is not None:
            return (inside + outside) // 2 if outside - inside > 1 else None
        rung = inside + self._steps if inside is not None else (outside or 0) - self._steps
        return rung if 0 <= rung <= self._steps or abs(self._fraction(rung) - 1) <= _WIDEST else None

    def failures(self, found: Bracket) -> list[str]:
        if found.problems:
            return found.problems
        if found.inside is None or found.inside < self._fraction(0):
            return ["the reach is too short"]
        return ["the reach is too long"] if found.inside >= self._fraction(self._steps) else []

    def describe(self, found: Bracket) -> str:
        ohm = abs(self.shot.impedance_ohm)
        if found.inside is None:
            return f"under {(found.outside or 0) * ohm:.2f} ohm"
        if found.outside is None:
            return f"over {found.inside * ohm:.2f} ohm"
        low, high = found.inside, found.outside
        return f"{low * ohm:.2f} to {high * ohm:.2f} ohm ({(low - 1) * 100:+.1f} to {(high - 1) * 100:+.1f} %)"

    def margin(self, found: Bracket) -> str:
        """In percent of the expected reach. It is a range, because the edge may be anywhere in the bracket."""
        if found.problems or found.inside is None or found.outside is None:
            return ""
        nearest_centre = min(max(sum(self.limits) / 2, found.inside), found.outside)
        rooms = [round(100 * _room(at, *self.limits), 1) + 0.0 for at in (found.inside, nearest_centre, found.outside)]
        return f"{min(rooms):+.1f} to {max(rooms):+.1f} %"

    def run(self, fire: Fire) -> Result:
        found = self.search(fire)
        return Result(self, self.describe(found), self.failures(found), brackets=[found], margin=self.margin(found))


def _edges(trips: dict[int, bool]) -> tuple[int | None, int | None]:
    inside = max((rung for rung, tripped in trips.items() if tripped), default=None)
    return inside, min((rung for rung, tripped in trips.items() if not tripped), default=None)


@dataclass(frozen=True)
class Overreach:
    """How much farther a zone reaches with full offset than with none."""

    test: str
    name: str
    steady: Reach
    offset: Reach
    limit: float
    kind: str = "overreach"

    @property
    def shots(self) -> list[Shot]:
        return self.steady.shots + self.offset.shots

    @property
    def expected(self) -> str:
        return f"at most {self.limit * 100:g} % beyond a reach of {self.steady.expected}"

    def run(self, fire: Fire) -> Result:
        steady, offset = self.steady.search(fire), self.offset.search(fire)
        failures = self.steady.failures(steady) or offset.problems
        measured = f"no offset {self.steady.describe(steady)}; full offset {self.offset.describe(offset)}"
        excess = overreach(steady, offset)
        if excess is not None:
            measured = f"{excess * 100:+.1f} %: {measured}"
        if not failures and (excess is None or excess > self.limit):
            failures = ["the reach with offset was not found" if excess is None else "it overreaches"]
        margin = "" if excess is None else f"{(self.limit - excess) * 100:+.1f} %"
        return Result(self, measured, failures, brackets=[steady, offset], margin=margin)


def overreach(steady: Bracket, offset: Bracket) -> float | None:
    return offset.middle / steady.middle - 1 if offset.middle and steady.middle else None


@dataclass(frozen=True)
class Cycle:
    """A trip and a reclose, judged by the contacts. The breaker's times are in ms from the inception."""

    test: str
    name: str
    shot: Shot
    poles: str
    permanent: bool
    time_ms: tuple[float, float]
    dead_ms: tuple[float, float]
    cleared_ms: float
    closing_ms: float
    kind: str = "reclose"

    @property
    def shots(self) -> list[Shot]:
        return [self.shot]

    @property
    def expected(self) -> str:
        text = "{} in {:g} to {:g} ms, close after {:g} to {:g} ms".format(self.poles, *self.time_ms, *self.dead_ms)
        return text + (", then ABC and no more" if self.permanent else ", then no trip")

    def run(self, fire: Fire) -> Result:
        got = fire(self.shot) or Outcome(problem="the shot was not played")
        if got.problem or got.trip_ms is None:
            return Result(self, str(got), [got.problem or "it did not trip"], got)
        first, second = _poles(got, 0, self.closing_ms), _poles(got, self.closing_ms, math.inf)
        closes_ms = [ms - self.cleared_ms for ms, name in got.closures if name == "close"]
        rooms = [_room(got.trip_ms, self.time_ms[0] or -math.inf, self.time_ms[1])]
        rooms += [_room(ms, *self.dead_ms) for ms in closes_ms[:1]]
        wrong = {
            "wrong poles": first != self.poles,
            "wrong trip time": rooms[0] < 0,
            "it did not reclose": not closes_ms,
            "wrong dead time": min(rooms[1:], default=0) < 0,
            "it tripped again": second and not self.permanent,
            "the second trip was not of three poles": self.permanent and second != "ABC",
            "it reclosed twice": len(closes_ms) > 1,
        }
        words = [f"{first or 'no pole'} in {got.trip_ms:.1f} ms", *(f"close after {ms:.0f} ms" for ms in closes_ms)]
        measured = ", ".join([*words, f"then {second or 'no trip'}"])
        margin = " and ".join(f"{room:+.1f} ms" for room in rooms)
        return Result(self, measured, [failure for failure, found in wrong.items() if found], got, margin=margin)


def _poles(outcome: Outcome, start_ms: float, end_ms: float) -> str:
    """Those whose contacts closed in this time."""
    names = {name for ms, name in outcome.closures if start_ms <= ms < end_ms}
    return "".join(pole for pole in "ABC" if f"trip_{pole.lower()}" in names)


Check = Single | Reach | Overreach | Cycle
