"""What to simulate. `reader` builds these from a file, and holds the defaults and the limits."""

from dataclasses import dataclass

from relay21.settings import Settings

ENDS = ("local", "remote")
FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")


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

    @property
    def earthed(self) -> bool:
        return self.type.endswith("G")

    @property
    def on_line(self) -> bool:
        return self.circuit == "line" and 0 <= self.position_pu <= 1


@dataclass(frozen=True)
class End:
    """One end's source, breaker, instrument transformers and recorder."""

    z1_ohm: complex
    z0_ohm: complex
    voltage_pu: float
    closed: bool
    close_at_ms: float | None
    open_ms: float
    close_ms: float
    ct_limit_pu: float | None
    remanence: float
    vt: str
    vt_side: str
    noise_pu: float
    record_hz: float | None
    clock_ms: float


@dataclass(frozen=True)
class Scenario:
    name: str
    settings: Settings
    remote_settings: Settings
    ends: dict[str, End]
    faults: tuple[Fault, ...]
    load_deg: float
    load_mw: float | None
    frequency_hz: float
    harmonics: dict[int, float]
    duration_ms: float
    closed_loop: bool
    channel_ms: float
    seed: int
    warnings: tuple[str, ...]

    def settings_at(self, end: str) -> Settings:
        return self.settings if end == "local" else self.remote_settings

    def sir(self, end: str) -> float:
        """The source's impedance over the whole line's."""
        return float(abs(self.ends[end].z1_ohm / self.settings["line.z1_ohm"]))
