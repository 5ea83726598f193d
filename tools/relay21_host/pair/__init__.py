"""Two relays, each playing its own end's record, that talk over a modelled link."""

from os import PathLike
from pathlib import Path
from typing import Any

from relay21.settings import Settings, SettingsError
from relay21_host.errors import InputError
from relay21_host.pair.channel import Channel, cable
from relay21_host.pair.end import End
from relay21_host.records import Waveforms
from relay21_host.replay import load_end
from relay21_host.replay.playback import play
from relay21_host.settings_file import LineFile, load_settings
from relay21_host.stream.session import Session

__all__ = ["Channel", "linked", "pair", "pair_waveforms"]

FORMAT_VERSION = 1
_COAST_S = 1.5  # after the records, for the last telegrams
_CLOCKS_APART_S = 0.23e-3  # any part of a sample period: the two relays share no clock
_PERFECT = Channel()


def pair(
    local: str | PathLike[str],
    remote: str | PathLike[str],
    settings: str | PathLike[str] | LineFile,
    channel: Channel = _PERFECT,
    offset_ms: float | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """What `relay21 pair --json` prints. Raises InputError for anything that the user must mend."""
    line = settings if isinstance(settings, LineFile) else load_settings(Path(settings))
    try:
        near, _ = load_end(Path(local), line, encoding)
        far, _ = load_end(Path(remote), line, encoding, remote=True)
        if Path(local).samefile(remote) and line.channels == line.remote_channels:
            raise InputError(f"{remote}: this is the local record again. Name the far end's, or set [remote.channels].")
        answer = pair_waveforms(near, far, line.settings, line.remote_settings, channel, offset_ms)
    except SettingsError as problem:
        raise InputError(f"{line.path}: {problem}.") from None
    answer["warnings"] += line.warnings
    return answer


def linked(settings: Settings, end: str) -> Settings:
    """The same settings with the link on, for end "A" or "B"."""
    tables = settings.tables()
    tables["link"] = tables.get("link", {}) | {"enabled": True, "end": end}
    return Settings(tables)


def pair_waveforms(
    local: Waveforms,
    remote: Waveforms,
    settings: Settings,
    remote_settings: Settings | None = None,
    channel: Channel = _PERFECT,
    offset_ms: float | None = None,
) -> dict[str, Any]:
    """`pair`, for waveforms in memory. `offset_ms` is a moment's time in the remote record less that in the local."""
    settings, remote_settings = linked(settings, "A"), linked(remote_settings or settings, "B")
    warnings = []
    if offset_ms is None:
        near_ms, far_ms = _inception_ms(local, settings), _inception_ms(remote, remote_settings)
        offset_ms = 0.0 if near_ms is None or far_ms is None else far_ms - near_ms
        if (near_ms is None) != (far_ms is None):
            warnings.append(
                f"The {'local' if near_ms is None else 'remote'} relay saw no disturbance, so the records are taken "
                "to start together. If they do not, give --offset-ms."
            )

    ports = cable(channel, settings["link.baud"])
    near, far = End(local, settings, ports[0], 0), End(remote, remote_settings, ports[1], offset_ms / 1000)
    starts_s = (local.offset_s, remote.offset_s - offset_ms / 1000)
    if not (starts_s[1] < near.end_s and starts_s[0] < far.end_s):
        raise InputError(f"{remote.source}: {offset_ms:g} ms apart, the records do not overlap. Check --offset-ms.")
    lead_in_s = max(end.front_end.lead_in.cycles for end in (near, far)) / settings.frequency_hz
    near.start_at(min(starts_s) - lead_in_s)
    far.start_at(near.next_s - _CLOCKS_APART_S)
    while near.next_s < max(near.end_s, far.end_s) + _COAST_S:
        (near if near.next_s <= far.next_s else far).sample()
    ends = {"local": near.summary(), "remote": far.summary()}
    return {"version": FORMAT_VERSION, "offset_ms": round(offset_ms, 3), **ends, "warnings": warnings}


def _inception_ms(waveforms: Waveforms, settings: Settings) -> float | None:
    """Of the first fault that a relay sees by itself. Recorders' clocks are too often wrong to go by."""
    events = play(Session(settings.tables()), waveforms, settings).events
    return next((event["inception_ms"] for event in [e for e in events if e["fault_type"]] + events), None)
