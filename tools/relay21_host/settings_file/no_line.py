"""Settings with no [line]. The relay needs one to run, so a stand-in is given, and all that would rest on it is off."""

import cmath
import math
from typing import Any

from relay21_host.settings_file.names import number
from relay21_host.settings_file.quantities import with_plain_ratios

_ANGLE_DEG = 80  # the direction is judged against this, with 90 degrees to spare on each side
_SIZE_PU = 0.02  # of rated voltage over rated current: so short that a fault behind is never taken for one ahead
_NEED_A_LINE = ("zone1", "zone2", "zone3", "zone4", "high_speed", "power_swing", "link")
# With the zones off, something must start on a three-phase fault that leaves the voltage high. It is too slow to trip.
_STARTER = {"enabled": True, "pickup_pu": 2.5, "curve": "iec_long", "time_dial": 15}


def stand_in(tables: dict[str, Any]) -> None:
    system = with_plain_ratios(tables["system"], "system")
    kv, ratio, secondary_a = (
        number(f"system.{key}", system.get(key, 1), 0.01) for key in ("voltage_kv", "ct_ratio", "ct_secondary_a")
    )
    z1 = cmath.rect(_SIZE_PU * 1000 * kv / math.sqrt(3) / (ratio * secondary_a), math.radians(_ANGLE_DEG))
    tables["line"] = {"length": 1, "z1_ohm": [z1.real, z1.imag], "z0_ohm": [3 * z1.real, 3 * z1.imag]}
    tables |= {name: {"enabled": False} for name in _NEED_A_LINE}
    tables.pop("parallel", None)
    if not tables.get("overcurrent", {}).get("enabled"):
        tables["overcurrent"] = dict(_STARTER)
