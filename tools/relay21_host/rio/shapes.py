"""The circles and polygons that a RIO file draws, in its own ohms."""

import cmath
import math
from dataclasses import dataclass

from relay21_host.rio.blocks import Block, Row
from relay21_host.wording import quoted

_MOST_SIDES = 100


class UnreadableShape(Exception):
    """The text says what the shape is, to follow "it is"."""


def polar(size: float, angle_deg: float) -> complex:
    return cmath.rect(size, math.radians(angle_deg))


def _cross(first: complex, second: complex) -> float:
    return (first.conjugate() * second).imag


@dataclass(frozen=True)
class Side:
    start: complex
    along: complex

    def distance(self, ray: complex) -> float | None:
        """From the origin along a unit ray to this side's endless line; None when they are parallel."""
        slope = _cross(ray, self.along)
        return _cross(self.start, self.along) / slope if abs(slope) > 1e-9 * abs(self.along) else None


@dataclass(frozen=True)
class Circle:
    centre: complex
    radius: float

    def extent(self, ray: complex) -> float:
        """How far the shape reaches from the origin along a unit ray."""
        seen = self.centre / ray
        return max(0.0, seen.real + math.sqrt(self.radius**2 - seen.imag**2)) if abs(seen.imag) < self.radius else 0.0


@dataclass(frozen=True)
class Polygon:
    corners: list[complex]

    @property
    def sides(self) -> list[Side]:
        ends = zip(self.corners, self.corners[1:] + self.corners[:1], strict=True)
        return [Side(start, end - start) for start, end in ends if abs(end - start) > 1e-9]

    def crossed(self, ray: complex) -> list[tuple[float, Side]]:
        """The sides that a unit ray meets, with their distances; the farthest is last."""
        met = []
        for side in self.sides:
            distance = side.distance(ray)
            if distance and distance > 0 and -1e-9 <= ((distance * ray - side.start) / side.along).real <= 1 + 1e-9:
                met.append((distance, side))
        return sorted(met, key=lambda pair: pair[0])

    def extent(self, ray: complex) -> float:
        return max((distance for distance, _ in self.crossed(ray)), default=0.0)


Shape = Circle | Polygon


def read_shape(block: Block) -> Shape:
    if block.flag("INVERT"):
        raise UnreadableShape("inverted")
    if block.name == "MHOSHAPE":
        angle_deg, reach, offset = block.number("ANGLE"), block.number("REACH"), block.number("OFFSET") or 0
        if angle_deg is None or reach is None:
            raise UnreadableShape("a mho with no ANGLE or no REACH")
        return Circle(polar((reach - offset) / 2, angle_deg), abs(reach + offset) / 2)
    if block.name == "LENSTOMATOSHAPE":
        raise UnreadableShape("a lens or a tomato")
    rows = [row for row in block.rows if row.key not in ("AUTOCLOSE", "INVERT", "CLOSE")]
    if len(rows) > _MOST_SIDES:
        raise UnreadableShape(f"drawn with over {_MOST_SIDES} sides")
    if unknown := {row.key for row in rows} - {"START", "STOP", "LINE", "LINEP", "ARC", "ARCP"}:
        raise UnreadableShape(f"drawn with {quoted(min(unknown))}")
    return _from_borders(rows) if block.name == "SHAPE" else _from_path(rows)


def _point(row: Row, first: float, second: float) -> complex:
    return polar(first, second) if row.key in ("LINEP", "ARCP") else complex(first, second)


def _from_borders(rows: list[Row]) -> Shape:
    """Each line is a point and an angle, and the corners are where neighbours meet."""
    if len(rows) == 1 and rows[0].key.startswith("ARC"):
        first, second, radius, from_deg, to_deg = rows[0].numbers(5)
        if (to_deg - from_deg) % 360 == 0:
            return Circle(_point(rows[0], first, second), abs(radius))
    _refuse_arcs(rows)
    lines = []
    for row in rows:
        first, second, angle_deg = row.numbers(3)
        lines.append(Side(_point(row, first, second), polar(1, angle_deg)))
    corners = []
    for before, line in zip(lines[-1:] + lines[:-1], lines, strict=True):
        gap = Side(line.start - before.start, line.along)
        if (distance := gap.distance(before.along)) is not None:
            corners.append(before.start + distance * before.along)
        elif abs(_cross(gap.start, gap.along)) > 1e-3 * abs(gap.start):
            raise UnreadableShape("open on one side")
    return _polygon(corners)


def _from_path(rows: list[Row]) -> Shape:
    """The older form goes from corner to corner. A circle is its centre, then a radius and two angles."""
    if [row.key for row in rows] == ["START", "ARC"]:
        radius, from_deg, to_deg = rows[1].numbers(3)
        if (to_deg - from_deg) % 360 == 0:
            return Circle(complex(*rows[0].numbers(2)), abs(radius))
    _refuse_arcs(rows)
    return _polygon([_point(row, *row.numbers(2)) for row in rows])


def _refuse_arcs(rows: list[Row]) -> None:
    if any(row.key.startswith("ARC") for row in rows):
        raise UnreadableShape("drawn with part of a circle")


def _polygon(corners: list[complex]) -> Polygon:
    if len(corners) < 3:
        raise UnreadableShape("not a closed shape")
    return Polygon(corners)
