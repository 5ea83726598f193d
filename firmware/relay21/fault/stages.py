"""The stages of a record, and the fit to each: before the fault, its first cycles, and the window that was chosen.

Phasors and errors are in counts. `step` is the system's frequency in radians a frame.
"""

import cmath

from relay21.compat import const
from relay21.fault.fitting import MOST_FRAMES, Stretch, box, favour_later, scatter, taper
from relay21.fault.switching import first_switching
from relay21.fault.window import Window
from relay21.locate.loops import I, V, loop, loop_shares
from relay21.sampling.capture import Capture

# Before the fault
_NOMINAL_STEP = const(0.19634954084936207)  # at 32 frames a cycle
_PREFAULT_FRAMES = (128, 64)  # the shorter stretch when the longer holds a switching
_FREQUENCY_TRIES = const(4)
_SMALL_SLIP = const(1e-5)  # radians a frame: it turns a phasor, but does not spoil its fit
_MOST_OFF_NOMINAL = const(0.12)  # no running system is further off
_LIVE = const(4000)  # a quarter of the nominal voltage: with less, its angle gives no frequency
_STEADY = const(300)  # 2 % of the nominal voltage: the most that it moves between the two halves
_HALVES_TO_ERROR = const(2.8)  # the difference of two halves, over the standard error of their mean

# During the fault, in frames
_SETTLE = const(10)  # after the inception, which belong to the front end's filter
_FIRST_STAGE = const(68)  # in which no breaker has opened yet: the fastest trip, and a two-cycle breaker
_SECOND_STAGE = const(14)  # a window that ends less than this after the first stage is still mostly that stage
_TRIMS = (6, 14, 36)  # off the window's end: from the start of a pole's opening, to all three poles'
_SHORTEST = const(28)  # fewer cannot tell a sinusoid from an offset
_SHORTEST_SKIRT = const(8)  # a taper gives less than this almost no weight
# The time constants of the offsets. With a constant, two of them follow any offset; a short stretch can bear only one.
_TWO_DECAYS = (48, 16)
_ONE_DECAY = (32,)
_SHORT = const(40)

_GOOD = const(6)  # an error that is not worth another try
# How many times smaller another fit's error must be. An earlier end has more of the transients.
_BETTER_WITHOUT_SKIRT = const(2)
_BETTER_ENDING_EARLY = const(4)
# One fault in two stages: the far end's opening does not treble a current, or move the reactance by this share.
_MOST_GROWTH = const(3)
_MOST_REACTANCE_SHIFT = const(0.35)


class Prefault:
    """The frequency, and the phasors if they were steady.

    `errors` is their standard error and `noise` the rms of one sample's, each for voltage and then current.
    """

    def __init__(
        self, step: float, phasors: "list[complex] | None", errors: "list[float]", noise: "list[float]"
    ) -> None:
        self.step, self.phasors, self.errors, self.noise = step, phasors, errors, noise


def before_fault(capture: Capture, window: Window) -> Prefault:
    end = window.pre_start + window.pre_length
    for count in _PREFAULT_FRAMES:
        found = _steady_state(capture, end - count, count, window.inception) if count <= end else None
        if found:
            return found
    return Prefault(_NOMINAL_STEP, None, [1, 1], [0, 0])


def _steady_state(capture: Capture, start: int, count: int, inception: int) -> "Prefault | None":
    """Correct the frequency until the two halves of the stretch agree."""
    step = _NOMINAL_STEP
    for _ in range(_FREQUENCY_TRIES):
        stretch = Stretch(capture, start, count, inception, step, ())
        early, late, slip = _halves(stretch)
        step += slip
        if abs(slip) < _SMALL_SLIP:
            moved_v, moved_i = scatter(early, late)
            if moved_v >= _STEADY or abs(step / _NOMINAL_STEP - 1) >= _MOST_OFF_NOMINAL:
                return None
            mean = [(one + other) / 2 for one, other in zip(early, late)]
            errors = [moved_v / _HALVES_TO_ERROR, moved_i / _HALVES_TO_ERROR]
            return Prefault(step, mean, errors, [stretch.residual(V), stretch.residual(I)])
    return None


def _halves(stretch: Stretch) -> "tuple[list[complex], list[complex], float]":
    """The phasors of each half as they would be with no slip, and the slip of the voltages in radians a frame."""
    half = stretch.count // 2
    stretch.weigh(box(0, half, 2 * half))
    early = stretch.phasors()
    stretch.weigh(box(half, 2 * half, 2 * half))
    late = stretch.phasors()
    if min(abs(phasor) for phasor in early[:I] + late[:I]) < _LIVE:
        return early, late, 0
    slip = cmath.phase(sum(late[k] / early[k] for k in range(3))) / half
    age = stretch.reference - stretch.start - (half - 1) / 2
    turn_early, turn_late = cmath.rect(1, slip * age), cmath.rect(1, slip * (age - half))
    return [phasor * turn_early for phasor in early], [phasor * turn_late for phasor in late], slip


class Fit:
    """The phasors of a tapered stretch. Their error is how far they move when the weight shifts to the later frames."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch, self.start, self.end = stretch, stretch.start, stretch.start + stretch.count
        self.phasors = stretch.phasors()
        later = stretch.weights[:]
        favour_later(later, stretch.count)
        moved = stretch.reweighed(later, stretch.phasors)
        self.error_v, self.error_i = [2 * size for size in scatter(self.phasors, moved)]
        self.error = self.error_v + self.error_i


class FaultStages:
    """Fits to the frames after the inception."""

    def __init__(self, capture: Capture, window: Window, step: float) -> None:
        self._capture, self._window, self._step = capture, window, step
        self._switched = first_switching(capture, window.inception, window.end)
        inside = self._switched is not None and self._switched >= window.start + _SHORT
        self.end = self._switched if self._switched and inside else window.end  # before any pole opened

    def stretch(self, end: int, start: "int | None" = None, power: "float | None" = None) -> Stretch:
        """By default it starts as early as it can, and the longer it is the stronger is its taper."""
        inception = self._window.inception
        start = start or max(inception + _SETTLE, end - MOST_FRAMES)
        count = end - start
        decays = _TWO_DECAYS if count > _SHORT else _ONE_DECAY
        stretch = Stretch(self._capture, start, count, inception, self._step, decays)
        stretch.weigh(taper(count, power or min(3, count / 24 - 0.5)))
        return stretch

    def steadiest(self) -> Fit:
        """The taper's skirt, before the window, may hold an earlier stage, and its end the far breaker's opening."""
        window = self._window
        best = Fit(self.stretch(self.end))
        earliest = best.start
        if best.error > _GOOD and window.start - earliest >= _SHORTEST_SKIRT:
            other = Fit(self.stretch(self.end, window.start))
            if _BETTER_WITHOUT_SKIRT * other.error < best.error:
                best = other
        for trim in _TRIMS:
            if best.error > _GOOD and self.end - trim - earliest >= _SHORTEST:
                other = Fit(self.stretch(self.end - trim))
                if _BETTER_ENDING_EARLY * other.error < best.error:
                    best = other
        return best

    def first_stage(self, later: Fit, fault_type: str, before: "list[complex]") -> "Fit | None":
        """The fit to the same fault before any pole opened at either end, if `later` runs on past that.

        The far end often trips first. Only the stage before that is fed from both ends, as every method assumes.
        """
        end = self._window.inception + _FIRST_STAGE
        if self._switched and self._switched < later.end:
            end = self._switched
        elif later.end <= end + _SECOND_STAGE:
            return None
        first = Fit(self.stretch(end))
        return first if _same_fault(fault_type, first.phasors, later.phasors, before) else None

    def are_distinct(self, first: Fit, later: Fit) -> bool:
        """Whether a jolt lies between them, or the first is steady and clearly another state."""
        apart = max(sum(scatter(first.phasors, later.phasors)) / 2, later.error)
        return first.end == self._switched or apart > _BETTER_ENDING_EARLY * first.error + _GOOD


def _same_fault(fault_type: str, early: "list[complex]", late: "list[complex]", before: "list[complex]") -> bool:
    """Whether each faulted phase already had much of its later change, and the loop roughly its later reactance."""
    for k, phase in enumerate("ABC", I):
        if phase in fault_type and _MOST_GROWTH * abs(early[k] - before[k]) < abs(late[k] - before[k]):
            return False
    for name in ("AB", "BC") if fault_type == "ABC" else (fault_type,):
        shares = loop_shares(name)
        early_z, late_z = [loop(shares, state, V) / (loop(shares, state, I) or 1e-9) for state in (early, late)]
        if abs((early_z - late_z).imag) > _MOST_REACTANCE_SHIFT * abs(late_z):
            return False
    return True
