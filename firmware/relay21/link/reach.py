"""Places a fault that is known to be on the line, and holds it against zone 1's reach.

Elmitwally's equations are linear, so they hold for what the fault changed. Used so, they lose the load, and with it
the ratio errors of the VTs, which are many times the drop that a faint fault makes along the line.
"""

from relay21.compat import TYPE_CHECKING
from relay21.locate.elmitwally import compensated
from relay21.locate.loops import I, component, drop, loop

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Case
    from relay21.locate.loops import State

_SIGMAS = 4
_LEAST_MARGIN = 0.01
_UNTRANSPOSED_MARGIN = 0.06  # the equations take the phases as alike
_VT_MISMATCH = 0.025  # between the two ends: class 1, in ratio and angle
_WIDEST_MARGIN = 0.2
_NEAR_BUS = 0.15


def _place(case: "Case", shares: "State") -> "tuple[float, float]":
    """The distance by one loop, and how far it may be out."""
    line, near, far = case.line, case.change, case.far_change
    fraction = compensated(line.z1, line.z0, line.y1, line.y0, shares, near, far)[0] / line.z1
    slope = abs(drop(shares, near, I, line.z1, line.z0) + drop(shares, far, I, line.z1, line.z0))
    # Each end gives two windows and a pre-fault cycle, and the healthy loop that aligned them has its noise too.
    noise = sum(end.error_v**2 + (end.error_a * abs(line.z1)) ** 2 for end in (case.local, case.remote))
    noise *= 1.5 * (sum(abs(share) ** 2 for share in shares) + 1)
    mismatch = _VT_MISMATCH * sum(abs(share) * min(abs(near[k]), abs(far[k])) for k, share in enumerate(shares))
    margin = (_SIGMAS * noise**0.5 + mismatch) / slope + abs(fraction.imag)
    margin += _LEAST_MARGIN if line.central < 0 else _UNTRANSPOSED_MARGIN
    return line.position(fraction.real, bool(sum(shares))), margin


def _could_be_behind(case: "Case", nearest: float) -> bool:
    """Through a reversed or saturated CT, a fault behind the relay looks like one at 0. Two signs must deny it."""
    rated = 1.414 * case.settings.rated_current_a
    unsaturated = max(abs(current) for end in (case.state, case.far_state) for current in end[I:]) < 2 * rated
    # A through current is the same at both ends. Where the far CT makes it look less, the place comes out below 0.
    near, far = [abs(component(case.turn * case.turn, change, I)) for change in (case.change, case.far_change)]
    here, there = [abs(loop(case.weights, state, I)) for state in (case.state, case.far_state)]
    stronger = near > 1.4 * far and (unsaturated or here > there)
    # With this much load, wiring.py would have caught a reversed CT.
    load = min(abs(during - change) for during, change in zip(case.state[I:], case.change[I:]))
    proven = load > 0.05 * rated + 2 * case.nominal_v * max(abs(case.line.y1), 7e-6 * case.line.km)
    return stronger + unsaturated + proven + (stronger and nearest > 0.01) < 2


def decide(case: "Case", verdict: "dict[str, Any]") -> "str | None":
    """Fill in the verdict, or return why not."""
    line = case.line
    # Without its zero sequence, an earth loop is noisier, but needs neither Z0 nor a second circuit's current.
    aerial = _place(case, [share - sum(case.weights) / 3 for share in case.weights])
    d, margin = _place(case, case.weights) if case.earth and not case.settings["parallel.state"] else aerial
    if abs(d - aerial[0]) > aerial[1]:
        d, margin = aerial
    if not margin < _WIDEST_MARGIN:
        return "rough"
    if not -margin < d < 1 + margin:
        return "outside"
    if d - margin < _NEAR_BUS and _could_be_behind(case, d - margin):
        return "near_bus"
    ohms = compensated(line.z1, line.z0, line.y1, line.y0, case.weights, case.state, case.far_state)[1]
    verdict.update(distance_pu=d, margin_pu=margin, fault_resistance_ohm=max(0, ohms) * (1 if case.earth else 2))
    verdict["zone"] = 1 if d + margin < min(case.settings["zone1.reach_pu"], 0.95) else 2
    return None
