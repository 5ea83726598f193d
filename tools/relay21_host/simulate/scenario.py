"""What to simulate. `reader` builds these from a file, and holds the defaults and the limits."""

import math
from dataclasses import dataclass

from relay21.locate import measurement
from relay21.settings import Settings

ENDS = ("local", "remote")
FAULT_TYPES = (*measurement.FAULT_TYPES, "ABCG")
ALL_POLES = 7  # a set of poles or phases has a bit for each: A 1, B 2, C 4


def pole_bits(letters: str) -> int:
    return sum(1 << at for at, phase in enumerate("ABC") if phase in letters)


def pole_letters(bits: int) -> str:
    return "".join(phase for at, phase in enumerate("ABC") if bits >> at & 1)


@dataclass(frozen=True)
class Fault:
    type: str
    position_pu: float
    circuit: str
    resistance_ohm: float
    time_ms: float
    follows: bool  # time_ms counts from the inception of the fault before this one
    inception_deg: float | None
    duration_ms: float | None
    permanent: bool
    arc_ms: float  # how long it burns on once its phases are cut off
    final_resistance_ohm: float | None
    change_ms: float  # the time that it takes to reach that

    @property
    def earthed(self) -> bool:
        return self.type.endswith("G")

    @property
    def on_line(self) -> bool:
        return self.circuit == "line" and 0 <= self.position_pu <= 1


@dataclass(frozen=True)
class Swing:
    slip_hz: float
    start_ms: float
    peak_deg: float | None  # None when the machines lose step


@dataclass(frozen=True)
class Inverter:
    base_ohm: float  # of its rating
    output_pu: float
    limit_pu: float
    negative_gain: float


@dataclass(frozen=True)
class End:
    """One end's source, breakers, instrument transformers and recorder."""

    z1_ohm: complex
    z0_ohm: complex
    voltage_pu: float
    inverter: Inverter | None
    closed: bool
    close_at_ms: float | None
    open_at_ms: float | None
    open_poles: int
    open_ms: float
    close_ms: float
    stuck_closed: int
    stuck_open: int
    parallel_trip_ms: float | None  # from the inception of the first fault on that circuit
    parallel_close_at_ms: float | None
    ct_limit_pu: float | None
    remanence: float
    vt: str
    vt_side: str
    noise_pu: float
    record_hz: float | None
    clock_ms: float

    @property
    def switches_parallel(self) -> bool:
        return self.parallel_trip_ms is not None or self.parallel_close_at_ms is not None


@dataclass(frozen=True)
class Scenario:
    name: str
    settings: Settings
    remote_settings: Settings
    ends: dict[str, End]
    faults: tuple[Fault, ...]
    load_deg: float
    load_mw: float | None
    swing: Swing | None
    frequency_hz: float
    harmonics: dict[int, float]
    duration_ms: float
    closed_loop: bool
    channel_ms: float
    seed: int
    warnings: tuple[str, ...]

    @property
    def peak_volts(self) -> float:
        """Nominal, to earth."""
        return float(self.settings["system.voltage_kv"] * 1000 * math.sqrt(2 / 3))

    def settings_at(self, end: str) -> Settings:
        return self.settings if end == "local" else self.remote_settings

    def sir(self, end: str) -> float:
        """The source's impedance over the whole line's. An inverter counts as the impedance that passes its limit."""
        inverter = self.ends[end].inverter
        ohms = inverter.base_ohm / inverter.limit_pu if inverter else self.ends[end].z1_ohm
        return float(abs(ohms / self.settings["line.z1_ohm"]))
