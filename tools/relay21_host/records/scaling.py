"""Turns channels into primary volts and amperes. Files mislabel their values, so the voltage is the witness."""

import math
from typing import Any, NamedTuple

import numpy as np

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.records.live import Live, in_windows, rms
from relay21_host.records.model import Channel, Floats, Record
from relay21_host.records.units import UNITS, is_per_unit, parse_unit
from relay21_host.wording import quoted

# How a record's values can be read, and what to say when the file's own labels had to be overruled
READINGS = {
    "labelled": "",
    "primary": "The record marks its values as secondary, but the voltages are primary. All were taken as primary.",
    "secondary": "The voltages fit voltage_kv only as secondary values, so the ratios in the settings were applied.",
}
_NORMAL = (0.75, 1.3)
_CREDIBLE = (0.4, 1.5)
_IDLE = 0.02  # of the CT's rating
_MOST_LOAD = 10  # likewise
_MOST_FAULT = 150
_SECONDARY_LOAD = 2  # of the CT's secondary rating: a relay's inputs see no more than these
_SECONDARY_FAULT = 60


class ScaleError(InputError):
    """The record's values do not fit the settings."""


class Scale(NamedTuple):
    factor: float
    words: str
    ratio_from: str | None = None  # "record" or "settings"; None for primary values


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
            ratio, ratio_from = channel.ratio, "record"
        else:
            ratio, ratio_from = self.set_ratio(kind), "settings"
        return Scale(unit.factor * ratio, f"{symbol}, secondary x {ratio:.6g} from the {ratio_from}", ratio_from)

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
                ratio_from = self.scale(channel, kind, reading).ratio_from
                if ratio_from == "record":
                    remedy = f'{option} = "secondary" under [{self._table}] uses the settings\''
                    return [f"{finding} The record's was used; {remedy}."]
                if ratio_from == "settings" and reading == "labelled":
                    return [f"{finding} The settings' was used."]
        return []

    def current_doubt(self, values: Floats, rate_hz: float, healthy: Live) -> str | None:
        """Why the currents cannot be primary amperes. They have no nominal value, so the voltage is the witness."""
        settings, table = self._settings, self._table
        rated, cycle = settings.rated_current_a, max(2, round(rate_hz / settings.frequency_hz))
        sizes = in_windows(values, min(cycle, len(values))).std(axis=1)
        worst = sizes[sizes[:, 3:].max(axis=1).argmax()]
        load, peak = rms(values[healthy.rows, 3:]), float(worst[3:].max())
        # The crest of a slow swing is steady too, but the record does not begin with it.
        too_much_load = healthy.steady and min(load, float(sizes[0, 3:].max())) > _MOST_LOAD * rated
        if peak > _MOST_FAULT * rated or too_much_load:
            return (
                f"its currents reach {peak:.4g} A, too much for a {rated:g} A CT. They are probably primary values "
                f'marked as secondary, or A marked as kA. Set current_values = "primary" or current_unit = "A" under '
                f"[{table}], or mend ct_ratio"
            )
        if "current_values" in self._options or not _alternates(values[:, 3:], cycle):
            return None
        small = max(settings["system.ct_secondary_a"], rated / 1000)  # rated current, as secondary amperes or as kA
        idle = load <= _SECONDARY_LOAD * small and peak < _IDLE * rated
        # A source that sags so far for so little current would have less fault current than the CT's rating.
        sag = 1 - float(worst[:3].min()) / max(rms(values[healthy.rows, :3]), 1e-9)
        feeble = load <= _SECONDARY_LOAD * 5 and peak > 2 * load and sag > max(0.03, (peak - load) / rated)
        if idle or (feeble and peak < max(_SECONDARY_FAULT * small, settings["detector.pickup_pu"] * rated)):
            return (
                f"its currents never pass {peak:.3g} A on a {rated:g} A CT"
                + (f", though the voltage sags by {100 * sag:.0f} %" if feeble else "")
                + ". They are probably secondary values marked as primary, or kA marked as A. Set current_values = "
                f'"secondary" or current_unit = "kA" under [{table}]; current_values = "primary" says they are right'
            )
        return None

    def judge_currents(self, values: Floats, rate_hz: float, healthy: Live) -> list[str]:
        """A refusal; or a warning about currents that are very small, but could be an open breaker's."""
        if doubt := self.current_doubt(values, rate_hz, healthy):
            raise ScaleError(f"{self._record.source}: {doubt}.")
        peak, rated = float(np.abs(values[:, 3:]).max()), self._settings.rated_current_a
        if peak > _IDLE * rated:
            return []
        return [
            f"In this record the currents never pass {peak:.3g} A, on a {rated:g} A CT. If the breaker was closed, "
            f"check the channels, and current_values and current_unit under [{self._table}]."
        ]

    def judge_voltage(self, level_pu: float, values: Floats, healthy: Live) -> list[str]:
        """Warnings about a voltage that no reading makes nominal; or a refusal."""
        if is_normal(level_pu):
            return []
        finding = (
            f"the voltage is {level_pu * self._settings['system.voltage_kv']:.4g} kV between phases, "
            f"but voltage_kv is {self._settings['system.voltage_kv']:g}"
        )
        ratio = self.set_ratio("voltage")
        causes = {
            ratio: 'secondary values marked as primary: set values = "secondary"',
            1000: 'kV marked as V: set voltage_unit = "kV"',
            1 / ratio: 'primary values marked as secondary: set values = "primary"',
            1 / 1000: 'V marked as kV: set voltage_unit = "V"',
            ratio / 1000: 'secondary volts marked as kV: set values = "secondary" and voltage_unit = "V"',
        }
        likely = [cause for factor, cause in causes.items() if 0.88 < level_pu * factor < 1.12]
        # A line that is closed onto a three-phase fault never shows its healthy voltage.
        heavy = np.abs(values[:, 3:]).max() > self._settings.rated_current_a
        collapsed = heavy and level_pu < 1 and (healthy.starts_dead or "values" in self._options)
        if _CREDIBLE[0] <= level_pu <= _CREDIBLE[1] or (collapsed and (level_pu > 0.02 or not likely)):
            return [f"In this record {finding}. Check it and the VT ratio."]
        if likely:
            remedy = f"The record probably holds {'; or '.join(likely)} under [{self._table}]."
        else:
            remedy = (
                f"Check voltage_kv and vt_ratio, and that the channels are phase to earth. Under [{self._table}], "
                'values = "secondary" or "primary" and voltage_unit = "kV" say what the record\'s numbers are.'
            )
        raise ScaleError(f"{self._record.source}: {finding}. {remedy}")


def is_normal(level_pu: float) -> bool:
    return _NORMAL[0] <= level_pu <= _NORMAL[1]


def _alternates(currents: Floats, cycle: int) -> bool:
    """Whether they are a signal: each half cycle undoes the last. For noise, the measure below is one half."""
    half = cycle // 2
    swings = currents[half:] - currents[:-half]
    return bool(-np.vdot(swings[half:], swings[:-half]) > 0.7 * np.vdot(swings, swings))
