"""Settings as a RIO file, in secondary ohms."""

import cmath
import math
from os import PathLike
from pathlib import Path

from relay21.settings import Settings
from relay21_host.characteristic import Characteristic, as_set
from relay21_host.output import refuse_foreign, write_file

REACH_TOLERANCE_PERCENT = 5.0
TIME_TOLERANCE_MS = 50.0  # zone 1 takes up to 48 ms with a weak source
_LEAST_TOLERANCE_VOLTS = 0.05  # over the rated current, this is the tolerance on a short reach
_MARK = 'DEVICE-TYPE "relay21 distance relay"'


def _block(name: str, *rows: str) -> list[str]:
    return [f"BEGIN {name}", *(f"  {row}" for row in rows), f"END {name}"]


def _row(key: str, *values: float | str) -> str:
    """Plain decimals, because not every reader takes an exponent."""
    words = [one if isinstance(one, str) else f"{round(one, 7) + 0.0:.7f}".rstrip("0").rstrip(".") for one in values]
    return f"{key} {', '.join(words)}"


def _degrees(value: complex) -> float:
    return math.degrees(cmath.phase(value))


def _shape(zone: Characteristic, scale: float) -> list[str]:
    """`scale` turns primary ohms into secondary, and is negative for the reverse zone."""
    reach = zone.reach_ohm * scale
    if zone.resistance_ohm is None:
        return _block("MHOSHAPE", _row("ANGLE", _degrees(reach)), _row("REACH", abs(reach)), "OFFSET 0", "INVERT NO")
    corners = [corner * scale for corner in zone.corners()]
    sides = zip(corners, corners[1:] + corners[:1], strict=True)
    lines = [_row("LINE", start.real, start.imag, _degrees(end - start), "LEFT") for start, end in sides]
    return _block("SHAPE", *lines, "AUTOCLOSE YES", "INVERT NO")


def _zones(settings: Settings, scale: float) -> list[str]:
    rows = []
    for number in (1, 2, 3, 4):
        for loop, earth in (("LL", False), ("LN", True)) if settings[f"zone{number}.enabled"] else ():
            rows += _block(
                "ZONE",
                f"INDEX {number}",
                "TYPE TRIPPING",
                f"FAULTLOOP {loop}",
                f'LABEL "Z{number} {loop}"',
                _row("TRIPTIME", settings[f"zone{number}.delay_ms"] / 1000),
                "ACTIVE YES",
                *_shape(as_set(settings, number, earth), -scale if number == 4 else scale),
            )
    return rows


def _device(settings: Settings) -> list[str]:
    primary_v, rated_a = 1000 * settings["system.voltage_kv"], settings["system.ct_secondary_a"]
    secondary_v = primary_v / settings["system.vt_ratio"]
    return _block(
        "DEVICE",
        'NAME "relay21"',
        _MARK,
        f'ADDITIONAL-INFO2 "Line of {settings["line.length"]:.7g} {settings["line.unit"]}"',
        "PHASES 3",
        _row("VNOM", secondary_v),
        _row("VMAX-LL", 2 * secondary_v),  # this and IMAX keep a test set inside the inputs' range
        _row("VPRIM-LL", primary_v),
        _row("INOM", rated_a),
        _row("IMAX", 20 * rated_a),
        _row("IPRIM", settings.rated_current_a),
        _row("FNOM", settings.frequency_hz),
    )


def write_rio(
    settings: Settings,
    path: str | PathLike[str],
    reach_tolerance_percent: float = REACH_TOLERANCE_PERCENT,
    time_tolerance_ms: float = TIME_TOLERANCE_MS,
) -> None:
    """It replaces an earlier export, and no other file."""
    scale = settings["system.ct_ratio"] / settings["system.vt_ratio"]
    z1 = settings["line.z1_ohm"]
    k0 = (settings["line.z0_ohm"] - z1) / (3 * z1)
    distance = _block(
        "DISTANCE",
        "ACTIVE YES",
        _row("LINELENGTH", abs(z1) * scale),
        _row("LINEANGLE", _degrees(z1)),
        *("PTCONN LINE", "CTSTARPOINT LINE", "IMPCORR NO", "IMPPRIM NO", "ARCRES NO"),
        _row("KL", abs(k0), _degrees(k0)),
        _row("TTOLPLUS", time_tolerance_ms / 1000),
        *("TTOLMINUS 0", "TTOLREL 1"),
        _row("ZTOLREL", reach_tolerance_percent),
        _row("ZTOLABS", _LEAST_TOLERANCE_VOLTS / settings["system.ct_secondary_a"]),
        *_zones(settings, scale),
    )
    refuse_foreign(Path(path), _MARK.encode())
    write_file(Path(path), "\r\n".join(_block("TESTOBJECT", *_device(settings), *distance)) + "\r\n")
