"""The outline of a zone in the R-X plane, for an unloaded line: geometry only, to set beside what is measured."""

import cmath
import math
from dataclasses import dataclass

from relay21.protect.zones import resistive_reach_ohm
from relay21.settings import Settings


@dataclass(frozen=True)
class Characteristic:
    reach_ohm: complex
    resistance_ohm: float | None = None  # a polygon's; None for a mho
    tilt_deg: float = 0.0  # how far a polygon's top falls to the right

    def boundary_ohm(self, angle_deg: float, source_ohm: complex) -> float:
        """How far the zone reaches along an angle. Memory stretches a mho back to minus the source impedance."""
        ray = cmath.rect(1, math.radians(angle_deg))
        if self.resistance_ohm is None:
            centre, radius = (self.reach_ohm - source_ohm) / 2, abs(self.reach_ohm + source_ohm) / 2
            seen = centre / ray
            return max(seen.real + math.sqrt(max(radius**2 - seen.imag**2, 0)), 0)
        level = cmath.rect(1, math.radians(self.tilt_deg))
        rise, sideways = (ray * level).imag, abs((ray / self.reach_ohm).imag)
        top = (self.reach_ohm * level).imag / rise if rise > 0 else math.inf
        side = self.resistance_ohm * abs((1 / self.reach_ohm).imag) / sideways if sideways else math.inf
        return min(top, side)

    def corners(self) -> list[complex]:
        """A polygon's, anticlockwise from the bottom right. Its top can meet its base before one of the blinders."""
        line, level = self.reach_ohm / abs(self.reach_ohm), cmath.rect(1, math.radians(self.tilt_deg))
        width, slope = (self.resistance_ohm or 0) * line.imag, math.tan(cmath.phase(line * level) - math.pi / 2)
        sides = []
        for across in (width, -width):  # to the right of the line, and then to the left
            height = abs(self.reach_ohm) - slope * across
            ends = [(across, 0.0), (across, height)] if height > 0 else [(abs(self.reach_ohm) / slope, 0.0)]
            sides.append([(up - 1j * right) * line for right, up in ends])
        return sides[0] + sides[1][::-1]


def earth_tilt_deg(system: Settings) -> float:
    """The top of an earth loop's polygon is level for a fault resistance, which the loop sees divided by 1 + k0."""
    return math.degrees(cmath.phase(2 + system["line.z0_ohm"] / system["line.z1_ohm"]))


def as_set(settings: Settings, number: int, earth: bool) -> Characteristic:
    zone = f"zone{number}."
    reach_ohm = settings[zone + "reach_pu"] * settings["line.z1_ohm"]
    if settings[zone + "shape"] == "mho":
        return Characteristic(reach_ohm)
    key, reaches = ("earth_resistance_ohm", 2) if earth else ("resistance_ohm", 1)
    tilt_deg = settings[zone + "tilt_deg"] + (earth_tilt_deg(settings) if earth else 0)
    return Characteristic(reach_ohm, resistive_reach_ohm(settings, zone, key, reaches), tilt_deg)


def outline(settings: Settings, number: int, earth: bool, source_ohm: complex = 0j) -> list[complex]:
    """A closed curve in primary ohms. Either shape is cut off at right angles to the line, where direction decides."""
    zone = as_set(settings, number, earth)
    line_deg, sign = math.degrees(cmath.phase(zone.reach_ohm)), -1 if number == 4 else 1
    angles_deg = [line_deg + step / 2 for step in range(-180, 181)]
    edge = [sign * cmath.rect(zone.boundary_ohm(angle, source_ohm), math.radians(angle)) for angle in angles_deg]
    return [0j, *edge, 0j]
