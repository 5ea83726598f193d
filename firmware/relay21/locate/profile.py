"""The faulted loop's voltage along the line as each end computes it. The two curves meet at the fault."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.line import Line
from relay21.locate.loops import V, loop, loop_shares

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.loops import State
    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings


def voltage_profile(
    settings: "Settings", local: "Measurement", remote: "Measurement | None" = None, points: int = 51
) -> "dict[str, Any]":
    """Rms kilovolts. Magnitudes need no common clock."""
    line = Line(settings, local.frequency_hz)
    shares = loop_shares(local.fault_type, line.turn)
    places = [point / (points - 1) for point in range(points)]

    def curve(state: "State", start: int, way: int) -> "list[float]":
        return [abs(loop(shares, line.carry(state, start, d, way), V)) / 1414.2136 for d in places]

    return {
        "distance_pu": places,
        "local_kv": curve(local.fault, 0, 1),
        "remote_kv": curve(remote.fault, 1, -1) if remote else None,
    }
