"""What a part is, and the order codes of the ordinary resistors and capacitors."""

from dataclasses import dataclass

_PREFIXES = ((1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"))


@dataclass(frozen=True)
class Quantity:
    """A number that the circuit models use."""

    value: float
    tolerance: float = 0.0  # as a fraction of the value, either way
    drift_ppm: float = 0.0  # per kelvin, either way


@dataclass(frozen=True)
class Part:
    refs: str  # designators, separated by spaces
    label: str  # as printed on the schematic
    order_code: str
    note: str  # a dagger follows each figure that was not checked against a datasheet
    quantity: Quantity | None = None
    code_checked: bool = False


def engineering(value: float, unit: str) -> str:
    scale, prefix = next((scale, prefix) for scale, prefix in _PREFIXES if value >= scale * 0.999)
    return f"{value / scale:.3g} {prefix}{unit}"


def _yageo_value(ohms: float) -> str:
    """16900 is written 16K9."""
    number, unit = engineering(ohms, "").split(" ")
    whole, _, fraction = number.partition(".")
    return whole + (unit.upper() or "R") + fraction


def precise_resistor(refs: str, ohms: float, size: str = "0805") -> Part:
    code = f"Yageo RT{size}BRD07{_yageo_value(ohms)}L"
    return Part(refs, engineering(ohms, "Ω"), code, f"{size}, 0.1 %†, 25 ppm/K†", Quantity(ohms, 0.001, 25))


def resistor(refs: str, ohms: float, size: str = "0805") -> Part:
    code = f"Yageo RC{size}FR-07{_yageo_value(ohms)}L"
    return Part(refs, engineering(ohms, "Ω"), code, f"{size}, 1 %†", Quantity(ohms, 0.01, 100))


def capacitor(refs: str, farads: float, percent: int = 10, size: str = "0805") -> Part:
    """C0G up to 5 %, X7R beyond."""
    mantissa, exponent = f"{farads * 1e12:.1e}".split("e")
    picofarads = f"{mantissa.replace('.', '')}{int(exponent) - 1}"
    stable = percent <= 5
    volts, rating = (50, "5") if farads < 1e-6 else (25, "3")
    code = f"KEMET C{size}C{picofarads}{ {1: 'F', 5: 'J', 10: 'K'}[percent] }{rating}{'G' if stable else 'R'}ACTU"
    note = f"{size}, {'C0G' if stable else 'X7R'}, {percent} %†, {volts} V†"
    return Part(refs, engineering(farads, "F"), code, note, Quantity(farads, percent / 100, 30 if stable else 1500))
