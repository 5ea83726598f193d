"""Whether the currents alone prove that the fault is on the line, and in the phases that the relays name."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.loops import I, V, component, loop, zero

if TYPE_CHECKING:
    from relay21.locate.case import Case, Note

_CHARGING = 7e-6  # siemens per km; no overhead line has more
_LEAST_PU = 0.04  # of rated current


def _align(case: "Case") -> None:
    """Turn the far end's fault phasors until the healthy loop's voltage changes alike from both ends.

    At 900 ohm, 1 % of the line is 0.0005 rad, and the two sample clocks drift by more than that after the inception.
    """
    if case.earth:
        healthy = [0.0 if case.weights[k] else 1 if case.weights[k - 1] else -1 for k in range(3)]
    else:
        healthy = [-0.5 if share else 1 for share in case.weights]
    before = [during - change for during, change in zip(case.far_state, case.far_change)]
    expected = loop(healthy, case.line.carry(case.change, 0, 1), V) + loop(healthy, before, V)
    turn = expected / loop(healthy, case.far_state, V)
    case.far_state = [phasor * turn / abs(turn) for phasor in case.far_state]
    case.far_change = [during - load for during, load in zip(case.far_state, before)]


def run(case: "Case") -> "Note | None":
    if case.leaking:  # a reversed CT looks like this too, and wiring.py has let the faulted phase pass
        return ("leaking",)
    _align(case)
    line, near, far = case.line, case.change, case.far_change
    # Both ends feed a fault on the line. A saturated CT turns a through current, but not by 105 degrees.
    one, other = [component(case.turn * case.turn, change, I) for change in (near, far)]
    if abs(one + other) < 0.8 * (abs(one) + abs(other)):
        return ("through",)
    leaving = [abs(near[I + k] + far[I + k]) for k in range(3)]
    faulted = min(size for size, share in zip(leaving, case.weights) if share)
    # The line's own capacitance also draws from both ends when the voltage changes.
    swing = max(abs(change[k]) for change in (near, far) for k in range(3))
    charging = swing * max(abs(line.y1), _CHARGING * line.km)
    if faulted < 2 * charging + _LEAST_PU * case.settings.rated_current_a * 1.414:
        return ("faint",)
    stray = [size for size, share in zip(leaving, case.weights) if not share]
    if max(stray + [0 if case.earth else 3 * abs(zero(near, I) + zero(far, I))]) > 0.15 * faulted + charging:
        return ("other_phases",)
    if case.local.error_a + case.remote.error_a > 0.03 * faulted:
        return ("unsteady",)
    return None
