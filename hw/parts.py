"""Every part and value of the bench hardware. After a change here, run `python -m hw.build` and the tests."""

from hw.component import Part, Quantity, capacitor, engineering, precise_resistor, resistor

ADC_RANGE_V = 10.0
RAIL_V = 15.0


def _terminal(refs: str, use: str) -> Part:
    return Part(refs, "terminal", "Phoenix Contact 1715721", f"2-way screw terminal, 5.08 mm†; {use}")


def _shunt(ohms: float, code: str, watts: int, drift_ppm: int) -> Part:
    note = f"4-terminal, 1 %, {drift_ppm} ppm/K, under 3 nH, {watts} W, and five times that for 5 s"
    return Part("R20", engineering(ohms, "Ω"), f"Bourns {code}", note, Quantity(ohms, 0.01, drift_ppm), True)


def _divider(coarse_ohms: float, fine_ohms: float) -> list[Part]:
    return [precise_resistor("R11", coarse_ohms, "1206"), precise_resistor("R12", fine_ohms, "1206")]


def _gain(input_ohms: float, feedback_ohms: float) -> list[Part]:
    return [precise_resistor("R30 R31", input_ohms), precise_resistor("R32 R33", feedback_ohms)]


GROUPS: dict[str, list[Part]] = {
    "filter": [
        _terminal("J1", "low-level input"),
        Part("JP1", "jumper", "Würth 61300311121", "3-pin header, and jumper 60900213421†; picks the input option"),
        resistor("R1", 1e6, "1206"),
        # 12 us short of a Butterworth pole, which leaves room for the delays of the ADC and the isolator.
        precise_resistor("R2", 16.9e3, "1206"),
        precise_resistor("R3", 13.7e3, "1206"),
        precise_resistor("R4", 22.1e3),
        precise_resistor("R5", 9.76e3),
        resistor("R6", 49.9),
        capacitor("C1 C3", 10e-9, 1),
        capacitor("C2", 47e-9, 1, "1206"),
        capacitor("C4 C5", 100e-9),
        Part("D1", "BAV199", "Nexperia BAV199", "two low-leakage diodes in series, 75 V†, 5 nA†; pin numbers†"),
        Part("U1", "OPA2197", "TI OPA2197IDR", "dual op amp, up to ±18 V, 10 MHz, offset 100 µV; pin numbers†"),
    ],
    "isolator": [
        capacitor("C30 C35", 1e-6),
        capacitor("C31 C33 C36", 1e-9, 5),
        capacitor("C32 C34 C37 C38 C39", 100e-9),
        Part("U4", "OPA197", "TI OPA197IDBVR", "op amp, as U1 but single; pin numbers†", code_checked=True),
    ],
    "voltage": [
        _terminal("J2", "voltage input, 250 V†"),
        Part("F1", "100 mA", "Littelfuse 0217.100MXP", "5 x 20 mm, fast, 250 V†; holder Schurter 0031.8201†"),
        Part("RV1", "175 V", "TDK B72210S0171K101", "varistor, 175 V rms†"),
        precise_resistor("R10", 178e3, "1206"),
        precise_resistor("R13", 2e3),
        capacitor("C10", 1e-9, 5),
        Part("U2", "AMC3330", "TI AMC3330DWE", "isolated amplifier, ±1 V, gain 2 ±0.2 %, 4250 V rms for 1 min, 41 mA"),
        *_gain(20e3, 100e3),
    ],
    "57.7 V": _divider(178e3, 1.27e3),
    "63.5 V": _divider(178e3, 37.4e3),
    "66.4 V": _divider(187e3, 46.4e3),
    "69.3 V": _divider(178e3, 73.2e3),
    "current": [
        Part("J3", "terminal", "Phoenix Contact 1714971", "2-way screw terminal, 32 A†; current input"),
        resistor("R21 R22", 4.7),
        capacitor("C20", 220e-9),
        Part("U3", "AMC3301", "TI AMC3301DWE", "isolated amplifier, ±250 mV, gain 8.2 ±0.2 %, 4250 V rms for 1 min"),
    ],
    "1 A": [_shunt(3e-3, "CSS4J-4026K-3L00F", 3, 75), *_gain(16e3, 115e3)],
    "5 A": [_shunt(0.5e-3, "CSS4J-4026R-L500F", 5, 100), *_gain(17.4e3, 150e3)],
    "contact": [
        Part("K1", "AQY214EH", "Panasonic AQY214EH", "PhotoMOS, 400 V, 120 mA, 5000 V; on in 2 ms†", code_checked=True),
        resistor("R40", 330),
        Part("D40", "SMBJ170CA", "Littelfuse SMBJ170CA", "two-way suppressor, 170 V† stand-off"),
        _terminal("J4", "contact"),
    ],
    "input": [
        resistor("R50 R51", 4.7e3, "1206"),
        resistor("R52", 10e3),
        capacitor("C50", 100e-9),
        Part("D50", "1N4148W", "Diodes 1N4148W-7-F", "guards the optocoupler against reversed leads"),
        Part("U5", "VO615A-3", "Vishay VO615A-3", "optocoupler, transfer ratio from 34 %† at 1 mA, 5000 V†"),
        _terminal("J5", "breaker input"),
    ],
    "board": [
        Part("A1", "Pico", "Raspberry Pi SC0917", "Pico H; or another board from boards/"),
        Part("A2", "AD7606 module", "any module with the AD7606BSTZ", "16 bits, 8 channels, ±10 V, 1 MΩ"),
        resistor("R53 R54", 1e3),
        Part("D51", "red", "Kingbright WP710A10LID", "trip LED, 2 mA†"),
        Part("D52", "yellow", "Kingbright WP710A10LYD", "pickup LED, 2 mA†"),
        _terminal("J7", "5 V supply"),
        Part("F2", "1.1 A", "Bourns MF-R110", "resettable fuse, holds 1.1 A†"),
        Part("D70", "SMBJ5.0A", "Littelfuse SMBJ5.0A", "shorts a reversed supply: limit it to 1 A"),
        Part("U7", "TMR 3-0523", "Traco TMR 3-0523", "4.5-9 V to ±15 V, 100 mA; pin numbers†", code_checked=True),
        capacitor("C70 C71 C72", 10e-6, size="1206"),
    ],
    "link": [
        Part("U6", "ISO7721", "TI ISO7721DR", "digital isolator, one channel each way, idles high†; pin numbers†"),
        capacitor("C60 C61", 100e-9),
        resistor("R60 R61", 100),
        Part("J6", "terminal", "Phoenix Contact 1715747", "4-way screw terminal; cable to the far board"),
    ],
}

# Heading in the parts list, and how many of the group a relay takes.
USES = {
    "board": ("Board, converter, lamps and supply", 1),
    "filter": ("Low-level input and filter", 6),
    "contact": ("Contacts: seven, or four without single-pole tripping", 7),
    "input": ("Breaker inputs: four, or one without single-pole tripping", 4),
    "isolator": ("Isolated option: common to voltage and current", 6),
    "voltage": ("Isolated option: voltage", 3),
    **{name: (f"Isolated option: only for {name}", 3) for name in ("57.7 V", "63.5 V", "66.4 V", "69.3 V")},
    "current": ("Isolated option: current", 3),
    **{name: (f"Isolated option: only for {name}", 3) for name in ("1 A", "5 A")},
    "link": ("Link, one for a pair of relays", 1),
}

# The insides of the chips, by group. hw/README.md says which of these were read in a datasheet.
CHIPS: dict[str, dict[str, Quantity]] = {
    "filter": {
        "opamp_hz": Quantity(10e6),
        "adc_ohms": Quantity(1e6),
        "adc_gain": Quantity(1, 0.001, 10),  # between channels: what all six share cancels in an impedance
        "adc_corner_hz": Quantity(22e3, 0.1),
    },
    "isolator": {"iso_delay_s": Quantity(1.6e-6, 0.3)},
    "voltage": {"iso_gain": Quantity(2, 0.002, 45), "iso_ohms": Quantity(1e9), "iso_linear_v": Quantity(1)},
    "current": {
        "iso_gain": Quantity(8.2, 0.002, 40),
        "iso_ohms": Quantity(22e3, 0.2),
        "iso_linear_v": Quantity(0.25),
        "shunt_henries": Quantity(1.5e-9, 1),
    },
}
ADC_NOISE_V = 220e-6  # rms: 90 dB below full scale
ISOLATOR_NOISE = 9e-6  # rms behind the filter, as a fraction of the linear range: 85 dB in 10 kHz
