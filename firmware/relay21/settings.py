"""Settings in primary engineering units, checked once. Each stage turns its own into integers in its `build`."""

from relay21.compat import TYPE_CHECKING
from relay21.errors import SettingsError as SettingsError

if TYPE_CHECKING:
    from typing import Any

# Full scale is 2.2 x nominal voltage, and 20 x rated current with full offset. These are the peaks of 1 per unit.
NOMINAL_VOLTAGE_COUNTS = 32767 / 2.2
RATED_CURRENT_COUNTS = 32767 / 40
PEAK_VOLTS_PER_KV = 816.4966  # from rms between phases to peak to earth


class Settings:
    """Checked settings, read as `settings["line.z1_ohm"]`. Impedances come back complex, absent values as None."""

    def __init__(self, tables: "dict[str, Any]") -> None:
        from relay21.schema import FORMAT_VERSION, check

        self._version = FORMAT_VERSION
        self._values, self._given = check(tables)
        self.frequency_hz: int = self["system.frequency_hz"]
        self.rated_current_a: float = self["system.ct_ratio"] * self["system.ct_secondary_a"]
        self.volts_per_count: float = self["system.voltage_kv"] * PEAK_VOLTS_PER_KV / NOMINAL_VOLTAGE_COUNTS
        self.amps_per_count: float = self.rated_current_a * 1.4142136 / RATED_CURRENT_COUNTS
        self.ohms_per_count_ratio = self.volts_per_count / self.amps_per_count

    def __getitem__(self, name: str) -> "Any":
        return self._values[name]

    def tables(self) -> "dict[str, Any]":
        """The values that were given, in the form that `Settings` takes and JSON can hold."""
        tables: dict[str, Any] = {"version": self._version}
        for name in self._given:
            table, key = name.split(".")
            value = self[name]
            tables.setdefault(table, {})[key] = [value.real, value.imag] if isinstance(value, complex) else value
        return tables
