"""One application of a fault, and what the relay made of it."""

from dataclasses import dataclass

from relay21.locate.measurement import FAULT_TYPES

FAULTS = FAULT_TYPES
VT_FAILURES = ("VT-A", "VT-B", "VT-C", "VT-ABC")


@dataclass(frozen=True)
class Reclose:
    """What the breaker does after a fault."""

    poles: str  # that open, such as "A" or "ABC"
    dead_ms: float  # the least time for which they stay open
    permanent: bool  # the fault is still there when they close, and then all three open


@dataclass(frozen=True)
class Shot:
    fault: str  # one of FAULTS or VT_FAILURES
    impedance_ohm: complex  # positive sequence, primary, from the relay to the fault
    duration_ms: float
    behind: bool = False
    resistance_ohm: float = 0.0
    sir: float = 1.0  # source impedance over line impedance
    inception_deg: float = 0.0  # of the faulted loop's voltage, from its rising zero
    load_pu: float = 0.0
    load_deg: float = 0.0  # lagging
    reclose: Reclose | None = None

    @property
    def phases(self) -> list[int]:
        return ["ABC".index(letter) for letter in self.fault.removeprefix("VT-").removesuffix("G")]


def out_of_range(inputs: str) -> str:
    return f"the shot is beyond the range of input {inputs}: raise its sir, or move the fault out"


@dataclass(frozen=True)
class Outcome:
    trip_ms: float | None = None  # from inception; None without a trip
    zone: int | None = None
    element: str | None = None
    fault_type: str | None = None
    distance_pu: float | None = None
    problem: str | None = None  # why the shot proves nothing, such as a blocked relay
    closures: tuple[tuple[float, str], ...] = ()  # each time that a contact closed, in ms from inception, and its name

    def __str__(self) -> str:
        if self.trip_ms is None:
            return "no trip"
        cause = f"zone {self.zone}" if self.zone else self.element or "an unnamed element"
        place = "" if self.distance_pu is None else f" at {self.distance_pu:.3f} pu"
        return f"{cause} in {self.trip_ms:.1f} ms, {self.fault_type or 'type unknown'}{place}"
