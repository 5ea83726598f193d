"""What one end can tell of the other: whether its breaker is open, and the source that is likely behind it."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, aerial

if TYPE_CHECKING:
    from relay21.locate.case import Case


def _is_open(case: "Case") -> bool:
    """The line was dead before the fault, or its healthy phases have since stopped carrying their load."""
    before = case.local.prefault
    if not before or abs(before[0]) < 0.1 * case.nominal_v:
        return bool(before)
    healthy = [I + k for k in range(3) if "ABC"[k] not in case.local.fault_type]
    load, now = case.line.carry(before, 0, 1), case.line.carry(case.state, 0, 1)
    little = 0.2 if len(healthy) == 2 else 0.05  # in one phase alone, the earth current can cancel the load by chance
    loaded = healthy and abs(load[I]) > 0.05 * case.settings.rated_current_a
    return bool(loaded) and all(abs(now[k]) < little * abs(load[k]) for k in healthy)


def _likely_source(case: "Case") -> complex:
    """The remote source as set. Failing that, one halfway between the local source and the line, in size and angle."""
    line, setting = case.line, case.settings["sources.remote_z1_ohm"]
    if case.far_open:
        return 1e4 * line.z1
    if setting:
        return line.ohms(setting)
    near = -aerial(case.weights, case.change, V) / (aerial(case.weights, case.change, I) or 1e-9)
    if not 0 < 2 * near.real < near.imag:
        return line.z1
    return near * (line.z1 / near) ** 0.5


def run(case: "Case") -> None:
    case.far_open = _is_open(case)
    case.far_source = _likely_source(case)
