"""The locator's answer: its keys, and its warnings in plain sentences. docs/commands.md describes each key."""

from relay21.compat import TYPE_CHECKING, const
from relay21.locate.checks import MOST_DISTORTION, ONE_END_INSTEAD, Refusal
from relay21.locate.estimate import Estimate
from relay21.locate.line import Line
from relay21.locate.measurement import Measurement
from relay21.locate.patrol import Stretch
from relay21.locate.terminal import Terminal
from relay21.settings import Settings

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.line_data import Reading

_UNKNOWN_AT_FIRST = (
    "distance_pu", "distance", "method", "band_pu", "patrol_pu", "patrol_cause", "fault_resistance_ohm",
    "apparent_resistance_ohm", "refused", "section", "towers", "search_towers", "clock_offset_ms", "sync_deg",
    "measured_z1_ohm", "measured_z0_ohm", "measured_loop_x_ohm", "set_z1_ohm", "set_z0_ohm", "set_loop_x_ohm",
)  # fmt: skip
_WIDE_BAND = const(0.1)  # more than a patrol would take for granted
_LONG_KM = const(150)  # past this, the charging current moves a distance by 1 %
_LINE_DATA_TOLERANCE = const(0.05)  # what good line data may be out by
_DEGREES_PER_RADIAN = const(57.29577951308232)


class Answer:
    """Collects what the locator finds in `fields`, a dictionary that JSON can hold."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.fields: dict[str, Any] = {key: None for key in _UNKNOWN_AT_FIRST}
        self.fields.update(unit=settings["line.unit"], ends=1, estimates={}, resistances_ohm={}, warnings=[])

    def warn(self, sentence: str) -> None:
        self.fields["warnings"].append(sentence)

    def withhold(self, reason: str) -> None:
        self.warn("The distance is unknown: %s." % reason)

    def refuse_remote(self, refusal: Refusal) -> None:
        self.fields["refused"] = refusal.code
        self.warn(refusal.sentence)
        self.warn(ONE_END_INSTEAD)

    def note_doubts(self, line: Line, local: Measurement) -> None:
        if local.saturated:
            self.warn("A CT saturated or a channel clipped, so the phasors rest on the sound part of each cycle.")
        if local.distortion > MOST_DISTORTION:
            self.warn("The waveforms are far from sinusoids, so the distance is doubtful.")
        if not local.prefault:
            self.warn("There is no steady cycle before the fault, so the load is estimated.")
        if not line.y1 and line.km > _LONG_KM:
            self.warn("The line is long and line.c1_uf is not set, so its charging current is left out.")

    def note_one_ended_doubts(self, second_fault: "int | None", allowed_for_arc: bool) -> None:
        if second_fault is not None:
            self.warn("Phase %s seems to have an earth fault too, somewhere else." % "ABC"[second_fault])
        if allowed_for_arc:
            self.warn("The waveform shows a long arc, so the loop is read at the zeros of its current.")

    def note_clocks(self, line: Line, near: Terminal, far: Terminal) -> None:
        between_stamps_ms = (far.measured.stamp_us - near.measured.stamp_us) / 1000
        self.fields["sync_deg"] = _DEGREES_PER_RADIAN * far.angle
        self.fields["clock_offset_ms"] = between_stamps_ms + 1000 * far.angle / line.omega

    def note_reading(self, reading: "Reading") -> None:
        measured, setting = reading.measured, reading.setting
        if reading.name == "loop":
            subject = "The fault loop's reactance over the whole line"
            self.fields.update(measured_loop_x_ohm=measured.imag, set_loop_x_ohm=setting.imag)
        else:
            subject = "The reactance of line.%s_ohm" % reading.name
            self.fields["measured_%s_ohm" % reading.name] = [measured.real, measured.imag]
            self.fields["set_%s_ohm" % reading.name] = [setting.real, setting.imag]
        if reading.error > _LINE_DATA_TOLERANCE:
            values = subject, measured.imag, setting.imag
            self.warn("%s measures %.4g ohm but is set to %.4g: check the line data." % values)

    def note_estimates(self, near: Terminal, estimates: "dict[str, Estimate]") -> None:
        for method, estimate in estimates.items():
            self.fields["estimates"][method] = estimate.distance_pu
            if estimate.loop_ohms is not None:
                self.fields["resistances_ohm"][method] = near.fault_ohms(estimate.loop_ohms)

    def give(self, method: str, ends: int, d: float, stretch: Stretch) -> None:
        band, width, length = stretch.band, stretch.width, self._settings["line.length"]
        if d - width > 1:
            self.warn("The fault seems to lie beyond the remote end, where infeed makes a distance read long.")
        elif band > _WIDE_BAND:
            self.warn("The distance is rough: it may be out by %.0f %% of the line." % (100 * width))
        self.fields.update(distance_pu=d, distance=d * length, method=method, ends=ends)
        self.fields.update(band_pu=band, patrol_pu=width, patrol_cause=stretch.cause)
        self.fields["fault_resistance_ohm"] = self.fields["resistances_ohm"].get(method)
        if -width <= d <= 1 + width:
            self._name_place(d * length, width * length)

    def _name_place(self, distance: float, width: float) -> None:
        """In the words of a patrol: the towers and the section."""
        towers = self._settings["line.towers"]
        if towers:
            self.fields["towers"] = _towers_around(towers, distance, distance)
            self.fields["search_towers"] = _towers_around(towers, distance - width, distance + width)
        for number, section in enumerate(self._settings["line.sections"] or ()):
            self.fields["section"] = section.get("name") or str(number + 1)
            distance -= section["length"]
            if distance < 0:
                break


def _towers_around(towers: "list[Any]", low: float, high: float) -> "list[str]":
    """The last tower at or before `low` and the first after `high`. Past the list, the line's end stands in."""
    before, after = "the local end", "the remote end"
    for name, distance in towers:
        if distance <= low:
            before = str(name)
        elif distance >= high:
            after = str(name)
            break
    return [before, after]
