"""What a fault shows with no line data: its currents, and the impedance of its loop."""

import math
from typing import Any

from relay21.locate import loops
from relay21.locate.measurement import Measurement
from relay21.settings import Settings
from relay21_host.replay.summary import Locate, Report

USUAL_K0 = 2 / 3  # Z0 is three times Z1 on most overhead lines
NO_LINE = (
    "The settings have no [line], so there is no distance and the zones are off. Add the line's length and impedances "
    "for those."
)
_KEYS = ("currents_a", "loop_ohm", "impedance_ohm", "k0")


def forget_the_line(events: list[Report]) -> None:
    """Takes out what the relay worked out from the stand-in line, and the starts of an element that stood in too."""
    for event in events:
        event["takagi_q16"] = None
        if event["measurement"]:
            event["measurement"]["takagi"] = None
        if not event["trip"]:
            event["started"], event["pickup_ms"] = [], None


def with_ohms(locate: Locate, settings: Settings, has_line: bool) -> Locate:
    """Adds the currents and impedances to each answer. Without a line, the locators are given nothing to work on."""

    def located(local: Report | None, remote: Any, method: str | None) -> Report:
        if has_line:
            answer = locate(local, remote, method)
        else:
            answer = locate(None, None, None) | {"unit": None, "warnings": []}
        z1, z0 = settings["line.z1_ohm"], settings["line.z0_ohm"]
        k0 = (z0 - z1) / (3 * z1) if has_line else complex(USUAL_K0)
        return answer | dict.fromkeys(_KEYS) | (_measured(Measurement.from_dict(local), k0) if local else {})

    return located


def _measured(measurement: Measurement, k0: complex) -> Report:
    state, fault_type = measurement.fault, measurement.fault_type
    shares = loops.loop_shares("AB" if fault_type == "ABC" else fault_type)
    currents = dict(zip("abc", state[3:], strict=True)) | {"residual": 3 * loops.zero(state, loops.I)}
    voltage = loops.loop(shares, state, loops.V)

    def ohms(current: complex) -> list[float] | None:
        return [(voltage / current).real, (voltage / current).imag] if current else None

    return {
        "currents_a": {name: abs(phasor) / math.sqrt(2) for name, phasor in currents.items()},
        "loop_ohm": ohms(loops.loop(shares, state, loops.I)),
        "impedance_ohm": ohms(loops.drop(shares, state, loops.I, 1, 1 + 3 * k0)),
        "k0": [k0.real, k0.imag] if sum(shares) else None,
    }
