"""`replay --runtime pico` and `stm32`: a record through the deployed firmware on an emulated chip."""

from dataclasses import replace

from relay21.settings import Settings
from relay21_host.device import Report
from relay21_host.emulator.rig import Rig
from relay21_host.errors import InputError
from relay21_host.frontend import FrontEnd
from relay21_host.records import Waveforms
from relay21_host.replay.playback import Playback, play
from relay21_host.replay.summary import Locate
from relay21_host.stream.sampled import add_times
from relay21_host.stream.session import Session


def play_on_chip(chip: str, waveforms: Waveforms, settings: Settings, keep_trace: bool = False) -> Playback:
    """The board's events and timing. A board keeps no trace, so that and the warnings are from the host's playback."""
    on_host = play(Session(settings.tables()), waveforms, settings, keep_trace)  # also refuses a bad record quickly
    front_end, rig = FrontEnd(waveforms, settings), Rig(settings, chip=chip)
    lead_in_s = (front_end.lead_in.cycles + 1) / settings.frequency_hz
    shot = rig.play(front_end.counts, front_end.end_s, lead_in_s, cut=True)
    times_s = [time_s + waveforms.offset_s for time_s in shot.times_s]
    rises_ms = [1000 * (time_s + waveforms.offset_s) for time_s, name, on in shot.changes if name == "trip" and on]
    for event in shot.events:
        for key in ("inception_sample", "pickup_sample", "trip_sample", "first_sample"):
            event[key] = None if event[key] is None else shot.index(event[key])
        add_times(event, times_s)
        if event["trip"]:
            decided_ms = event["trip_time_ms"]
            event["trip_time_ms"] = round(next((ms for ms in rises_ms if ms >= decided_ms), decided_ms), 3)

    status, warnings = rig.device.status(), list(on_host.warnings)
    for name in ("overrun", "interrupt_error"):
        if status["failures"][name]:
            raise InputError(f"{waveforms.source}: the emulated board blocked itself ({name}). Use --runtime cpython")
    if lost := status["lost_records"] + status["dropped_reports"]:
        warnings.append(f"The board had no room for {lost} of the disturbances, so they are not listed.")
    return replace(on_host, events=shot.events, warnings=warnings, timing=rig.timing())


def board_locator(events: list[Report], on_host: Locate) -> Locate:
    """The board's own answer. It has neither a remote record nor a forced method, so those are left to the host."""

    def locate(local: Report | None, remote: object, method: str | None) -> Report:
        answer = on_host(local, remote, method)
        for event in events:
            if local and event["measurement"] is local and remote is None and method is None:
                return {key: event.get(key) for key in answer}
        return answer

    return locate
