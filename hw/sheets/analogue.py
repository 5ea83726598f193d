"""The analogue inputs: one of six channels on each sheet."""

import schemdraw.elements as elm

from hw.sheets.sheet import Sheet


def filter_sheet() -> Sheet:
    s = Sheet("Low-level input, protection and 500 Hz filter (six alike)", (-2, 6), "filter")
    s.net((0, 0), "J1 signal", "left")
    s.net((0, -3), "J1 return", "left")
    s.wire((0, 0), (3.4, 0))
    s.part("R1", (1, 0), (1, -3))
    s.wire((0, -3), (1, -3))
    s.ground((1, -3))
    s.wire((3.4, 0), (4.5, -0.4))
    for pin in ((3.4, 0), (3.4, -0.8), (4.5, -0.4)):
        s.add(elm.Dot(open=True).at(pin))
    s.text((4, 0.7), "JP1", "center")
    s.wire((3.4, -0.8), (3, -0.8), (3, -4))
    s.net((3, -4), "ISOLATED", "bottom")
    y = -0.4
    s.part("R2", (4.5, y), (7, y))
    s.part("R3", (7, y), (9, y))
    s.wire((9, y), (15, y))
    s.part("C1", (9.5, y), (9.5, -3), flip=True)
    s.ground((9.5, -3))
    s.part("D1", (11, y), (11, 2.4))
    s.part("D1", (11, -3.2), (11, y))
    s.net((11, 2.4), "+15 V", "top")
    s.net((11, -3.2), "−15 V", "bottom")
    s.dots((1, 0), (1, -3), (9.5, y), (11, y))

    out = _follower(s, "U1A", (15, y), "2 3 1")
    y = out[1]
    s.part("R4", out, (21, y))
    s.part("R5", (21, y), (24, y))
    s.part("C3", (24, y), (24, -3), flip=True)
    s.ground((24, -3))
    s.wire((24, y), (25.5, y))
    out = _follower(s, "U1B", (25.5, y), "6 5 7")
    s.wire((21, y), (21, 3.8))
    s.part("C2", (21, 3.8), (out[0], 3.8))
    s.wire((out[0], 3.8), out)
    s.part("R6", out, (31.5, out[1]))
    s.net((31.5, out[1]), "ADC Vn", "right")
    s.dots((21, y), (24, y), (out[0], y + 2.4))

    _decoupling(s, 15, -5, ("C4", "C5"), "U1 pin 8", "U1 pin 4")
    s.text((-2, -6.5), "±10 V peak is full scale.\nJP1 takes the low-level terminal or the isolated input.")
    s.text((-2, -7.45), "D1 is one part: pin 1 to −15 V, pin 2 to +15 V, pin 3 to the signal.")
    return s


def _follower(s: Sheet, unit: str, at: tuple[float, float], pins: str) -> tuple[float, float]:
    minus, out = s.opamp(f"{unit} {s.parts['U1'].label}", at, pins)
    node = (out[0] + 0.8, out[1])
    s.wire(minus, (at[0] - 0.6, minus[1]), (at[0] - 0.6, at[1] + 2.4), (node[0], at[1] + 2.4), node, out)
    s.dots(node)
    return node


def _decoupling(s: Sheet, x: float, y: float, refs: tuple[str, str], plus: str, minus: str) -> None:
    for ref, dx, net in ((refs[0], 0, f"+15 V, {plus}"), (refs[1], 4.5, f"−15 V, {minus}")):
        s.net((x + dx, y), net, "top")
        s.part(ref, (x + dx, y - 0.1), (x + dx, y - 1.8))
        s.ground((x + dx, y - 1.8))


def _isolator_inputs(s: Sheet, ref: str, x: float, note: str) -> None:
    s.chip(s.name(ref, " "), (x, 1), 4.4, ["INP:6", "", "", "INN:7", "", "HGND:8"], ["OUTP:11", "", "", "OUTN:10"])
    s.barrier(x + 2.2, 1, -6)
    s.net((x + 5.4, 0), "OUTP", "right")
    s.net((x + 5.4, -3), "OUTN", "right")
    s.text((x - 8, -7), note + "\nSupply pins and the output stage are on the isolator sheet.")


def voltage_sheet() -> Sheet:
    s = Sheet("Isolated voltage input (three alike)", (-2, 3), "voltage")
    s.net((0, 0), "J2 phase", "left")
    s.net((0, -3), "J2 neutral", "left")
    s.part("F1", (0.1, 0), (3, 0))
    s.part("RV1", (3, 0), (3, -3), elm.ResistorIEC)
    s.wire((2.6, -1.1), (2.6, -1.3), (3.35, -1.8))  # the varistor's stroke
    for ref, x in (("R10", 3), ("R11", 5.5), ("R12", 8)):
        s.part(ref, (x, 0), (x + 2.5, 0))
    s.part("R13", (11, 0), (11, -3))
    s.part("C10", (13.5, 0), (13.5, -3))
    s.wire((10.5, 0), (16, 0))
    s.wire((0.1, -3), (16, -3))
    s.wire((11, -3), (11, -5), (16, -5))
    s.dots(*((x, y) for x in (3, 11, 13.5) for y in (0, -3)))
    _isolator_inputs(s, "U2", 17, "All that is left of the dashed line is live: keep 8 mm from the rest.")
    s.table((-2, -5.8), ("57.7 V", "63.5 V", "66.4 V", "69.3 V"), ("R11", "R12"))
    return s


def current_sheet() -> Sheet:
    s = Sheet("Isolated current input (three alike)", (-2, 3.4), "current")
    s.net((0, 1.5), "J3 in", "left")
    s.net((0, -5), "J3 out", "left")
    for points in (((0.1, 1.5), (3, 1.5)), ((3, 1.5), (3, 0)), ((3, -3), (3, -5)), ((3, -5), (0.1, -5))):
        s.add(elm.Line(lw=4).endpoints(*points))
    s.part("R20", (3, 0), (3, -3), flip=True)
    s.text((3.5, -1.3), "R21 and R22 go to\nits sense pads")
    s.part("R21", (3, 0), (11, 0))
    s.part("R22", (3, -3), (11, -3), flip=True)
    s.part("C20", (11, 0), (11, -3))
    for y in (0, -3):
        s.wire((11, y), (16, y))
    s.wire((3, -5), (16, -5))
    s.dots((3, 0), (3, -3), (3, -5), (11, 0), (11, -3))
    _isolator_inputs(s, "U3", 17, "Never put a fuse, switch or plug in the heavy path.")
    s.table((-2, -6.9), ("1 A", "5 A"), ("R20",))
    return s


def isolator_sheet() -> Sheet:
    s = Sheet("Isolator supplies and output stage (six alike)", (-11, 3), "isolator")
    left = ["DCDC_OUT:1", "HLDO_IN:3", "HLDO_OUT:5", "", "", "", "DCDC_HGND:2", "HGND:8"]
    right = ["VDD:12", "LDO_OUT:13", "DCDC_IN:16", "", "", "", "DCDC_GND:15", "GND:9"]
    s.chip("U2 or U3 (pins 4 and 14 open)", (3, 1), 7, left, right)
    s.barrier(6.5, 1, -8)
    for ref, x, top in (("C30", -10, 0), ("C31", -7.6, 0), ("C32", -5.2, 0), ("C33", -2.8, -2), ("C34", -0.4, -2)):
        s.wire((2, top), (x, top), (x, -2))
        s.part(ref, (x, -2), (x, -6))
        if ref != "C30":
            s.dots((x, -6), *([(x, top)] if ref != "C33" else []))
    s.wire((2, 0), (2, -1))
    s.wire((-10, -6), (2, -6), (2, -7))
    s.text((-10, -6.6), "live side: not joined to ground")
    for ref, x, top in (("C37", 12.4, -2), ("C36", 14.8, 0), ("C35", 17.2, 0)):
        s.wire((11, top), (x, top), (x, -2))
        s.part(ref, (x, -2), (x, -6))
    s.wire((11, -1), (11, -2))
    s.wire((11, -7), (11, -6), (17.2, -6))
    s.wire((17.2, 0), (19, 0))
    s.net((19, 0), "+5 V", "right")
    s.ground((17.2, -6))
    s.dots((2, 0), (2, -6), (11, -2), (11, -6), (12.4, -6), (14.8, -6), (17.2, -6), (14.8, 0), (17.2, 0))
    _difference_amplifier(s, -13.5)
    return s


def _difference_amplifier(s: Sheet, y: float) -> None:
    minus, out = s.opamp(s.name("U4", " "), (-3, y), "4 3 1")
    for ref, net, row in (("R30", "OUTN", minus[1]), ("R31", "OUTP", y)):
        s.net((-9, row), net, "left")
        s.part(ref, (-8.9, row), (-4, row), flip=ref == "R31")
        s.wire((-4, row), (-3, row))
        s.dots((-4, row))
    s.wire((-4, minus[1]), (-4, y + 2.7))
    s.part("R32", (-4, y + 2.7), (0.5, y + 2.7))
    s.wire((0.5, y + 2.7), (0.5, out[1]))
    s.wire(out, (2, out[1]))
    s.dots((0.5, out[1]))
    s.net((2, out[1]), "ISOLATED, to JP1", "right")
    s.part("R33", (-4, y), (-4, y - 3.4))
    s.ground((-4, y - 3.4))
    _decoupling(s, 11, y + 2.5, ("C38", "C39"), "U4 pin 5", "U4 pin 2")
    s.table((3, y - 2), ("voltage", "1 A", "5 A"), ("R30", "R32"))
