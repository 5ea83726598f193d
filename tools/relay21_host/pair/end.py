"""One relay of the pair: its record, its sample interrupt and its main loop, as a board runs them."""

from typing import Any

from relay21 import bus
from relay21.fault.phasors import measure
from relay21.link.exchange import Exchange
from relay21.link.link import Link
from relay21.locate.locator import locate
from relay21.locate.measurement import Measurement
from relay21.settings import Settings
from relay21_host.frontend import FrontEnd
from relay21_host.pair.channel import Port
from relay21_host.records import Waveforms
from relay21_host.replay.playback import playback_warnings
from relay21_host.replay.summary import summarise
from relay21_host.stream.sampled import SampledRelay, add_times
from relay21_host.stream.session import Session

_LOOP_SAMPLES = 8  # a board's main loop comes round in about 5 ms
_BETWEEN_EVENTS_S = 0.3  # and takes at least this long over an event


class _LinkedSession(Session):
    def collect(self) -> None:
        """Left to `End`, which takes as long over it as a board does, and shares each event with the far end."""


class End:
    """Times are those of the local record. `shift_s` turns them into this end's own."""

    def __init__(self, waveforms: Waveforms, settings: Settings, port: Port, shift_s: float) -> None:
        self.front_end = FrontEnd(waveforms, settings)
        self._session = _LinkedSession(settings.tables())
        self.relay = self._session.relay
        self.link = Link(self.relay, port)
        self._exchange = Exchange(self.link)
        self.start_at(0.0)
        self.end_s = self.front_end.end_s - shift_s + waveforms.offset_s
        self._waveforms, self._port, self._shift_s = waveforms, port, shift_s - waveforms.offset_s
        self._events: list[dict[str, Any]] = []
        self._remotes: dict[Measurement | None, tuple[Measurement | None, Measurement | str | None]] = {}
        self._marks: dict[str, float | None] = dict.fromkeys(("permit_sent_ms", "permit_received_ms", "alarm_ms"))
        self._verdicts: list[dict[str, Any]] = []
        self._seen, self._playing, self._free_s = 0, True, -float("inf")

    def start_at(self, time_s: float) -> None:
        self._sampled = SampledRelay(self._session, time_s)

    @property
    def next_s(self) -> float:
        return self._sampled.next_s

    def sample(self) -> None:
        relay, link, words = self.relay, self.link, self.relay.bus
        now_s = self._port.time_s = self.next_s
        if now_s <= self.end_s:
            self._seen |= self._sampled.sample(self.front_end.counts(now_s + self._shift_s))[bus.FLAGS]
        else:
            self._coast()
        alarm = link.tick(link.own, words, link.parts)
        for name, on in zip(self._marks, (words[bus.FLAGS] & bus.PERMIT, words[bus.IN_PERMIT], alarm), strict=True):
            if on and self._marks[name] is None and self._playing:
                self._marks[name] = round(1000 * now_s, 3)
        if relay.sample_number % _LOOP_SAMPLES == 0:
            self._turn(now_s)

    def _coast(self) -> None:
        """The record is over, but the ends have yet to exchange what they measured."""
        words = self.relay.bus
        if self._playing:
            self._playing = False
            self.relay.flush()
            words[bus.FLAGS] = words[bus.AGE] = 0
        words[bus.COUNT] += 1
        self._sampled.wait(self.relay.period_ns)

    def _turn(self, now_s: float) -> None:
        link, verdict = self.link, self.link.verdict
        if self._exchange.has_work() and (late := self._exchange.work()):
            self._remotes[self._events[late[0]]["measurement"]] = late[1:]
        if link.verdict and link.verdict is not verdict:
            self._verdicts.append({"time_ms": round(1000 * now_s, 3)} | link.verdict)
        if now_s >= self._free_s and (event := self.relay.poll()):
            measured = measure(event, self.relay.settings)
            self.relay.release(event)
            self._remotes[measured] = measured, measured and self._exchange.share(event, measured, len(self._events))
            window = event.window and {"start": event.window.start, "length": event.window.length}
            self._events.append(event.report() | {"measurement": measured, "window": window})
            self._free_s = now_s + _BETWEEN_EVENTS_S

    def summary(self) -> dict[str, Any]:
        """What `relay21 replay --json` would print, with the far end as the link brought it; and `link`."""

        def locate_linked(measured: Any, *_: object) -> dict[str, Any]:
            return locate(self.relay.settings, *self._remotes.get(measured, (None, None)))

        for event in self._events:
            add_times(event, self._sampled.times_s)
        answer = summarise(self._events, None, locate_linked, None)
        answer["warnings"] += playback_warnings(self.front_end, self._seen) + list(self._waveforms.warnings)
        status = self.link.status()
        del status["verdict"]
        return answer | {"link": status | self._marks | {"verdicts": self._verdicts}}
