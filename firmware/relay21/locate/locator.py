"""The one entry to the locators. It reads from top to bottom as the order of work.

What only some faults need is imported where it is used, so that a board holds it only then.
"""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate import band, checks, patrol, synchronise
from relay21.locate.answer import Answer
from relay21.locate.checks import Refusal
from relay21.locate.estimate import Estimate
from relay21.locate.line import Line
from relay21.locate.measurement import Measurement, is_sound
from relay21.locate.methods import alexander_kennedy, combined, elmitwally, holbach_claus, pereira_zanetta
from relay21.locate.terminal import Terminal
from relay21.settings import Settings

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    T = TypeVar("T")

_A_SOLUTION = "a measurement that some place on the line explains"
_TWO_CIRCUITS = "a fault from one phase to earth, [parallel] and both impedances under [sources]"
_BOTH_ENDS = "a sound record from the remote end"
# Each method, and what it needs. Pairs, because MicroPython's dictionaries keep no order.
_FROM_ONE_END = (
    ("takagi", "the relay's own fixed-point result"),
    ("sequence", _A_SOLUTION),
    ("source", "both impedances under [sources]"),
    ("parallel_1", _TWO_CIRCUITS),
    ("parallel_2", _TWO_CIRCUITS),
    ("parallel_3", _TWO_CIRCUITS),
    ("distributed", _A_SOLUTION),
    ("untransposed", "line.central_phase"),
    ("combined", _A_SOLUTION),
)
_FROM_TWO_ENDS = (
    ("total_current", _BOTH_ENDS),
    ("series", _BOTH_ENDS),
    ("superimposed", _BOTH_ENDS),
    ("hyperbolic", "line.c1_uf and " + _BOTH_ENDS),
    ("elmitwally", _BOTH_ENDS),
    ("least_squares", _BOTH_ENDS),
    ("joint", _BOTH_ENDS),
)
ONE_ENDED = tuple(name for name, _ in _FROM_ONE_END)
TWO_ENDED = tuple(name for name, _ in _FROM_TWO_ENDS)
METHODS = ONE_ENDED + TWO_ENDED

# Per unit of the line
_NOISY_FIT = const(0.05)  # with this band from two ends, the local end alone may do better
_USELESS_BAND = const(0.5)  # says no more than "somewhere on the line"
_FARTHEST_BEHIND = -0.1  # a fault at the relay may measure a little behind it
_FARTHEST_AHEAD = const(1.25)  # further on, infeed at the far bus makes a distance meaningless
_ABSURD = const(100)  # only a division by almost nothing gives this

_CLEARLY_BETTER = const(4)  # how many times narrower one end's band must be, to be preferred to two ends'
_FAR_BEYOND = "the fault lies beyond the remote end, where other sources may feed it"


def locate(
    settings: Settings,
    local: "Measurement | None",
    remote: "Measurement | str | None" = None,
    method: "str | None" = None,
) -> "dict[str, Any]":
    """Where the fault is, as a dictionary that JSON can hold. `remote` may be a phrase that says why it is missing."""
    if method is not None and method not in METHODS:
        raise ValueError("no locator is named %r: choose from %s" % (method, ", ".join(METHODS)))
    answer = Answer(settings)
    if local is None:
        answer.withhold("the fault gave no steady cycle to measure, or too little current")
    elif not is_sound(local):
        answer.withhold("the local measurement is corrupt")
    else:
        _locate(Line(settings, local.frequency_hz), local, remote, method, answer)
    return answer.fields


def _locate(
    line: Line, local: Measurement, remote: "Measurement | str | None", method: "str | None", answer: Answer
) -> None:
    # 1. The local end alone.
    near = Terminal(line, local, local.fault_type)
    network = combined.Network(line, near)
    estimates = _one_ended_estimates(line, near, network)
    one_ended = estimates.get("combined")

    # 2. Both ends, if they pass every check.
    together = refusal = None
    if remote is not None:
        try:
            from_both, together = _from_both_ends(line, local, checks.received(remote), _start(estimates), answer)
        except Refusal as raised:
            refusal = raised
        except (ArithmeticError, ValueError):
            refusal = Refusal("no_fit", "No distance fits the two ends' measurements.")
        except MemoryError:
            refusal = Refusal("no_fit", "The board had too little memory for the joint fit.")

    # 3. The local end's own stretch, where it may be the one to give.
    alone = None
    if one_ended and (together is None or together.band > _NOISY_FIT):
        alone = _attempt(_own_stretch, line, near, network, one_ended.distance_pu, answer)
    if together and alone and _CLEARLY_BETTER * alone.band < together.band and alone.width < together.width:
        together = None
        refusal = Refusal("rough", "The remote end's measurement is too unsteady to improve on the local one.")

    # 4. The answer, or why there is none.
    answer.note_doubts(line, local)
    if refusal:
        answer.refuse_remote(refusal)
    if together:
        estimates.update(from_both)
    elif one_ended:
        one_ended.distance_pu -= local.arc_pu
        answer.note_one_ended_doubts(network.second_fault, bool(local.arc_pu) and method in (None, "combined"))
    answer.note_estimates(near, estimates)
    own_band = alone.band if alone else None
    objection = None if together else _objection(line, local, network, one_ended, own_band, refusal)
    if objection:
        answer.withhold(objection)
    elif together:
        _give(estimates, "joint", together, method, answer)
    elif alone:
        _give(estimates, "combined", alone, method, answer)


def _one_ended_estimates(line: Line, near: Terminal, network: combined.Network) -> "dict[str, Estimate]":
    """From the simplest method to the fullest. Those that search start from the best estimate so far."""
    found: dict[str, Estimate] = {}
    _add(found, "takagi", alexander_kennedy.takagi, line, near)
    _add(found, "sequence", pereira_zanetta.sequence, line, near)
    if line.local_source and line.remote_source:
        from relay21.locate.methods import izykowski

        _add(found, "source", izykowski.source, line, near, _start(found))
        _add(found, "parallel_1", izykowski.parallel, line, near, _start(found), izykowski.SET_1)
        _add(found, "parallel_2", izykowski.parallel, line, near, _start(found), izykowski.SET_2)
        _add(found, "parallel_3", izykowski.parallel, line, near, _start(found), izykowski.SET_3)
    _add(found, "distributed", pereira_zanetta.distributed, line, near, _start(found))
    _add(found, "untransposed", holbach_claus.untransposed, line, near, _start(found))
    _add(found, "combined", combined.distance, network, _start(found))
    return found


def _own_stretch(line: Line, near: Terminal, network: combined.Network, d: float, answer: Answer) -> patrol.Stretch:
    from relay21.locate import sensitivity

    own_band = band.from_one_end(line, near, network, d)
    answer.fields["apparent_resistance_ohm"] = own_band.apparent_ohms
    return sensitivity.stretch(line, near, network, d, own_band)


def _from_both_ends(
    line: Line, local: Measurement, remote: Measurement, start: float, answer: Answer
) -> "tuple[dict[str, Estimate], patrol.Stretch]":
    """Every two-ended estimate, and the joint fit's stretch; or a Refusal."""
    near = Terminal(line, local.before_opening(remote), local.fault_type)
    far, fit = _check_both_ends(line, near, remote.before_opening(local), start, answer)
    from relay21.locate.methods import joint

    d, variances = joint.fit(line, near, far, fit.distance_pu)
    found = {"least_squares": fit.estimate, "joint": Estimate(d, fit.estimate.loop_ohms)}
    _add(found, "total_current", alexander_kennedy.total_current, line, near, far)
    _add(found, "series", pereira_zanetta.series, line, near, far)
    _add(found, "superimposed", pereira_zanetta.superimposed, line, near, far)
    _add(found, "hyperbolic", pereira_zanetta.hyperbolic, line, near, far)
    _add(found, "elmitwally", elmitwally.distance, line, near, far)
    return found, patrol.from_two_ends(line, d, band.from_two_ends(variances["waveforms"]), variances)


def _check_both_ends(
    line: Line, near: Terminal, remote: Measurement, start: float, answer: Answer
) -> "tuple[Terminal, holbach_claus.Fit]":
    """The far end, and where the two profiles meet; or a Refusal. What the ends measure of the line is noted."""
    from relay21.locate import line_data

    far = synchronise.far_terminal(line, near, remote, start)
    checks.wiring(line, near, far)
    answer.note_clocks(line, near, far)
    checks.windows(near.measured, remote)
    try:
        checks.same_fault(line, near, far)
    except Refusal as refusal:
        if refusal.code == "through":  # no distance, but the best measure of the line that there is
            for reading in line_data.from_through_current(line, near, far, external=True):
                answer.note_reading(reading)
        raise

    fit = holbach_claus.least_squares(line, near, far, start)
    checks.one_place(near, far, fit)
    loop = line_data.from_fault(line, near, far, fit)
    if loop:
        answer.note_reading(loop)
        checks.whole_line(loop.error)
    for reading in line_data.from_through_current(line, near, far, external=False):
        answer.note_reading(reading)
    return far, fit


def _objection(
    line: Line,
    local: Measurement,
    network: combined.Network,
    own: "Estimate | None",
    own_band: "float | None",
    refusal: "Refusal | None",
) -> "str | None":
    """Why a one-ended distance should not be given, if there is a reason."""
    if local.forward is False:
        return "the fault is behind the relay, or its CTs are reversed"
    through = refusal is not None and refusal.code == "through"
    if own is None or own_band is None:
        reason = "no place on the line explains the measurement"
    elif network.second_fault is not None and line.parallel and line.parallel.in_service:
        reason = "a second phase has an earth fault too, so the other circuit's current is unknown"
    elif not own_band < _USELESS_BAND or (through and own.distance_pu + own_band < 1):
        reason = "the fault's resistance or a weak source hides it from one end. Use both ends"
    elif not _FARTHEST_BEHIND - own_band < own.distance_pu < _FARTHEST_AHEAD + own_band:
        reason = "the fault seems to lie well off the line, at %.2f of its length" % own.distance_pu
    else:
        return None
    on_line = own and 0 < own.distance_pu < 1
    return _FAR_BEYOND if through or (not on_line and _attempt(band.is_past_far_bus, line, network)) else reason


def _give(
    estimates: "dict[str, Estimate]", best: str, stretch: patrol.Stretch, forced: "str | None", answer: Answer
) -> None:
    """A forced method is as far out as the best one, and as far again as it lies from it."""
    method = forced or best
    if method in estimates:
        d = estimates[method].distance_pu
        stretch.widen(abs(d - estimates[best].distance_pu), "method")
        answer.give(method, 2 if method in TWO_ENDED else 1, d, stretch)
    else:
        needs = dict(_FROM_ONE_END + _FROM_TWO_ENDS)[method]
        answer.warn("The method %s gave no distance: it needs %s." % (method, needs))


def _start(found: "dict[str, Estimate]") -> float:
    """Where to start a search: the best estimate so far, kept on the line."""
    for name in ("combined", "parallel_3", "source", "sequence"):
        if name in found:
            return min(max(found[name].distance_pu, 0), 1)
    return 0.5


def _add(found: "dict[str, Estimate]", name: str, method: "Callable[..., Estimate | None]", *inputs: object) -> None:
    estimate = _attempt(method, *inputs)
    if estimate and abs(estimate.distance_pu) < _ABSURD:
        found[name] = estimate


def _attempt(function: "Callable[..., T]", *inputs: object) -> "T | None":
    """None where there is no root, or where a current or a voltage is nil."""
    try:
        return function(*inputs)
    except (ArithmeticError, ValueError):
        return None
