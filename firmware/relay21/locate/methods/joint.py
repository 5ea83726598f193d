"""Our own two-ended method: the place, the clock angle, the line's constants and the channels' errors, fitted together.

The load before the fault shows how the two ends' transformers differ, and the healthy phases show the line. Each
unknown is held by its tolerance, so that what the records cannot show stays as it is set.

The errors are small, so the gaps are linear in them, and one step of generalised least squares from Holbach and Claus's
estimate is enough. An error that can have any angle need not be solved for: it only adds to the gaps' covariance.
"""

from array import array

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.covariance import Covariance, dot
from relay21.locate.gaps import Gaps
from relay21.locate.line import Line
from relay21.locate.loops import I
from relay21.locate.synchronise import DRIFT
from relay21.locate.terminal import Terminal

if TYPE_CHECKING:
    from collections.abc import Iterator

    from relay21.locate.gaps import Effect

_FREE = const(1e-6)  # the weight that holds an unknown with no tolerance
_FREE_UNKNOWNS = const(3)  # the fault's resistance, the clock angle and the place
_CAUSE = {"x1": "x1", "x0": "x0", "r1": "resistance", "r0": "resistance", "c1": "capacitance", "c0": "capacitance"}


def fit(line: Line, near: Terminal, far: Terminal, start: float) -> "tuple[float, dict[str, float]]":
    """The distance, and its variance by cause."""
    gaps = Gaps(line, near, far, start, near.fault_type)
    noise, nonlinear = gaps.noise(), gaps.nonlinearity()
    errors = Covariance([one + other for one, other in zip(noise, nonlinear)])
    packed = []  # as objects, these would take a board four times the heap
    for cause, effect in _errors_of_any_angle(line, gaps):
        errors.add(effect)
        packed.append((cause, array("f", [entry.real for entry in effect] + [entry.imag for entry in effect])))

    causes, columns = [], []
    for name, sigma, effect in gaps.by_constants() + [("drift", DRIFT, gaps.by_drift())]:
        causes.append(_CAUSE.get(name, "waveforms"))
        columns.append(errors.whiten([sigma * entry for entry in effect]))
    columns += [errors.whiten(effect) for effect in (gaps.by_resistance(), gaps.by_clock(), gaps.by_place())]
    # With the gaps as one more column, the last pivot is the sum of squares that the fit leaves.
    values = gaps.values
    del gaps  # to spare a board's heap
    columns.append(errors.whiten(values))
    normal = Covariance([1.0] * len(causes) + [_FREE] * (_FREE_UNKNOWNS + 1))
    for row in zip(*columns):
        normal.add([entry.real for entry in row])
        normal.add([entry.imag for entry in row])

    # The place's row of the inverse; and from that, how far each gap moves the place.
    inverse = normal.weights([0.0] * (len(columns) - 2) + [normal.diagonal[-2] ** -0.5, 0.0])
    gains = errors.weights([dot(inverse, row) for row in zip(*columns)])
    del columns, errors
    squares = [abs(gain) ** 2 for gain in gains]
    parts = [("waveforms", dot(squares, noise)), ("ct", dot(squares, nonlinear))]
    parts += [(cause, entry * entry) for cause, entry in zip(causes, inverse)]
    for cause, halves in packed:
        parts.append((cause, abs(dot(gains, halves) + 1j * dot(gains, halves[len(gains) :])) ** 2))

    # A fit that leaves more than the tolerances allow shows that they are too tight.
    excess = max(1, normal.diagonal[-1] / (2 * len(noise) - _FREE_UNKNOWNS))
    variances: dict[str, float] = {}
    for cause, variance in parts:
        variances[cause] = variances.get(cause, 0) + excess * variance
    return start - dot(gains, values).real, variances


def _errors_of_any_angle(line: Line, gaps: Gaps) -> "Iterator[tuple[str, Effect]]":
    """Each one's cause, and the effect of one standard deviation."""
    doubt = line.tolerances
    for effect in gaps.by_unevenness():
        yield "uneven", effect
    for effect in gaps.by_earth_noise():
        yield "waveforms", effect
    for channel in range(6):
        if channel < I:
            cause, own, match = "vt", doubt.vt, max(doubt.vt_match, gaps.odd_vt(channel))
        else:
            cause, own, match = "ct", doubt.ct, doubt.ct_match
        ours, theirs = gaps.by_channel(channel)
        shared = max(0, own * own - match * match / 4) ** 0.5
        yield cause, [shared * (one + other) for one, other in zip(ours, theirs)]
        yield cause, [match / 2 * (one - other) for one, other in zip(ours, theirs)]
