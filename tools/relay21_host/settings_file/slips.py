"""Names the slip in an impedance that is unlike a line's as it stands, but like one when it is read another way."""

import cmath
import math
from collections.abc import Callable
from typing import Any

from relay21.settings import Settings
from relay21_host.settings_file.quantities import KM_PER_UNIT

_OVERHEAD_OHM_PER_KM = (0.2, 0.62)  # from a bundle of six at 50 Hz to one thin conductor at 60 Hz
_CABLE_OHM_PER_KM = (0.07, 0.25)
_CABLE_UF_PER_KM = 0.03  # no overhead line has as much
_OVERHEAD_X0_OVER_X1 = (1.5, 6)
# From so many kV: the lowest angles of Z1 and of Z0, in degrees. Higher voltages have thicker conductors.
_LOWEST_ANGLES = ((200, 70, 55), (100, 55, 50), (60, 40, 40), (0, 15, 25))


def likely_slip(settings: Settings, part: dict[str, Any]) -> tuple[str, str] | None:
    """The key, and what seems to have happened to it with the remedy. `part` is the line, or one of its sections."""
    unit, length = settings["line.unit"], part["length"]
    km, z1, z0 = length * KM_PER_UNIT[unit], complex(*part["z1_ohm"]), complex(*part["z0_ohm"])
    _, z1_deg, z0_deg = next(row for row in _LOWEST_ANGLES if settings["system.voltage_kv"] >= row[0])
    to_primary = settings["system.vt_ratio"] / settings["system.ct_ratio"]

    def is_overhead_z1(z: complex) -> bool:
        return _within(z.imag / km, _OVERHEAD_OHM_PER_KM) and math.degrees(cmath.phase(z)) >= z1_deg

    def is_overhead_z0(z: complex) -> bool:
        return _within(z.imag / z1.imag, _OVERHEAD_X0_OVER_X1) and math.degrees(cmath.phase(z)) >= z0_deg

    def slip(key: str, z: complex, is_usual: Callable[[complex], bool]) -> tuple[str, str] | None:
        polar = cmath.rect(z.real, math.radians(z.imag)) if z.imag <= 90 else 0j
        readings = (
            (polar, f"a magnitude and an angle (write {{ magnitude = {z.real:g}, angle_deg = {z.imag:g} }})"),
            (complex(z.imag, z.real), "R and X swapped (the order is [R, X])"),
            (z * length, f"ohms per {unit} (name it {key}_per_{unit})"),
            (z * to_primary, f"secondary ohms (name it {key[:2]}_secondary_ohm)"),
            (z / length, f"the whole length's ohms given per {unit} (name it {key})"),
        )
        found = [words for reading, words in readings if is_usual(reading)]
        return (key, "looks like " + ", or like ".join(found)) if found else None

    if not z1.imag > 0:
        return slip("z1_ohm", z1, is_overhead_z1)
    if z0.imag < z1.imag and is_overhead_z1(z0) and _within(z1.imag / z0.imag, _OVERHEAD_X0_OVER_X1):
        return "z1_ohm", "looks swapped with z0_ohm (Z0 is the larger on an overhead line)"
    has_cable = part.get("c1_uf", 0) > _CABLE_UF_PER_KM * km
    like_cable = _within(z1.imag / km, _CABLE_OHM_PER_KM) and math.degrees(cmath.phase(z1)) > z1_deg / 2
    if has_cable or (like_cable and not is_overhead_z0(z0)):
        return None  # a cable's Z0 can be almost anything
    if not is_overhead_z1(z1):
        found = slip("z1_ohm", z1, is_overhead_z1)
        if found and like_cable:
            return found[0], found[1] + ". If this is a cable, set c1_uf"
        return found
    return None if is_overhead_z0(z0) else slip("z0_ohm", z0, is_overhead_z0)


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]
