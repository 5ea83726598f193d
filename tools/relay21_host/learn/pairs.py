"""From a pair of records to what it shows of the line: load, faults outside it, and faults on it."""

import math
from dataclasses import dataclass
from pathlib import Path

from relay21.locate import checks, synchronise
from relay21.locate.gaps import Gaps
from relay21.locate.line import Line
from relay21.locate.measurement import Measurement
from relay21.locate.terminal import Terminal
from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms
from relay21_host.replay import load_end, summary
from relay21_host.replay.playback import play
from relay21_host.replay.summary import Report
from relay21_host.settings_file import LineFile
from relay21_host.stream.session import Session

# These refusals do not say that the records are of different events.
_SPOILT = ("saturated", "distorted", "windows", "rough")
_MOST_PLACE_ERROR = 0.15  # of the line: no error of its data moves a two-ended distance so far
_LEAST_OWN_SHARE = 0.3  # three phasors can agree better than this by chance
# What noise leaves in a phasor of two cycles, in counts
_LOAD_ERROR_V, _LOAD_ERROR_I = 4, 1.5


@dataclass(frozen=True)
class Pair:
    """`place_pu` is where a patrol found the fault, from the local end."""

    local: Path
    remote: Path
    place_pu: float | None = None

    def __str__(self) -> str:
        return f"{self.local} and {self.remote}"


@dataclass
class Observation:
    """`kind` is load, external or internal. An internal fault is near `place_pu`, or was found there if `patrolled`."""

    pair: Pair
    kind: str
    local: Measurement
    remote: Measurement
    place_pu: float = 0.5
    patrolled: bool = False


def observe(line: LineFile, pair: Pair, encoding: str | None, warnings: list[str]) -> list[Observation]:
    """Raises InputError for records that do not belong together."""
    near, _ = load_end(pair.local, line, encoding)
    far, _ = load_end(pair.remote, line, encoding, remote=True)
    session = Session(line.settings.tables())
    played = play(session, near, line.settings)
    far_played = play(Session(line.remote_settings.tables()), far, line.remote_settings)
    for record, playback in ((near, played), (far, far_played)):
        warnings += [f"{record.source}: {warning}" for warning in playback.warnings + record.warnings]
    events, far_events = played.events, far_played.events
    if bool(summary.main_event(events) or summary.main_event(far_events)) and not (
        any(event["measurement"] for event in events) and any(event["measurement"] for event in far_events)
    ):
        raise mismatched(pair, "Only one of them holds a fault.")

    found, refusals = [], []
    for event, other in zip(events, summary.partners(events, far_events, session.locate), strict=True):
        if event["measurement"] and other:
            answer = session.locate(event["measurement"], other["measurement"], None)
            if answer["ends"] == 2 or answer["refused"] == "through":
                found.append(_of_fault(line, pair, event, other, answer))
            else:
                refusals.append((answer["refused"], _refusal(answer)))
    for code, sentence in refusals:
        if not found and code in _SPOILT:
            raise InputError(f"{pair}: nothing can be learned from their fault. {sentence} Leave this pair out.")
        if not found:
            raise mismatched(pair, sentence)
        warnings.append(f"{pair}: a fault was left out. {sentence}")

    if pair.place_pu is not None:
        internal = next((one for one in found if one.kind == "internal"), None)
        if internal is None:
            raise InputError(f"{pair}: a place is given, but they show no usable fault on the line. Leave it out.")
        if abs(internal.place_pu - pair.place_pu) > _MOST_PLACE_ERROR:
            length, unit = line.settings["line.length"], line.settings["line.unit"]
            raise InputError(
                f"{pair}: they place the fault at {internal.place_pu * length:.3g} {unit}, far from the "
                f"{pair.place_pu * length:.3g} {unit} that is given. Give its distance from the local end."
            )
        internal.place_pu, internal.patrolled = pair.place_pu, True
    return found or [_of_load(line, pair, near, far)]


def mismatched(pair: Pair, reason: str) -> InputError:
    return InputError(
        f"{pair}: these records do not match. {reason} Give both ends of one event, the local end first, and check "
        "[remote] in the settings."
    )


def _refusal(answer: Report) -> str:
    """The locator says why just before it says that it uses one end."""
    said: list[str] = answer["warnings"]
    return next(why for why, then in zip(said, said[1:], strict=False) if then == checks.ONE_END_INSTEAD)


def _of_fault(line: LineFile, pair: Pair, event: Report, other: Report, answer: Report) -> Observation:
    local, remote = (Measurement.from_dict(one["measurement"]) for one in (event, other))
    local, remote = local.before_opening(remote), remote.before_opening(local)
    if answer["ends"] == 2:
        return Observation(pair, "internal", local, remote, answer["distance_pu"])
    share = _own_share_of_noise(Line(line.settings, local.frequency_hz), local, remote)
    for end in (local, remote):
        end.error_v, end.error_a = share * end.error_v, share * end.error_a
    return Observation(pair, "external", local, remote)


def _own_share_of_noise(model: Line, local: Measurement, remote: Measurement) -> float:
    """An outside fault's unsteadiness is the same at both ends, and cancels. Their currents' sum shows the rest."""
    near = Terminal(model, local, local.fault_type)
    gaps = Gaps(model, near, synchronise.far_terminal(model, near, remote), 0.5, "")
    left = sum(abs(gap) ** 2 / 2 for gap in gaps.values[-3:]) / sum(gaps.noise()[-3:])
    return min(max(math.sqrt(left), _LEAST_OWN_SHARE), 1)


def _of_load(line: LineFile, pair: Pair, near: Waveforms, far: Waveforms) -> Observation:
    local, remote = _first_cycles(near, line.settings), _first_cycles(far, line.remote_settings)
    model = Line(line.settings, local.frequency_hz)
    ours = Terminal(model, local, local.fault_type)
    if not synchronise.were_live(model, ours, Terminal(model, remote, remote.fault_type)):
        raise InputError(f"{pair}: they hold no fault, and the line is not live in both. Leave this pair out.")
    try:
        checks.wiring(model, ours, synchronise.far_terminal(model, ours, remote))
    except checks.Refusal as refusal:
        raise mismatched(pair, refusal.sentence.replace("different faults", "different moments")) from None
    return Observation(pair, "load", local, remote)


def _first_cycles(waveforms: Waveforms, settings: Settings) -> Measurement:
    """The steady state with which a record begins, as a measurement in which nothing changes."""
    steady, volts, amps = FrontEnd(waveforms, settings).lead_in, settings.volts_per_count, settings.amps_per_count
    state = (steady.phasors * ([volts] * 3 + [amps] * 3)).tolist()
    error_v, error_a = _LOAD_ERROR_V * volts, _LOAD_ERROR_I * amps
    return Measurement(state, state, "ABC", frequency_hz=float(steady.frequency_hz), error_v=error_v, error_a=error_a)
