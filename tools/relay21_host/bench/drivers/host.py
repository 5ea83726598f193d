"""The firmware's algorithms under CPython: quick, for trying a plan. It tests no board."""

from relay21 import bus
from relay21_host.bench.drivers.direct import DirectDriver
from relay21_host.device.played import Played, Source
from relay21_host.stream.sampled import SampledRelay
from relay21_host.stream.session import Session


class HostDriver(DirectDriver):
    description = "The firmware's algorithms on this PC, with no board. Times end at the sample that decides."

    def play(
        self, source: Source, seconds: float, lead_in_s: float, after_trip_s: float | None
    ) -> tuple[Played, str | None]:
        session, played = Session(self.settings.tables()), Played()
        relay, flags = SampledRelay(session, -lead_in_s), 0
        while (time_s := relay.next_s) < seconds:
            words = relay.sample(list(source(time_s)))
            if words[bus.FLAGS] != flags:
                played.add_changes(time_s, flags, words[bus.FLAGS])
                flags = words[bus.FLAGS]
                if flags & bus.TRIP and after_trip_s is not None:
                    seconds = min(seconds, time_s + after_trip_s)
        played.events = [event | session.locate(event["measurement"], None, None) for event in session.finish()]
        return played, None
