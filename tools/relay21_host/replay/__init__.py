"""A record through the front-end model and the firmware."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from relay21.locate.locator import METHODS
from relay21.locate.measurement import Measurement
from relay21.relay import Relay
from relay21.settings import Settings, SettingsError
from relay21_host.errors import InputError
from relay21_host.records import Waveforms, read_record
from relay21_host.replay import ohms, stretches, summary
from relay21_host.replay.playback import Playback, play, play_segments
from relay21_host.replay.summary import Report
from relay21_host.replay.trace import Trace
from relay21_host.replay.unix_port import RemoteSession, micropython_session
from relay21_host.settings_file import LineFile, load_settings
from relay21_host.stream.session import Session

__all__ = ["RUNTIMES", "Result", "Trace", "load_end", "replay", "replay_waveforms"]

_EMULATED = ("pico", "stm32", "stm32-compact")
RUNTIMES = ("cpython", "micropython", *_EMULATED)
_MOST_SEGMENTS = 8  # of a record with gaps


@dataclass
class Result:
    """`summary` is what `--json` prints. The measurements are those of the fault that it describes."""

    summary: dict[str, Any]
    settings: Settings
    waveforms: Waveforms
    remote_waveforms: Waveforms | None
    measurement: Measurement | None
    remote_measurement: Measurement | None
    trace: Trace | None
    has_line: bool = True  # False when the line in `settings` is a stand-in
    remote_trace: Trace | None = None  # on the remote record's own time axis


def replay(
    record: str | PathLike[str],
    settings: str | PathLike[str] | LineFile,
    remote: str | PathLike[str] | None = None,
    runtime: str = "cpython",
    method: str | None = None,
    trace: bool = False,
    encoding: str | None = None,
) -> Result:
    """Do what `relay21 replay` does. Raises InputError for anything that the user must mend."""
    line = settings if isinstance(settings, LineFile) else load_settings(Path(settings), needs_line=False)
    if not line.has_line and (remote or method):
        raise InputError(
            f"{line.path}: [line] is missing, and a distance needs it. Add it, or replay one record plainly."
        )
    try:
        near, other_events = load_end(Path(record), line, encoding, most_segments=_MOST_SEGMENTS)
        far = None
        if remote is not None:
            far, _ = load_end(Path(remote), line, encoding, remote=True, most_segments=_MOST_SEGMENTS)
        result = replay_waveforms(near, line.settings, far, line.remote_settings, runtime, method, trace, line.has_line)
    except SettingsError as problem:
        raise InputError(f"{line.path}: {problem}.") from None
    result.summary["events"] = stretches.merged(result.summary["events"], other_events)
    result.summary["warnings"] += line.warnings
    return result


def load_end(
    path: Path, line: LineFile, encoding: str | None, remote: bool = False, most_segments: int = 1
) -> tuple[Waveforms, list[Report]]:
    """One end's waveforms. Of a long record they are the stretch with the fault, with the other stretches' events."""
    settings, options = (line.remote_settings, line.remote_channels) if remote else (line.settings, line.channels)
    table = "remote.channels" if remote else "channels"

    def alone(stretch: Waveforms) -> Report:
        return replay_waveforms(stretch, settings, has_line=line.has_line).summary

    return stretches.main_stretch(read_record(path, encoding), settings, options or {}, table, most_segments, alone)


def replay_waveforms(
    waveforms: Waveforms,
    settings: Settings,
    remote: Waveforms | None = None,
    remote_settings: Settings | None = None,
    runtime: str = "cpython",
    method: str | None = None,
    trace: bool = False,
    has_line: bool = True,
) -> Result:
    """`replay`, for waveforms that are already in memory."""
    if runtime not in RUNTIMES:
        raise InputError(f"there is no runtime {runtime!r}. Choose from {', '.join(RUNTIMES)}.")
    if method is not None and method not in METHODS:
        raise InputError(f"there is no method {method!r}. Choose from {', '.join(METHODS)}.")
    far = None
    if remote is not None:
        try:
            far = _play_on_host(runtime, remote, remote_settings or settings, trace)
        except InputError as problem:  # the local record alone still gives an answer
            far = Playback([], [str(problem)])
        summary.stamp(far.events, remote)
    with _session(runtime, settings) as session:
        if runtime in _EMULATED:
            from relay21_host.replay.emulated import board_locator, play_on_chip  # kept out of every other start-up

            near = play_segments(waveforms, lambda segment: play_on_chip(runtime, segment, settings, trace))
            locate = board_locator(near.events, session.locate)
        else:
            near, locate = _play_on_host(runtime, waveforms, settings, trace), session.locate
        summary.stamp(near.events, waveforms)
        if not has_line:
            ohms.forget_the_line(near.events)
        locate = ohms.with_ohms(locate, settings, has_line)
        answer = summary.summarise(near.events, far.events if far else None, locate, method)

    answer["timing"] = near.timing
    answer["warnings"] += [ohms.NO_LINE] * (not has_line) + near.warnings + list(waveforms.warnings)
    if far and remote:
        answer["warnings"] += [f"Remote record: {warning}" for warning in far.warnings + list(remote.warnings)]
    measured = summary.measurements(answer, near.events, far.events if far else None)
    local, other = (Measurement.from_dict(one) if isinstance(one, dict) else None for one in measured)
    return Result(answer, settings, waveforms, remote, local, other, near.trace, has_line, far.trace if far else None)


def _play_on_host(runtime: str, waveforms: Waveforms, settings: Settings, trace: bool) -> Playback:
    def play_one(segment: Waveforms) -> Playback:
        with _session(runtime, settings) as session:
            return play(session, segment, settings, trace)

    return play_segments(waveforms, play_one)


def _session(runtime: str, settings: Settings) -> AbstractContextManager[Session | RemoteSession]:
    if runtime != "micropython":
        return nullcontext(Session(settings.tables()))
    Relay(settings, slots=1)  # so that a refused setting is named here, and not in the other process
    return micropython_session(settings.tables())
