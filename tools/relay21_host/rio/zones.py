"""A RIO file's zones as the relay's four, with a warning for each thing that does not carry over."""

import cmath
import math
import re
from dataclasses import dataclass, replace
from typing import Any

from relay21_host.characteristic import Characteristic
from relay21_host.rio.blocks import Block
from relay21_host.rio.shapes import Circle, Polygon, Shape, UnreadableShape, polar, read_shape
from relay21_host.wording import quoted

REVERSE_ZONE = 4
_FORWARD_ZONES = (1, 2, 3)
_SAME = 0.01  # of the reach: a shape that is nearer than this to ours is ours
_MOST_TILT_DEG = 20
_LATER_LOOPS = ("L2N", "L3N", "L2L3", "L3L1")
_SHAPES = ("SHAPE", "MHOSHAPE", "LENSTOMATOSHAPE", "TRIPCHAR", "TRIPCHAR-EARTH")


@dataclass(frozen=True)
class Drawn:
    """One shape of the file. A reverse one has been turned by half a circle, so that all look along the line."""

    label: str
    index: float | None
    earth: bool
    delay_ms: float
    shape: Shape | None  # None when it could not be read. It still takes its zone's number, so no other moves up
    reverse: bool = False


def drawn_zones(distance: Block, line: complex, warnings: list[str]) -> list[Drawn]:
    """`line` is a unit phasor at the line's angle."""
    found = []
    for number, zone in enumerate(distance.named("ZONE"), 1):
        label = quoted(zone.text("LABEL") or zone.text("NAME") or f"ZONE block {number}")
        if not zone.flag("ACTIVE", True):
            continue
        if (kind := zone.text("TYPE").upper()) not in ("", "TRIPPING"):
            warnings.append(f"{label} was left out: its type is {quoted(kind)}, and only tripping zones are read.")
            continue
        if (loop := zone.text("FAULTLOOP").upper()) in _LATER_LOOPS:
            warnings.append(f"{label} for {loop} was left out: the zones of L1N and L1L2 serve all three phases.")
            continue
        numbered = re.fullmatch("Z([1-9])", zone.text("NAME").upper())
        index = zone.number("INDEX") or (int(numbered[1]) if numbered else None)
        for earth, block in _loops(zone):
            delay = zone.row("TRIPTIME") or zone.row("TIME1" if earth else "TIMEM")
            if delay is None:
                warnings.append(f"{label} gives no time, so it was taken to trip with no delay. Check its delay_ms.")
            drawn = Drawn(label, index, earth, round(1000 * delay.numbers(1)[0], 6) if delay else 0, None)
            try:
                found.append(_along_line(drawn, block, line))
            except UnreadableShape as shape:
                warnings.append(f"{label} was left out: it is {shape}, and relay21 has only mhos and polygons.")
                found.append(drawn)
    return found


def _loops(zone: Block) -> list[tuple[bool, Block | None]]:
    """For phase loops, earth loops or both: whether they are earth loops, and the block with their shape."""
    blocks = zone.named(*_SHAPES)
    for_earth = zone.named("TRIPCHAR-EARTH")
    for_all = next((block for block in blocks if block.name != "TRIPCHAR-EARTH"), None)
    if for_earth:
        return [(True, for_earth[0]), *([(False, for_all)] if for_all else [])]
    loop = zone.text("FAULTLOOP").upper()
    return [(earth, for_all) for earth in ((False, True) if loop in ("", "ALL") else (loop[-1] in "NEG",))]


def _along_line(drawn: Drawn, block: Block | None, line: complex) -> Drawn:
    if block is None:
        raise UnreadableShape("of no known shape")
    shape = read_shape(block)
    ahead, behind = shape.extent(line), shape.extent(-line)
    if max(ahead, behind) < 1e-6:
        raise UnreadableShape("clear of the line's angle")
    if behind <= (1 + _SAME) * ahead:
        return replace(drawn, shape=shape)
    turned = Circle(-shape.centre, shape.radius) if isinstance(shape, Circle) else Polygon([-z for z in shape.corners])
    return replace(drawn, shape=turned, reverse=True)


def numbered_zones(found: list[Drawn], warnings: list[str]) -> dict[int, list[Drawn]]:
    """Each zone's shapes, the phase loops' first. The file's numbers hold where they fit; otherwise delay decides."""
    ahead = [[one for one in found if one.earth == earth and not one.reverse] for earth in (False, True)]
    fewer, more = sorted(({one.index for one in family} for family in ahead), key=len)
    numbers_fit = fewer <= more <= {*_FORWARD_ZONES} and len(fewer) + len(more) == sum(map(len, ahead))
    zones: dict[int, list[Drawn]] = {}
    for earth in (False, True):
        free = [*_FORWARD_ZONES, REVERSE_ZONE]
        for one in sorted(found, key=lambda one: (one.delay_ms, one.index or 0)):
            if one.earth == earth:
                wanted = (REVERSE_ZONE,) if one.reverse else (one.index,) if numbers_fit else _FORWARD_ZONES
                number = next((number for number in free if number in wanted), None)
                if number is None:
                    warnings.append(f"{one.label} was left out: relay21 has three forward zones and one reverse.")
                    continue
                free.remove(number)
                if one.shape:
                    zones.setdefault(number, []).append(one)
    return zones


def _resistive_reach(polygon: Polygon, line: complex) -> float:
    """Where a blinder cuts the R axis: the right one, or else the left, which is its mirror image."""
    top = polygon.crossed(line)[-1][1]
    steep = [side for side in polygon.sides if side != top and abs((side.along / line).real) > 0.7 * abs(side.along)]
    cuts = [side.distance(1) or 0.0 for side in steep] or [0.0]
    widest = max(map(abs, polygon.corners))
    return next((cut for cut in (max(cuts), -min(cuts)) if cut > 1e-3 * polygon.extent(line)), widest)


def zone_table(shapes: list[Drawn], z1: complex, earth_tilt_deg: float, warnings: list[str]) -> dict[str, Any]:
    """The relay has one shape, reach and delay for a zone, so the first of `shapes` sets them."""
    first, line = shapes[0], z1 / abs(z1)
    assert first.shape
    reach = first.shape.extent(line)
    table: dict[str, Any] = {"enabled": True, "reach_pu": reach / abs(z1), "delay_ms": first.delay_ms, "shape": "mho"}
    if isinstance(first.shape, Polygon):
        top = first.shape.crossed(line)[-1][1].along
        fall_deg = 90 - math.degrees(cmath.phase(top * 1j)) % 180 - (earth_tilt_deg if first.earth else 0)
        table |= {"shape": "polygon", "tilt_deg": round(min(max(fall_deg, 0.0), _MOST_TILT_DEG), 3)}
    for one in shapes:
        ours = Characteristic(reach * line)
        if table["shape"] == "polygon":
            resistance = _resistive_reach(one.shape, line) if isinstance(one.shape, Polygon) else reach / 2
            table["earth_resistance_ohm" if one.earth else "resistance_ohm"] = resistance
            ours = Characteristic(reach * line, resistance, table["tilt_deg"] + (earth_tilt_deg if one.earth else 0))
        name = f"{one.label}, {'earth' if one.earth else 'phase'} loops"
        if difference := _difference(one, ours):
            warnings.append(f"{name}: {difference}.")
        if one.delay_ms != first.delay_ms:
            warnings.append(f"{name}: its {one.delay_ms:g} ms became the phase loops' {first.delay_ms:g} ms.")
    if len(shapes) == 1:
        warnings.append(f"{first.label} now serves the {'phase' if first.earth else 'earth'} loops too.")
    return table


def _difference(drawn: Drawn, ours: Characteristic) -> str:
    """In words, how the file's shape differs from the one that the relay will have; nothing when it does not."""
    shape, reach, line_deg = drawn.shape, abs(ours.reach_ohm), math.degrees(cmath.phase(ours.reach_ohm))
    assert shape
    line = ours.reach_ohm / reach
    if isinstance(shape, Circle) != (ours.resistance_ohm is None):
        return "it took the phase loops' kind of shape and their reach, since a zone has only one of each"
    if abs(shape.extent(line) - reach) > _SAME * reach:
        return f"its reach was {100 * shape.extent(line) / reach:.0f} % of the phase loops', and now equals theirs"
    if shape.extent(-line) > _SAME * reach:
        return (
            "its reach on the other side of the relay (an offset) was left out, since relay21's zones are directional"
        )
    gaps = []
    for turn_deg in range(-175, 180, 10):
        theirs = shape.extent(polar(1, line_deg + turn_deg))
        mine = ours.boundary_ohm(line_deg + turn_deg, 0j) if abs(turn_deg) < 90 else 0.0
        gaps.append((abs(theirs - mine) / max(theirs, mine, reach), line_deg + turn_deg, theirs, mine))
    gap, angle_deg, theirs, mine = max(gaps)
    if gap <= _SAME:
        return ""
    cause = "mho lies along the line" if isinstance(shape, Circle) else "polygon has a straight top and even sides"
    return (
        f"the reach along the line is kept, but relay21's {cause}. At {round(angle_deg + 180 * drawn.reverse) % 360} "
        f"degrees it reaches {mine:.3g} of the file's ohms, where the file has {theirs:.3g}"
    )
