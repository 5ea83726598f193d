"""Settings in primary engineering units, checked once. Each stage turns its own into integers in its `build`."""

from relay21.compat import TYPE_CHECKING
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = 1

# Full scale is 2.2 x nominal voltage, and 20 x rated current with full offset. These are the peaks of 1 per unit.
NOMINAL_VOLTAGE_COUNTS = 32767 / 2.2
RATED_CURRENT_COUNTS = 32767 / 40

# Name, default, allowed values. `!` is required and `-` is optional; `zone#` stands for each zone.
# Text, because a board holds it in a third of the heap that tuples would take.
SCHEMA = """
system.frequency_hz ! 50|60
system.voltage_kv ! 0.05..1500
system.vt_ratio ! 0.01..50000
system.ct_ratio ! 0.01..50000
system.ct_secondary_a ! 0.1..10
system.phase_rotation ABC ABC|ACB
line.length ! 0.01..1500
line.unit km km|mi
line.z1_ohm ! ohms
line.z0_ohm ! ohms
line.c1_uf - 0..500
line.c0_uf - 0..500
line.central_phase - A|B|C
line.sections - list
line.towers - list
sources.local_z1_ohm - ohms
sources.remote_z1_ohm - ohms
parallel.state - in_service|earthed
parallel.z0m_ohm - ohms
parallel.c0m_uf - 0..500
parallel.z1_ohm - ohms
parallel.z0_ohm - ohms
filter.offset_removal taylor taylor|mimic
frequency.tracking true flag
detector.pickup_pu 0.1 0.01..5
zone1.reach_pu 0.8 0.05..5
zone2.reach_pu 1.2 0.05..8
zone3.reach_pu 2 0.05..8
zone4.reach_pu 0.25 0.05..8
zone1.delay_ms 0 0..10000
zone2.delay_ms 300 0..10000
zone3.delay_ms 800 0..10000
zone4.delay_ms 1000 0..10000
zone4.enabled false flag
zone#.enabled true flag
zone#.shape mho mho|polygon
zone#.resistance_ohm - 0.01..2000
zone#.earth_resistance_ohm - 0.01..2000
zone#.tilt_deg 3 0..20
distance.min_current_pu 0.1 0.05..5
high_speed.enabled true flag
cvt_security.enabled true flag
loss_of_potential.enabled true flag
power_swing.enabled true flag
load_encroachment.enabled true flag
load_encroachment.max_load_pu 1.5 0.1..5
load_encroachment.angle_deg 30 5..50
switch_onto_fault.enabled true flag
switch_onto_fault.pickup_pu 1.5 0.1..20
switch_onto_fault.dead_ms 200 50..10000
switch_onto_fault.window_ms 200 50..2000
open_pole.enabled true flag
overcurrent.enabled false flag
overcurrent.pickup_pu 1.5 0.1..20
overcurrent.curve iec_standard curve
overcurrent.time_dial 0.3 0.02..15
earth_fault.enabled false flag
earth_fault.pickup_pu 0.2 0.05..20
earth_fault.curve iec_standard curve
earth_fault.time_dial 0.3 0.02..15
earth_fault.directional true flag
trip.min_pulse_ms 100 20..1000
reclose.enabled false flag
reclose.dead_ms 500 100..60000
reclose.reclaim_ms 10000 200..180000
link.enabled false flag
link.end A A|B
link.baud 115200 38400..1000000
link.timeout_ms 500 50..10000
link.permissive true flag
link.resistance_compensation true flag
"""
CURVES = "iec_standard|iec_very|iec_extreme|iec_long|ieee_moderate|ieee_very|ieee_extreme|definite"


class SettingsError(ValueError):
    """A setting that the relay refuses. `name` is `table.key`."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name + " " + reason)
        self.name = name


def rule_of(name: str) -> "list[str] | None":
    """The default and the allowed values of one setting."""
    if " " in name or "#" in name:
        return None
    if name[:4] == "zone" and name[4:6] in ("1.", "2.", "3.", "4."):
        if name[6:] not in ("reach_pu", "delay_ms") and name != "zone4.enabled":
            name = "zone#" + name[5:]
    text = SCHEMA.encode()  # MicroPython shares the bytes, and indexes them much faster than characters
    at = text.find(("\n" + name + " ").encode())
    return None if at < 0 else text[at + 1 : text.find(b"\n", at + 1)].decode().split()[1:]


class Settings:
    """Checked settings, read as `settings["line.z1_ohm"]`. Impedances come back complex, absent values as None."""

    def __init__(self, tables: "dict[str, Any]") -> None:
        self._given: dict[str, Any] = call("validation", "check", tables)
        self.frequency_hz: int = self["system.frequency_hz"]
        self.rated_current_a: float = self["system.ct_ratio"] * self["system.ct_secondary_a"]
        self.volts_per_count: float = self["system.voltage_kv"] * 816.4966 / NOMINAL_VOLTAGE_COUNTS
        self.amps_per_count: float = self.rated_current_a * 1.4142136 / RATED_CURRENT_COUNTS
        self.ohms_per_count_ratio = self.volts_per_count / self.amps_per_count

    def __getitem__(self, name: str) -> "Any":
        if name in self._given:
            return self._given[name]
        rule = rule_of(name)
        if rule is None:
            raise KeyError(name)
        default, allowed = rule
        if default == "-":
            return None
        if allowed == "flag":
            return default == "true"
        return float(default) if ".." in allowed else default

    def tables(self) -> "dict[str, Any]":
        """The values that were given, in the form that `Settings` takes and JSON can hold."""
        tables: dict[str, Any] = {"version": FORMAT_VERSION}
        for name, value in self._given.items():
            table, key = name.split(".")
            tables.setdefault(table, {})[key] = [value.real, value.imag] if isinstance(value, complex) else value
        return tables
