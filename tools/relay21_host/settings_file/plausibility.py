"""Settings that are each in range, but that no real line has together. Absurd ones are refused; odd ones warned of."""

import math
from typing import Any

from relay21.settings import Settings, SettingsError
from relay21_host.settings_file.quantities import KM_PER_UNIT
from relay21_host.settings_file.slips import likely_slip

_SAFE_REACH = 0.9  # of what the far bus measures: the rest is for the errors of the data and the transformers


def check_transformers(settings: Settings, table: str) -> list[str]:
    kv, ratio = settings["system.voltage_kv"], settings["system.vt_ratio"]
    secondary_v = 1000 * kv / ratio
    finding = f"of {ratio:g} turns {kv:g} kV into {secondary_v:.4g} V, where 100 to 120 V is usual"
    if not 25 <= secondary_v <= 700:
        raise SettingsError(
            f"{table}.vt_ratio",
            f"{finding}: give primary volts per secondary volt, such as {kv / 0.11:.0f}, and check voltage_kv",
        )
    if not 1 <= settings.rated_current_a <= 40000:
        raise SettingsError(
            f"{table}.ct_ratio",
            f"makes the CT's primary {settings.rated_current_a:g} A: give primary amperes per secondary ampere, "
            "which is 240 for a 1200/5 CT",
        )
    if kv > 1 and not 85 <= secondary_v <= 240:
        return [f"{table}.vt_ratio {finding}. Check it, and that voltage_kv is between phases."]
    return []


def check_line(settings: Settings) -> list[str]:
    whole = settings.tables()["line"]
    parts = {f"line.sections[{at}]": part for at, part in enumerate(whole.get("sections", ()), 1)} or {"line": whole}
    warnings = []
    for where, part in parts.items():
        km = part["length"] * KM_PER_UNIT[settings["line.unit"]]
        slip = likely_slip(settings, part)
        named = [f"{where}.{slip[0]} {slip[1]}."] if slip else []
        try:
            doubts = _check_impedance(where, part, km, settings["system.voltage_kv"])
        except SettingsError as problem:
            reason = str(problem).removeprefix(problem.name + " ")
            raise SettingsError(problem.name, ". ".join([reason, *named])) from None
        warnings += named or doubts
        _check_capacitance(where, part, km)
    mutual, second_z0 = settings["parallel.z0m_ohm"], settings["parallel.z0_ohm"] or settings["line.z0_ohm"]
    if mutual and mutual.imag**2 >= settings["line.z0_ohm"].imag * second_z0.imag:
        raise SettingsError("parallel.z0m_ohm", "must be less than z0_ohm, and is usually 50 to 70 % of it: check both")
    if settings["parallel.state"] == "earthed" and settings["zone1.enabled"]:
        warnings += _check_reach_beside_earthed_circuit(settings, mutual * mutual / second_z0)
    return warnings


def _check_reach_beside_earthed_circuit(settings: Settings, lost_z0: complex) -> list[str]:
    """The earthed circuit's current takes `lost_z0` off the line's Z0, and the zones do not compensate for that."""
    loop = 2 * settings["line.z1_ohm"] + settings["line.z0_ohm"]
    far_bus = (loop - lost_z0).imag / loop.imag
    longest = math.floor(100 * _SAFE_REACH * far_bus) / 100
    if settings["zone1.reach_pu"] <= longest:
        return []
    return [
        f"zone1.reach_pu may overreach: with the other circuit earthed, an earth fault on the far bus measures about "
        f"{far_bus:.2f} of the line. Set it to {longest:.2f} or less. The fault locator is not affected."
    ]


def _check_impedance(where: str, part: dict[str, Any], km: float, kv: float) -> list[str]:
    (r1, x1), x0 = part["z1_ohm"], part["z0_ohm"][1]
    if r1 > 2 * x1 and kv >= 60:
        raise SettingsError(
            f"{where}.z1_ohm", f"has R = {r1:g} far above X = {x1:g}, unlike any {kv:g} kV line: the order is [R, X]"
        )
    finding = f"gives {x1 / km:.3g} ohm of reactance per km, where lines have 0.25 to 0.5 and cables 0.1 to 0.2"
    if not 0.03 <= x1 / km <= 3:
        raise SettingsError(
            f"{where}.z1_ohm",
            f"{finding}: it is primary ohms for the whole length. Check the length, or use z1_ohm_per_km, "
            "z1_secondary_ohm or { magnitude = ..., angle_deg = ... }",
        )
    if not 0.15 <= x0 / x1 <= 15:
        raise SettingsError(
            f"{where}.z0_ohm", f"has {x0 / x1:.3g} times the reactance of z1_ohm, where 2 to 4 is usual: check its unit"
        )
    return [] if 0.07 <= x1 / km <= 0.8 else [f"{where}.z1_ohm {finding}. Check it and the length."]


def _check_capacitance(where: str, part: dict[str, Any], km: float) -> None:
    for key in ("c1_uf", "c0_uf"):
        if part.get(key) and not 0.001 <= part[key] / km <= 1.5:
            raise SettingsError(
                f"{where}.{key}",
                f"gives {1000 * part[key] / km:.3g} nF per km, where lines have 5 to 15 and cables 100 to 500: "
                f"it is microfarads for the whole length. Check it, or use {key[:2]}_nf_per_km",
            )
