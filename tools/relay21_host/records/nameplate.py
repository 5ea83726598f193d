"""What a record tells of the settings: for `relay21 init --from`, and for `inspect` when it is given none."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relay21_host.records import conditioning, live, long_record, mapping, naming
from relay21_host.records.advice import ChannelQuestion
from relay21_host.records.model import ROLES, Channel, Floats, Record, Term
from relay21_host.records.units import parse_unit

_STANDARD_KV = (
    *(0.4, 3.3, 6, 6.6, 10, 11, 12.47, 13.8, 15, 20, 22, 25, 30, 33, 35, 45, 60, 66, 69, 88, 110, 115, 132, 138, 150),
    *(161, 220, 230, 275, 330, 345, 400, 500, 525, 750, 765, 1000),
)
_MOST_SECONDARY_V = 300  # phase to earth
_USUAL_SECONDARY_V = 110  # between phases


@dataclass
class Nameplate:
    """`system` is always whole, so that the record can be tried. `basis` says where each of its values comes from."""

    system: dict[str, Any] = field(default_factory=dict)
    basis: dict[str, str] = field(default_factory=dict)
    unknown: set[str] = field(default_factory=set)  # keys whose values only stand in
    channel_lines: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)  # the same, as the table [channels]
    is_secondary: bool = False  # the record's numbers

    def put(self, key: str, value: Any, basis: str | None) -> None:
        self.system[key], self.basis[key] = value, basis or "the record does not say"
        if basis is None:
            self.unknown.add(key)


def read(record: Record) -> Nameplate:
    """Raises InputError when the record has no six waveforms to measure."""
    plate = Nameplate()
    sums = _channels(record, plate)
    declared_hz = record.frequency_hz if record.frequency_hz in (50, 60) else None
    rows = long_record.stretches(record, declared_hz or 50, plate.options, "channels")[0]
    [(grid, columns)] = conditioning.on_grids(record, sums, declared_hz or 50, plate.options, "channels", rows, [])
    values = np.column_stack([sum(sign * _unit(one) * columns[one.number] for sign, one in terms) for terms in sums])
    conditioning.refuse_magnitudes(record, values[:, :3])
    healthy = live.find(values, grid.rate_hz)

    hz = healthy.frequency_hz
    if hz and 42 < hz < 68:
        plate.put("frequency_hz", 50 if hz < 55 else 60, f"measured {hz:.1f} Hz")
    else:
        plate.put("frequency_hz", int(declared_hz or 50), "as the record declares" if declared_hz else None)
    primary = _voltage(plate, sums[0][0].channel, live.rms(values[healthy.rows, :3]), healthy.steady)
    _current(plate, sums[3][0].channel, values[:, 3:], healthy, primary)
    plate.is_secondary = not primary
    plate.put("phase_rotation", live.rotation(values[healthy.rows, :3]), "measured")
    return plate


def _unit(channel: Channel) -> float:
    return unit.factor if (unit := parse_unit(channel.unit)) else 1.0


def _channels(record: Record, plate: Nameplate) -> list[list[Term]]:
    try:
        sums = mapping.choose(record, {}, "channels", [])
    except ChannelQuestion as question:
        plate.options, plate.channel_lines = question.likeliest(), question.lines
        return mapping.choose(record, plate.options, "channels", [])
    references = [naming.reference(record.channels, terms) for terms in sums]
    plate.channel_lines = [f"#{role} = {text}" for role, text in zip(ROLES, references, strict=True)]
    return sums


def _voltage(plate: Nameplate, channel: Channel, volts: float, steady: bool) -> bool:
    """Returns whether the record's numbers are primary."""
    primary = volts > _MOST_SECONDARY_V
    ratio = channel.ratio if channel.ratio and channel.ratio > 1 else None
    if ratio and not 25 <= math.sqrt(3) * (volts / ratio if primary else volts) <= 700:
        ratio = None
    if ratio and not primary and ratio < 10 and (channel.secondary or 0) > 25:  # kilovolts over volts
        ratio *= 1000
    kv = math.sqrt(3) * volts * (1 if primary else ratio or 1000) / 1000
    known = (primary or ratio) and 0.1 < kv < 1300
    rated_kv = [(ratio or 0) * secondary / 1000 for secondary in (100, 110, 115, 120)]  # a VT is made for its system
    rated = [one for one in _STANDARD_KV if abs(kv / one - 1) < 0.1 and np.isclose(rated_kv, one, 0.002).any()]
    standard = min(rated or _STANDARD_KV, key=lambda one: abs(kv / one - 1.02))  # systems run a little above nominal
    nominal = standard if abs(kv / standard - 1) < 0.1 else float(f"{min(max(kv, 0.1), 1300):.3g}")
    basis = f"CHECK: measured {kv:.4g} kV" + ("" if steady else ", but the line is never steady")
    plate.put("voltage_kv", nominal, basis if known else None)
    if ratio and known:
        plate.put("vt_ratio", float(f"{ratio:.7g}"), "from the record")
    else:
        assumed = f"CHECK: assumes {_USUAL_SECONDARY_V} V secondary; it matters only for secondary values"
        usual = round(1000 * nominal / _USUAL_SECONDARY_V, 3)
        plate.put("vt_ratio", usual if primary else 1000, assumed if primary and known else None)
    return primary


def _current(plate: Nameplate, channel: Channel, currents: Floats, healthy: live.Live, primary: bool) -> None:
    secondary_a = channel.secondary if channel.secondary in (1, 5) else None
    load, peak = live.rms(currents[healthy.rows]), float(np.abs(currents).max())
    if channel.ratio and 1 < channel.ratio * (secondary_a or 1) <= 40000:
        plate.put("ct_ratio", float(f"{channel.ratio:.7g}"), "from the record")
        basis = "from the record" if secondary_a == 5 else "CHECK: many records state a ratio to 1 for a 5 A CT too"
        plate.put("ct_secondary_a", int(secondary_a or 1), basis)
        return
    needed = max(1.25 * load, peak / 20) * (1 if primary else 1000)
    rating = next((one for one in (100, 200, 400, 600, 1000, 2000, 3000, 5000, 10000) if one >= needed), 40000)
    assumed = "CHECK: a rating that suits the record's currents; the pickups are per unit of it"
    plate.put("ct_ratio", rating if primary else 1000, assumed if primary else None)
    plate.put("ct_secondary_a", 1 if primary or rating <= 2000 else 5, "CHECK: assumed" if primary else None)
