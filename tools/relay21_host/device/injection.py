"""The host's half of the test mode: samples a source at the times that the board's relay asks for."""

import base64
import struct
from collections.abc import Callable

from relay21_host.device import Report
from relay21_host.device.played import Played, Source

_FRAMES_PER_LINE = 32


def feed(
    command: Callable[[str], Report], source: Source, start_s: float, end_s: float, stop_after_trip_s: float | None
) -> Played:
    played, flags = Played(), 0
    time_ns, period_ns = round(start_s * 1e9), command("inject start")["period_ns"]
    while times_ns := range(time_ns, round(end_s * 1e9) + 1, period_ns)[:_FRAMES_PER_LINE]:
        frames = [[min(32767, max(-32768, int(count))) for count in source(at * 1e-9)] for at in times_ns]
        data = b"".join(struct.pack("<6H", *(count + 0x8000 for count in frame)) for frame in frames)
        reply = command("inject data " + base64.b64encode(data).decode())
        played.times_s += [at * 1e-9 for at in times_ns[: reply["taken"]]]
        played.counts += frames[: reply["taken"]]
        played.first_sample = (reply["sample"] + 1 - len(played.times_s)) % 2**30
        for sample, now in reply["changes"]:
            played.add_changes(played.times_s[played.index(sample)], flags, now)
            flags = now
        if stop_after_trip_s is not None and played.trip_s is not None:
            end_s = min(end_s, played.trip_s + stop_after_trip_s)
        period_ns = reply["period_ns"]
        time_ns = times_ns[reply["taken"] - 1] + period_ns
    command("inject start")  # ends the shot: the board reports what is still open
    return played
