"""The firmware's algorithms under CPython: quick, for trying a plan. It tests no board."""

from relay21 import bus
from relay21_host.bench.drivers.direct import AFTER_TRIP_S, DirectDriver
from relay21_host.device.shot import Shot as Played
from relay21_host.device.shot import Source
from relay21_host.stream.session import Session


class HostDriver(DirectDriver):
    description = "The firmware's algorithms on this PC, with no board. Times end at the sample that decides."

    def play(self, source: Source, seconds: float, lead_in_s: float) -> tuple[Played, str | None]:
        session, played, time_s = Session(self.settings.tables()), Played(), -lead_in_s
        while time_s < seconds:
            words = session.feed(list(source(time_s)))
            if words[bus.FLAGS] & bus.TRIP and not played.changes:
                played.changes.append((time_s, "trip", True))
                seconds = min(seconds, time_s + AFTER_TRIP_S)
            time_s += words[bus.PERIOD_NS] * 1e-9
        played.events = [event | session.locate(event["measurement"], None, None) for event in session.finish()]
        return played, None
