"""The line's impedances as kernels want them: voltage counts per current count, as mantissas with one shift."""

from relay21.settings import Settings, SettingsError


def fixed(name: str, value: float, lowest: int, highest: int) -> int:
    """Round a scaled setting, or refuse it by name when a kernel has no room for it."""
    if not lowest <= value <= highest:
        size = "large" if value > highest else "small"
        raise SettingsError(
            name, "is too %s for the relay's number range: check it, the CT ratio and voltage_kv" % size
        )
    return int(value + 0.5) if value >= 0 else -int(0.5 - value)


def scaled_impedances(settings: Settings, factor: float, bits: int) -> "tuple[complex, complex, int]":
    """`factor` times Z1 and (Z0 - Z1) / 3, each times 2**shift and under 2**bits, and that shift."""
    z1 = settings["line.z1_ohm"]
    residual = (settings["line.z0_ohm"] - z1) / 3
    if abs(residual) > 4 * abs(z1):
        raise SettingsError("line.z0_ohm", "is over 13 times line.z1_ohm, which the relay has no room for: check both")
    # From 0.0005 to 3.5 per unit of rated voltage over rated current.
    fixed("line.z1_ohm", 100 * abs(z1) / settings.ohms_per_count_ratio, 1, 6400)
    scale = factor / settings.ohms_per_count_ratio
    shift = 0
    while max(abs(z1), abs(residual)) * scale * 2 < 1 << bits:
        scale *= 2
        shift += 1
    fixed("line.z1_ohm", max(abs(z1), abs(residual)) * scale, 0, 1 << bits)
    return z1 * scale, residual * scale, shift
