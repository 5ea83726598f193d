"""One analogue channel: its parts, and its response worked out by hand. A test holds this against ngspice."""

import math
from dataclasses import dataclass

from hw.component import Part, Quantity
from hw.parts import ADC_RANGE_V, CHIPS, GROUPS
from relay21.settings import NOMINAL_VOLTAGE_COUNTS, RATED_CURRENT_COUNTS

Values = dict[str, float]


@dataclass(frozen=True)
class Channel:
    name: str
    kind: str  # "low-level", "voltage" or "current"
    full_scale: float  # peak volts or amperes at the terminals that should give full scale at the ADC

    @property
    def groups(self) -> list[str]:
        return ["filter"] if self.kind == "low-level" else ["filter", "isolator", self.kind, self.name]

    @property
    def quantities(self) -> dict[str, Quantity]:
        found = {ref: part.quantity for ref, part in parts_of(*self.groups).items() if part.quantity}
        return found | {name: figure for group in self.groups for name, figure in CHIPS.get(group, {}).items()}

    @property
    def nominal(self) -> Values:
        return {name: quantity.value for name, quantity in self.quantities.items()}

    def response(self, hz: float, values: Values) -> complex:
        """From the terminals to the converter, as a fraction of the gain that the firmware assumes."""
        s = 2j * math.pi * hz
        gain = _filter(s, values) * self.full_scale / ADC_RANGE_V
        if self.kind == "low-level":
            return gain
        return gain * _isolator(s, values) * (_divider if self.kind == "voltage" else _shunt)(s, values)


def parts_of(*groups: str) -> dict[str, Part]:
    return {ref: part for group in groups for part in GROUPS[group] for ref in part.refs.split()}


def _filter(s: complex, v: Values) -> complex:
    pole = 1 + s * (v["R2"] + v["R3"]) * v["C1"]
    sallen_key = 1 + s * v["C3"] * (v["R4"] + v["R5"]) + s * s * v["R4"] * v["R5"] * v["C2"] * v["C3"]
    x = s / (2 * math.pi * v["adc_corner_hz"])
    adc = v["adc_gain"] * v["adc_ohms"] / (v["adc_ohms"] + v["R6"]) / (1 + math.sqrt(2) * x + x * x)
    return adc / pole / sallen_key


def _isolator(s: complex, v: Values) -> complex:
    inverting = v["R32"] / v["R30"]
    non_inverting = v["R33"] / (v["R31"] + v["R33"]) * (1 + inverting)
    return v["iso_gain"] * (inverting + non_inverting) / 2 / (1 + s * v["iso_delay_s"])


def _divider(s: complex, v: Values) -> complex:
    return 1 / (1 + (v["R10"] + v["R11"] + v["R12"]) * (1 / v["R13"] + 1 / v["iso_ohms"] + s * v["C10"]))


def _shunt(s: complex, v: Values) -> complex:
    return (v["R20"] + s * v["shunt_henries"]) / (1 + (v["R21"] + v["R22"]) * (1 / v["iso_ohms"] + s * v["C20"]))


def _isolated(name: str) -> Channel:
    number, unit = name.split()
    kind, counts = ("voltage", NOMINAL_VOLTAGE_COUNTS) if unit == "V" else ("current", RATED_CURRENT_COUNTS)
    return Channel(name, kind, float(number) * math.sqrt(2) * 32767 / counts)


CHANNELS = {"low-level": Channel("low-level", "low-level", ADC_RANGE_V)} | {
    name: _isolated(name) for name in GROUPS if name[0].isdigit()
}
