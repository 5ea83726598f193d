"""The converter, the contacts, the link, the supply, and the wiring to a test set."""

import schemdraw.elements as elm

from hw.sheets.sheet import Sheet


def converter_sheet() -> Sheet:
    s = Sheet("Converter and board (hw/README.md has each board's pins)", (-6, 2.5), "board")
    inputs = ["va", "vb", "vc", "ia", "ib", "ic"]
    left = [f"V{n}" for n in range(1, 7)] + ["V7, V8", "V1GND to V8GND", "", "5V", "VIO", "GND"]
    signals = ["CONVST A and B", "BUSY", "RESET", "CS", "RD/SCLK", "DB7/DOUTA"]
    straps = ["", "RANGE, STBY", "PAR/SER, REF SELECT", "OS0 to OS2, DB15", "DB0-6, DB9-14", "DB8, FRSTDATA"]
    s.chip(s.name("A2", " "), (0, 0), 9, left, signals + straps)
    for row, name in enumerate(
        [f"filter {name}" for name in inputs] + ["ground", "ground", "", "+5 V", "3V3", "ground"]
    ):
        if name:
            s.net((-1, -1 - row), name, "left")
    for row, name in enumerate(["3V3", "3V3", "ground", "ground", "open"]):
        s.net((10, -8 - row), name, "right")
    outputs = ["trip", "close", "healthy", "pickup", "trip_a", "trip_b", "trip_c", "breaker"]
    outputs += ["breaker_a", "breaker_b", "breaker_c", "trip_led", "pickup_led", "link_tx", "link_rx"]
    left = ["convst", "busy", "adc_reset", "cs", "sck", "miso", "", "", "", "", "3V3 out", "GND"]
    s.chip(s.name("A1", " ") + ", powered by USB", (17, 0), 6, left, outputs)
    for row in range(1, 7):
        s.wire((10, -row), (16, -row))
    s.net((16, -11), "3V3", "left")
    s.net((16, -12), "ground", "left")
    for row, name in enumerate(outputs, 1):
        s.net((24, -row), name, "right")
    s.text((-6, -17), "VIO must be 3.3 V: the Pico's pins do not stand 5 V. Keep the six logic wires under 15 cm.")
    return s


def contacts_sheet() -> Sheet:
    s = Sheet("Contacts, breaker inputs and lamps", (-4, 4.5), "contact", "input", "board")
    s.text(
        (-4, 3.2), "Seven alike: trip, close, healthy, pickup and, for single-pole tripping, trip_a, trip_b, trip_c."
    )
    s.text((-4, 2.6), "A high pin closes the contact; a dead board opens it.")
    s.net((0, 0), "board pin", "left")
    s.part("R40", (0.1, 0), (5, 0))
    s.chip(s.name("K1", " "), (6, 1), 4.4, ["anode:1", "", "", "cathode:2"], ["load:4", "", "", "load:3"])
    s.barrier(8.2, 1, -4)
    s.ground((5, -3))
    s.part("D40", (13, -3), (13, 0), elm.DiodeTVS)
    for y in (0, -3):
        s.wire((11.4, y), (17.5, y))
        s.net((17.5, y), "J4", "right")
        s.dots((13, y))

    s.text((-4, -5), "Four alike: breaker and, for single-pole tripping, breaker_a, breaker_b, breaker_c.")
    s.text((-4, -5.6), "24 to 48 V DC through a 52a contact: a pole's own, or for breaker all three in series.")
    s.net((-2.5, -8), "J5 +", "left")
    s.net((-2.5, -11), "J5 −", "left")
    s.part("R50", (-2.4, -8), (1, -8))
    s.part("R51", (1, -8), (4.5, -8))
    s.part("D50", (4.5, -11), (4.5, -8), flip=True)
    s.wire((4.5, -8), (5, -8))
    s.wire((-2.4, -11), (5, -11))
    s.chip(s.name("U5", " "), (6, -7), 4.4, ["anode:1", "", "", "cathode:2"], ["collector:4", "", "", "emitter:3"])
    s.barrier(8.2, -7, -12)
    s.net((11.4, -8), "3V3", "right")
    s.wire((11.4, -11), (17.5, -11))
    s.net((17.5, -11), "board pin", "right")
    for ref, x in (("R52", 12.5), ("C50", 15)):
        s.part(ref, (x, -11), (x, -13.5))
        s.ground((x, -13.5))
    s.dots((4.5, -8), (4.5, -11), (12.5, -11), (15, -11))

    for x, pin, limit, lamp in ((-2, "trip_led", "R53", "D51"), (10, "pickup_led", "R54", "D52")):
        s.net((x, -17), pin, "left")
        s.part(limit, (x + 0.1, -17), (x + 3, -17), flip=True)
        s.part(lamp, (x + 3, -17), (x + 6, -17), elm.LED, flip=True)
        s.ground((x + 6, -17))
    return s


def link_sheet() -> Sheet:
    s = Sheet("Link between two boards (one for the pair)", (-7, 4.2), "link")
    left = ["VCC1:1", "", "OUTA:2", "", "INB:3", "", "GND1:4"]
    s.chip(s.name("U6", " "), (2, 1), 4.4, left, ["VCC2:8", "", "INA:7", "", "OUTB:6", "", "GND2:5"])
    s.barrier(4.2, 1, -7)
    s.text((-7, 2.6), "This board")
    s.text((15, 2.6), "J6, then up to 3 m of cable", "right")
    for y, near, far in ((0, "3V3", "3V3"), (-2, "link_rx", "link_tx"), (-4, "link_tx", "link_rx"), (-6, "GND", "GND")):
        s.wire((-4, y), (1, y))
        s.net((-4, y), near, "left")
        if y in (-2, -4):
            s.part("R60" if y == -2 else "R61", (7.4, y), (13, y))
        else:
            s.wire((7.4, y), (13, y))
        s.net((13, y), "far " + far, "right")
    for ref, x, pins in (("C60", -2, ("1", "4")), ("C61", 10, ("8", "5"))):
        s.part(ref, (x, -8), (x, -10))
        s.net((x, -8), "U6 pin " + pins[0], "left")
        s.net((x, -10), "U6 pin " + pins[1], "left")
    return s


def supply_sheet() -> Sheet:
    s = Sheet("Supply: 5.0 V, 1 A, from a bench supply", (-2, 3.6), "board")
    s.net((0, 0), "J7 +", "left")
    s.net((0, -6), "J7 −", "left")
    s.part("F2", (0.1, 0), (4, 0))
    s.part("D70", (4, -6), (4, 0), elm.Zener, flip=True)
    s.part("C70", (6, 0), (6, -6))
    s.wire((4, 0), (9, 0))
    s.wire((0.1, -6), (9, -6))
    s.wire((6, 0), (6, 1.2))
    s.net((6, 1.2), "+5 V", "top")
    s.ground((6, -6))
    gap = ["", ""]
    s.chip(
        s.name("U7", " "), (10, 1), 4.4, ["+Vin:2", *gap, "", *gap, "−Vin:1"], ["+:6", *gap, "common:7", *gap, "−:8"]
    )
    for y, net in ((0, "+15 V"), (-3, "ground"), (-6, "−15 V")):
        s.wire((15.4, y), (20, y))
        s.net((20, y), net, "right")
        s.dots((16.5, y))
    s.part("C71", (16.5, 0), (16.5, -3))
    s.part("C72", (16.5, -3), (16.5, -6))
    s.dots((4, 0), (6, 0), (4, -6), (6, -6))
    s.text((-2, -8), "Join J7 −, U7's common and the board's GND at one point, beside the converter.")
    return s


def test_set_sheet() -> Sheet:
    s = Sheet("Wiring to a test set: use option A or option B, never both", (0, 2.2))
    rows = [
        ("low-level outputs 1 to 3", "A: screened cable, ±10 V peak", "J1 of va, vb, vc"),
        ("low-level outputs 4 to 6", "A", "J1 of ia, ib, ic"),
        ("low-level ground", "A", "J1 returns"),
        ("", "", ""),
        ("voltage outputs 1 to 3", "B: shrouded leads", "J2 phase of va, vb, vc"),
        ("voltage neutral", "B", "J2 neutrals, joined"),
        ("current outputs 1 to 3", "B: 2.5 mm² leads", "J3 in of ia, ib, ic"),
        ("current neutral", "B", "J3 outs, joined"),
        ("", "", ""),
        ("binary input 1", "pair: stops the timer", "J4 of trip"),
        ("binary input 2", "pair", "J4 of pickup"),
        ("binary input 3", "pair: closed while healthy", "J4 of healthy"),
        ("binary input 4", "pair", "J4 of close"),
        ("24 V DC through binary output 1", "pair: on while the breaker is closed", "J5 of breaker"),
        ("", "", ""),
        ("binary inputs 5 to 7", "single-pole only: three pairs", "J4 of trip_a, trip_b, trip_c"),
        ("24 V DC through outputs 2 to 4", "single-pole only: on while closed", "J5 of breaker_a, _b, _c"),
    ]
    s.chip("Test set", (0, 0), 6.5, right=[row[0] for row in rows])
    s.chip("Relay", (16, 0), 6.5, [row[2] for row in rows], ["", "USB", "", "J7"])
    for y, (_, cable, _) in enumerate(rows, 1):
        if cable:
            s.wire((7.5, -y), (15, -y))
            s.text((11.25, 0.3 - y), cable, "center", 11)
    s.net((23.5, -2), "PC", "right")
    s.net((23.5, -4), "5 V supply", "right")
    return s
