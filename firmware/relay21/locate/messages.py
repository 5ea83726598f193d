"""The locator's warnings. They are loaded last, when the methods have given their heap back."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.locator import TWO_ENDED

if TYPE_CHECKING:
    from typing import Any

_SENTENCES = """
no_window The distance is unknown: the fault gave no steady cycle to measure, or too little current.
corrupt The distance is unknown: the local measurement is corrupt.
behind The distance is unknown: the fault is behind the relay, or its CTs are reversed.
no_solution The distance is unknown: no place on the line explains the measurement.
too_wide The distance is unknown: the fault's resistance or a weak source hides it from one end. Use both ends.
far_beyond The distance is unknown: the fault lies beyond the remote end, where other sources may feed it.
off_line The distance is unknown: the fault seems to lie well off the line, at %.2f of its length.
beyond The fault seems to lie beyond the remote end, where infeed makes a distance read long.
wide The distance is rough: it may be out by %.0f %% of the line.
not_applicable The method %s gave no distance: it needs %s.
repaired A CT saturated or a channel clipped, so the phasors rest on the sound part of each cycle.
unsteady The waveforms are far from sinusoids, so the distance is doubtful.
no_prefault There is no steady cycle before the fault, so the load is estimated.
no_capacitance The line is long and line.c1_uf is not set, so its charging current is left out.
no_remote The remote end is missing: %s.
saturated A CT saturated at the %s end.
distorted The waveforms at the %s end are far from sinusoids.
rough The remote end's measurement is too unsteady to improve on the local one.
windows The two ends measured different stages of the fault.
swapped_phases Phases are swapped at the %s end: check its channels and phase rotation.
reversed_ct A CT is reversed at one end, in phase %s: check the polarity.
different_faults The two records seem to be of different faults: %s.
two_places There seem to be earth faults in two places.
through The fault is outside the line: its current entered at one end and left at the other.
outside The two ends place the fault outside the line.
one_end The two-ended result is refused, and one end is used instead.
no_fit No distance fits the two ends' measurements.
impedance The reactance of line.%s_ohm measures %.4g ohm but is set to %.4g: check the line data.
loop_impedance The fault loop's reactance over the whole line measures %.4g ohm but is set to %.4g: check the line data.
"""
_NEEDS = """
takagi the relay's own fixed-point result
source both impedances under [sources]
parallel a fault from one phase to earth, [parallel] and both impedances under [sources]
untransposed line.central_phase
hyperbolic line.c1_uf and a sound record from the remote end
two_ends a sound record from the remote end
"""


def _entry(table: str, key: str) -> str:
    at = table.find("\n" + key + " ")
    return "" if at < 0 else table[at + len(key) + 2 : table.find("\n", at + 1)]


def _sentence(code: str, *values: "Any") -> str:
    if code == "not_applicable":
        kind = "two_ends" if values[0] in TWO_ENDED and values[0] != "hyperbolic" else values[0].split("_")[0]
        values += (_entry(_NEEDS, kind) or "a measurement that some place on the line explains",)
    return _entry(_SENTENCES, code) % values


def sentences(notes: "list[tuple[Any, ...]]") -> "list[str]":
    return [_sentence(*note) for note in notes]
