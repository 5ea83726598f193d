"""Turns channels into primary volts and amperes. Files mislabel their values, so the voltage is the witness."""

import math
from typing import Any, NamedTuple

import numpy as np

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.records.model import Channel, Floats, Record
from relay21_host.records.units import UNITS, is_per_unit, parse_unit
from relay21_host.text import quoted

# How a record's values can be read, and what to say when the file's own labels had to be overruled
READINGS = {
    "labelled": "",
    "primary": "The record marks its values as secondary, but the voltages are primary. All were taken as primary.",
    "secondary": "The voltages fit voltage_kv only as secondary values, so the ratios in the settings were applied.",
}
_NORMAL = (0.75, 1.3)
_CREDIBLE = (0.4, 1.5)
_IDLE = 0.02  # of the CT's rating


class Scale(NamedTuple):
    factor: float
    words: str


class Scaler:
    def __init__(self, record: Record, settings: Settings, options: dict[str, Any], table: str) -> None:
        self._record, self._settings, self._options, self._table = record, settings, options, table
        self.phase_v = settings["system.voltage_kv"] * 1000 / math.sqrt(3)

    def set_ratio(self, kind: str) -> float:
        return float(self._settings["system.vt_ratio" if kind == "voltage" else "system.ct_ratio"])

    def _told(self, kind: str) -> str | None:
        """Primary or secondary, where the settings say."""
        return (self._options.get("current_values") if kind == "current" else None) or self._options.get("values")

    def _trusts(self, stated: float, kind: str, reading: str, unit_factor: float) -> bool:
        """A CT ratio stays good when the VT ratio is wrong, unless it is kA over A, or a 1 that stands for none."""
        if kind == "voltage" or self._told(kind):
            return reading == "labelled"
        if stated == 1:  # simulators write that on every channel, with primary values
            all_ones = all(one.side == "S" and one.ratio == 1 for one in self._record.channels)
            return reading == "labelled" and (all_ones or unit_factor > 1)
        return unit_factor > 1 or abs(1000 * stated / self.set_ratio(kind) - 1) > 0.02

    def scale(self, channel: Channel, kind: str, reading: str) -> Scale:
        symbol = self._options.get(f"{kind}_unit") or channel.unit.strip(" -_?") or next(iter(UNITS[kind]))
        unit = parse_unit(symbol)
        if unit is None:
            advice = "Export it in volts and amperes" if is_per_unit(symbol) else "Check the channel"
            raise InputError(
                f"{self._record.source}: channel {channel.number} {quoted(channel.name)} is in {quoted(symbol)}, which "
                f"is not a known unit of {kind}. {advice}, or set {kind}_unit under [{self._table}] to one of "
                f"{', '.join(UNITS[kind])}."
            )
        reading = self._told(kind) or reading
        if reading == "primary" or (reading == "labelled" and channel.side != "S"):
            return Scale(unit.factor, f"{symbol}, primary")
        if channel.side == "S" and channel.ratio and self._trusts(channel.ratio, kind, reading, unit.factor):
            return Scale(unit.factor * channel.ratio, f"{symbol}, secondary x {channel.ratio:.6g} from the record")
        ratio = self.set_ratio(kind)
        return Scale(unit.factor * ratio, f"{symbol}, secondary x {ratio:.6g} from the settings")

    def readings(self, voltages: list[Channel]) -> list[str]:
        """The readings to try, in order. A bare number could be kilovolts as well as secondary volts."""
        if "values" in self._options:
            return [self._options["values"]]
        has_unit = "voltage_unit" in self._options or all(channel.unit for channel in voltages)
        return list(READINGS) if has_unit else ["labelled"]

    def ratio_warnings(self, channels: list[Channel], kind: str, reading: str) -> list[str]:
        ratio, name = self.set_ratio(kind), "vt_ratio" if kind == "voltage" else "ct_ratio"
        option = "values" if kind == "voltage" else "current_values"
        for channel in () if self._told(kind) else channels:
            if channel.ratio and abs(channel.ratio / ratio - 1) > 0.02 and channel.unit[:1].lower() != "k":
                finding = f"The record's ratio for {channel.name} is {channel.ratio:.6g}, but {name} is {ratio:.6g}."
                words = self.scale(channel, kind, reading).words
                if words.endswith("record"):
                    remedy = f'{option} = "secondary" under [{self._table}] uses the settings\''
                    return [f"{finding} The record's was used; {remedy}."]
                if words.endswith("settings") and reading == "labelled":
                    return [f"{finding} The settings' was used."]
        return []

    def judge_currents(self, currents: Floats) -> list[str]:
        """Nothing tells what size a current should be, but even a line's charging current is seldom this small."""
        peak, rated = float(np.abs(currents).max()), self._settings.rated_current_a
        if peak > _IDLE * rated:
            return []
        return [
            f"In this record the currents never pass {peak:.3g} A, on a {rated:g} A CT. If they are secondary or in "
            f"kA, set current_values or current_unit under [{self._table}]."
        ]

    def judge(self, level_pu: float, was_dead: bool) -> list[str]:
        """Warnings about a voltage that no reading makes nominal; or a refusal."""
        if is_normal(level_pu):
            return []
        finding = (
            f"the voltage is {level_pu * self._settings['system.voltage_kv']:.4g} kV between phases, "
            f"but voltage_kv is {self._settings['system.voltage_kv']:g}"
        )
        overruled = "values" in self._options and level_pu < 1
        if _CREDIBLE[0] <= level_pu <= _CREDIBLE[1] or (was_dead and level_pu < 1) or overruled:
            return [f"In this record {finding}. Check it and the VT ratio."]
        raise InputError(
            f"{self._record.source}: {finding}. Check voltage_kv and vt_ratio, and that the channels are phase to "
            f'earth. Under [{self._table}], values = "secondary" or "primary" and voltage_unit = "kV" say what the '
            "record's numbers are."
        )


def is_normal(level_pu: float) -> bool:
    return _NORMAL[0] <= level_pu <= _NORMAL[1]


def voltage_level(voltages: Floats, per_cycle: float) -> tuple[float, bool]:
    """The healthy rms phase voltage, and whether the record starts on a dead line."""
    length = max(2, min(round(per_cycle), len(voltages)))
    cycles = voltages[: len(voltages) // length * length].reshape(-1, length, 3)
    levels = np.median(cycles.std(axis=1), axis=1)
    return float(levels[0] if levels[0] > 0.7 * levels.max() else levels.max()), bool(levels[0] <= 0.2 * levels.max())
