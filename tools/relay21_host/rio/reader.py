"""A RIO file as the tables of a settings file."""

import cmath
import math
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from relay21.settings import Settings, SettingsError
from relay21_host.errors import InputError
from relay21_host.rio.blocks import Block, Row, read_blocks
from relay21_host.rio.shapes import Polygon, polar
from relay21_host.rio.zones import Drawn, drawn_zones, numbered_zones, zone_table
from relay21_host.settings_file import settings_from_tables
from relay21_host.wording import quoted

Tables = dict[str, Any]

_USUAL_OHM_PER_KM = 0.4
_USUAL_ZONE1_PU = 0.8
_SYSTEM = ("frequency_hz", "voltage_kv", "vt_ratio", "ct_ratio", "ct_secondary_a")
_ANY_LINE = {  # to try one zone's ranges on
    "system": dict(zip(_SYSTEM, (50, 400, 4000, 1000, 1), strict=True)),
    "line": {"length": 100, "z1_ohm": [3, 30], "z0_ohm": [30, 100]},
}


def read_rio(path: str | PathLike[str]) -> tuple[Tables, list[str]]:
    """The settings, and a sentence for all that was assumed, changed or left out.

    A file with no primary ratings gives tables that lack them, with their impedances in secondary ohms.
    """
    path = Path(path)
    warnings: list[str] = []
    device, distance = _test_object(path, warnings)
    system = _system(device)
    angle_deg = distance.number("LINEANGLE")
    if angle_deg is None or not 1 <= angle_deg <= 90:
        raise InputError(f"{path}: LINEANGLE must be there, and from 1 to 90 degrees. Correct it.")
    line = polar(1, angle_deg)
    k0, separate = _earth_factor(distance, line, path)
    found = drawn_zones(distance, line, warnings)
    if separate:
        found = [_with_complex_factor(one, k0, separate) for one in found]
    zones = numbered_zones(found, warnings)
    z1 = line * _line_ohm(distance, zones, line, path, warnings)

    factor, unit = _to_settings_ohms(distance, system, path, warnings)
    tables: Tables = {"system": system, "line": _length(device, z1 * factor if unit == "_ohm" else None, warnings)}
    for name, ohms in (("z1", z1 * factor), ("z0", z1 * factor * (1 + 3 * k0))):
        tables["line"][name + unit] = [_tidy(ohms.real, abs(ohms)), _tidy(ohms.imag, abs(ohms))]
    for number in (1, 2, 3, 4):
        table: Tables = {"enabled": False}
        if number in zones:
            table = zone_table(zones[number], z1, math.degrees(cmath.phase(1 + k0)), warnings)
            table = _in_range(number, zones[number][0].label, table, factor, warnings)
        tables[f"zone{number}"] = {key.replace("_ohm", unit): value for key, value in table.items()}

    warnings += _left_out(distance)
    missing = [f"system.{key}" for key in _SYSTEM if key not in system]
    missing += ["line.length"] * ("length" not in tables["line"])
    if missing:
        warnings.insert(0, f"The file does not give {', '.join(missing)}. Add them before you use these settings.")
    else:
        warnings += settings_from_tables(tables, path).warnings
    return tables, list(dict.fromkeys(warnings))


def _test_object(path: Path, warnings: list[str]) -> tuple[Block, Block]:
    """The blocks that hold the ratings and the zones. The older form has both in one."""
    whole = read_blocks(path)
    objects = whole.named("TESTOBJECT", "PROTECTIONDEVICE") or [whole]
    first = objects[0]
    distances = [first] if first.name == "PROTECTIONDEVICE" else first.named("DISTANCE")
    if not distances:
        raise InputError(f"{path}: it has no DISTANCE or PROTECTIONDEVICE block. Export a distance relay as RIO.")
    if len(objects) > 1 or len(distances) > 1:
        warnings.append("The file holds more than one distance relay. Only the first was read.")
    for block in first.blocks + distances[0].blocks:
        if block.name not in ("DEVICE", "DISTANCE", "ZONE"):
            warnings.append(f"The block {quoted(block.name)} was left out: only tripping distance zones are read.")
    return next(iter(first.named("DEVICE")), first), distances[0]


def _system(device: Block) -> Tables:
    volts, amperes, hertz, primary_v, primary_a = map(device.number, ("VNOM", "INOM", "FNOM", "VPRIM-LL", "IPRIM"))
    if rating := device.row("RATING"):
        volts, amperes, hertz = rating.numbers(3)
    values = (
        hertz,
        primary_v and primary_v / 1000,
        primary_v and volts and primary_v / volts,
        primary_a and amperes and primary_a / amperes,
        amperes,
    )
    return {key: _tidy(value) for key, value in zip(_SYSTEM, values, strict=True) if value and value > 0}


def _earth_factor(distance: Block, line: complex, path: Path) -> tuple[complex, tuple[float, float] | None]:
    """k0 = (Z0 - Z1) / 3 Z1; and RE/RL and XE/XL, when the file gives it as those."""
    separate = None
    both, resistive, reactive = map(distance.row, ("RERL_XEXL", "RE/RL", "XE/XL"))
    if row := distance.row("KL"):
        k0 = polar(*row.numbers(2))
    elif row := distance.row("Z0Z1"):
        k0 = (polar(*row.numbers(2)) - 1) / 3
    else:
        if both:
            by_r, by_x = both.numbers(2)
        elif resistive and reactive:
            by_r, by_x = _older_factor(resistive), _older_factor(reactive)
        else:
            raise InputError(f"{path}: it has no earth factor. Add KL, Z0Z1 or RERL_XEXL, or RE/RL and XE/XL.")
        separate, k0 = (by_r, by_x), complex(by_r * line.real, by_x * line.imag) / line
    if (line * (1 + 3 * k0)).imag <= 0 or abs(1 + k0) < 0.1 or min(separate or (0,)) <= -1:
        raise InputError(f"{path}: its earth factor gives a zero-sequence impedance that no line has. Correct it.")
    return k0, separate


def _older_factor(row: Row) -> float:
    """A second number may follow, and is not used. "1,02" could be one number with a decimal comma."""
    has_two = len(row.words) == 2 and not re.fullmatch(r"[-+]?\d+,\d+", row.text)
    return row.numbers(2 if has_two else 1)[0]


def _with_complex_factor(drawn: Drawn, k0: complex, separate: tuple[float, float]) -> Drawn:
    """With RE/RL and XE/XL, a relay divides an earth loop's R and X each by its own factor. Ours divides by 1 + k0."""
    if not (drawn.earth and isinstance(drawn.shape, Polygon)):
        return drawn
    loops = [complex(z.real * (1 + separate[0]), z.imag * (1 + separate[1])) for z in drawn.shape.corners]
    return replace(drawn, shape=Polygon([loop / (1 + k0) for loop in loops]))


def _line_ohm(distance: Block, zones: dict[int, list[Drawn]], line: complex, path: Path, warnings: list[str]) -> float:
    """RIO's LINELENGTH is the line's impedance."""
    if (ohm := distance.number("LINELENGTH") or 0) > 0:
        return ohm
    if 1 not in zones or not (shape := zones[1][0].shape):
        raise InputError(f"{path}: it has no LINELENGTH, and no zone 1 to judge the line by. Add LINELENGTH in ohms.")
    warnings.append(
        "The file does not give the line's impedance, so zone 1 was taken as 80 % of it. The zones' ohms are right, "
        "but distances are not until you enter the line's impedances and scale each reach_pu to match."
    )
    return shape.extent(line) / _USUAL_ZONE1_PU


def _to_settings_ohms(distance: Block, system: Tables, path: Path, warnings: list[str]) -> tuple[float, str]:
    """What multiplies the file's impedances, and how the settings' keys then end."""
    if distance.flag("IMPPRIM"):
        return 1, "_ohm"
    factor = 1.0
    if distance.flag("IMPCORR"):
        if "ct_secondary_a" not in system:
            raise InputError(f"{path}: IMPCORR needs the relay's rated current. Add INOM.")
        factor /= system["ct_secondary_a"]
        if factor != 1:
            warnings.append(
                "IMPCORR was taken to mean that the file's ohms are those of a 1 A relay, so they were divided by "
                f"{system['ct_secondary_a']:g}. Compare the line's impedance with your own data."
            )
    if "vt_ratio" in system and "ct_ratio" in system:
        return factor * system["vt_ratio"] / system["ct_ratio"], "_ohm"
    return factor, "_secondary_ohm"


def _length(device: Block, primary_z1: complex | None, warnings: list[str]) -> Tables:
    """RIO has no key for it. Our own files have it in a remark."""
    if remark := re.fullmatch(r"Line of (\d+(?:\.\d+)?) (km|mi)", device.text("ADDITIONAL-INFO2")):
        return {"length": float(remark[1]), "unit": remark[2]}
    if primary_z1 is None:
        return {}
    length = _tidy(primary_z1.imag / _USUAL_OHM_PER_KM, digits=3)
    warnings.append(
        f"RIO does not hold the line's length: {length:g} km is a guess from {_USUAL_OHM_PER_KM} ohm per km. "
        "Correct line.length, or distances in km will be wrong."
    )
    return {"length": length, "unit": "km"}


def _in_range(number: int, label: str, table: Tables, factor: float, warnings: list[str]) -> Tables:
    """The zone's table in the settings' ohms; or a disabled zone, when the relay would refuse it."""
    table |= {key: _tidy(table[key] * factor) for key in table if key.endswith("_ohm")}
    table["reach_pu"] = _tidy(table["reach_pu"])
    try:
        Settings(_ANY_LINE | {f"zone{number}": table})
    except SettingsError as problem:
        warnings.append(f"{label} was left out: {problem}.")
        return {"enabled": False}
    return table


def _left_out(distance: Block) -> list[str]:
    warnings = []
    if not distance.flag("ACTIVE", True):
        warnings.append("The file marks its distance protection as not active. Its zones were read all the same.")
    if distance.flag("ARCRES"):
        warnings.append("ARCRES (separate arc resistance) was left out: check each zone's earth_resistance_ohm.")
    if distance.row("DIRCHAR"):
        warnings.append("DIRCHAR was left out: relay21's directional element has no settings.")
    for key in ("KM", "Z0MZ1", "RMRL_XMXL"):
        if (row := distance.row(key)) and row.numbers(2)[0]:
            warnings.append(f"The mutual factor {key} was left out: describe a second circuit under [parallel].")
    return warnings


def _tidy(value: float, scale: float | None = None, digits: int = 6) -> float:
    """Rounded, so that a reach of 0.8 does not come back as 0.79999997."""
    size = scale or abs(value)
    return round(value, digits - 1 - math.floor(math.log10(size))) + 0.0 if size else 0.0
