"""A drawing on a grid, whose labels come from the parts list."""

from collections.abc import Sequence
from typing import Any

import schemdraw
import schemdraw.elements as elm

from hw.channel import parts_of
from hw.parts import GROUPS

Point = tuple[float, float]
Pins = Sequence[str]  # top to bottom, one grid unit apart, each "NAME" or "NAME:number"; "" leaves a gap


class Sheet:
    def __init__(self, title: str, at: Point, *groups: str) -> None:
        self.drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=12, inches_per_unit=0.5, bgcolor="white")
        self.drawing.config(margin=0.6, lw=1.4, bgcolor="white")
        self.parts = parts_of(*groups)
        self.text(at, title, size=17)

    def add(self, element: Any) -> Any:
        return self.drawing.add(element)

    def name(self, ref: str, separator: str = "\n") -> str:
        """A part that depends on the input's rating has its value in the sheet's table."""
        return ref + separator + (self.parts[ref].label if ref in self.parts else "table")

    def text(self, at: Point, text: str, align: Any = "left", size: int = 12) -> None:
        for row, line in enumerate(text.split("\n")):
            where = (at[0] - 0.1, at[1] - 0.06 - row * size / 26)  # schemdraw sets text up and to the right
            self.add(elm.Label().at(where).theta(0).label(line, halign=align, valign="center", fontsize=size, ofst=0))

    def wire(self, *points: Point) -> None:
        for start, end in zip(points, points[1:], strict=False):
            self.add(elm.Line().endpoints(start, end))

    def dots(self, *points: Point) -> None:
        for point in points:
            self.add(elm.Dot().at(point))

    def ground(self, at: Point) -> None:
        self.add(elm.Ground().at(at).theta(0))

    def net(self, at: Point, name: str, side: str) -> None:
        """A terminal, or a connection to the net of that name on another sheet."""
        self.add(elm.Dot(open=True).at(at))
        dx, dy, align = {"left": (-0.25, 0, "right"), "right": (0.25, 0, "left")}.get(
            side, (0, 0.45 if side == "top" else -0.45, "center")
        )
        self.text((at[0] + dx, at[1] + dy), name, align)

    def part(self, ref: str, start: Point, end: Point, symbol: Any = None, flip: bool = False) -> None:
        """A two-terminal part, labelled above it or to its right; `flip` takes the other side."""
        symbol = symbol or {"R": elm.ResistorIEC, "C": elm.Capacitor, "D": elm.Diode, "F": elm.FuseIEC}[ref[0]]
        self.add(symbol().endpoints(start, end))
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if start[1] == end[1]:
            self.text((x, y - 0.6 if flip else y + 1.0), self.name(ref), "center")
        else:
            self.text((x - 0.45 if flip else x + 0.55, y + 0.23), self.name(ref), "right" if flip else "left")

    def opamp(self, name: str, plus_input: Point, pins: str = "") -> tuple[Point, Point]:
        """An op amp with its inverting input uppermost. Returns that input and the output."""
        symbol = elm.Opamp().theta(0).anchor("in2").at(plus_input)
        placed = self.add(symbol)
        minus, out = tuple(placed.in1), tuple(placed.out)
        self.text((plus_input[0] + 1.1, plus_input[1] - 0.6), name)
        for (x, y), pin in zip((minus, plus_input, (out[0] + 0.4, out[1])), pins.split(), strict=False):
            self.text((x - 0.2, y + 0.25), pin, "center", 9)
        return minus, out

    def chip(self, name: str, corner: Point, width: float, left: Pins = (), right: Pins = ()) -> None:
        """A box whose first pins lie one unit below `corner`, its top left, and end one unit outside it."""
        x, top = corner
        bottom = top - max(len(left), len(right)) - 1
        self.wire(corner, (x + width, top), (x + width, bottom), (x, bottom), corner)
        self.text((x + width / 2, top + 0.4), name, "center")
        for pins, edge, outward in ((left, x, -1), (right, x + width, 1)):
            for row, pin in enumerate(pins, 1):
                label, _, number = pin.partition(":")
                if label:
                    self.wire((edge, top - row), (edge + outward, top - row))
                    self.text((edge - outward * 0.15, top - row), label, "left" if outward < 0 else "right", 11)
                if number:
                    self.text((edge + outward * 0.4, top - row + 0.25), number, "center", 9)

    def barrier(self, x: float, top: float, bottom: float) -> None:
        self.add(elm.Line().endpoints((x, top), (x, bottom)).linestyle("--").color("#c0392b"))

    def table(self, at: Point, groups: Sequence[str], refs: Sequence[str]) -> None:
        for row, group in enumerate(groups):
            parts = [part for part in GROUPS[group] if part.refs.split()[0] in refs]
            entries = ",  ".join(f"{part.refs.replace(' ', ' = ')} = {part.label}" for part in parts)
            self.text((at[0], at[1] - 0.55 * row), f"For {group}:  {entries}")
