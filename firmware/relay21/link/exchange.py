"""The link's part of the main loop: sends this end's telegrams, and pairs them with the far end's by their time.

A pair of LIVE telegrams goes to the two-ended zone, and a pair of EVENT telegrams to the locators.
"""

from binascii import crc32

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.link import live, slots, telegram, zone
from relay21.link.telegram import EVENT, LIVE

if TYPE_CHECKING:
    from relay21.fault.event import Event
    from relay21.link.link import Link
    from relay21.locate.measurement import Measurement

_SOUND_CRC = const(0x2144DF1C)  # the CRC-32 of anything that ends in its own CRC-32
_SAMPLE_MASK = const(0x3FFFFFFF)  # sample numbers wrap at 2**30
_SAMPLE_SIGN = const(0x20000000)
# In samples
_LIVE_LIFE = const(2048)  # from the measurement; scheme.py would refuse an older verdict
_EVENT_LIFE = const(16384)  # from now; the far end may be slow to finish its record
_SAME_FAULT = const(64)  # two cycles: the length of a live window, and the most by which two inceptions differ
_LIVE_PATIENCE = const(128)  # to wait for the far end's telegram, which takes 68 at 115200 baud
_EVENT_PATIENCE = const(512)  # the far end may first have to fit its phasors

_TRIES_PER_SAMPLE = const(32)  # more than a board can make, so no samples are coming: the relay is stopped, or on a PC


def _after(sample: int, other: int) -> int:
    """How far one sample number is after another."""
    return ((sample - other) & _SAMPLE_MASK ^ _SAMPLE_SIGN) - _SAMPLE_SIGN


class Kept:
    """A recent telegram. `sample` is its time on this end's count, which may be out by `doubt` samples."""

    def __init__(self, data: bytes, kind: int, sample: int, doubt: int = 0, event_id: int = 0) -> None:
        self.data, self.kind, self.sample, self.doubt = data, kind, sample & _SAMPLE_MASK, doubt
        self.event_id = event_id
        self.expires = 0
        self.paired = False


class Exchange:
    def __init__(self, link: "Link") -> None:
        self.link, self._relay = link, link.relay
        self.sent: list[Kept] = []  # oldest first, as is the next
        self.received: list[Kept] = []
        self._arrived: bytes | None = None  # a telegram that has not been looked at
        self._due: int | None = None  # the sample at which `work` must run, even with no news

    def has_work(self) -> bool:
        self._read_inbox()
        due = self._due is not None and _after(self._relay.sample_number, self._due) > 0
        return bool(self._arrived or self.link.own[slots.HELD] or due)

    def work(self) -> "tuple[int, Measurement, Measurement] | None":
        """Do what is waiting. Returns an event's number and both ends' measurements, if the far one came late."""
        relay = self._relay
        expecting = self._send_live() and not relay.bus[bus.FLAGS] & bus.TRIP
        self._tidy()
        pair = self._await_pair(LIVE, _LIVE_PATIENCE if expecting else 0)
        self._tidy()
        if pair and not relay.bus[bus.FLAGS] & bus.TRIP:
            near, far = pair
            local, remote = self._measurements(near, far)
            verdict = self.link.verdict = zone.judge(relay.settings, local, remote)
            if verdict["zone"] == 1:
                phases = sum(1 << bit for bit, name in enumerate("ABC") if name in local.fault_type)
                relay.set_input(bus.IN_LINK_PHASES, phases)
                relay.set_input(bus.IN_LINK_TRIP, near.sample)
        pair = self._pair(EVENT)
        if not pair:
            return None
        near, far = pair
        return (near.event_id,) + self._measurements(near, far)

    def share(self, event: "Event", measured: "Measurement", event_id: int) -> "Measurement | str":
        """Send an event's measurement. Returns the far end's, or why there is none yet."""
        sample = event.inception_sample
        self._keep(self.sent, Kept(telegram.encode(EVENT, sample, measured), EVENT, sample, event_id=event_id))
        self._tidy()
        pair = self._await_pair(EVENT, _EVENT_PATIENCE, event_id)
        self._due = sample  # which is past: `work` must see to whatever else came meanwhile
        if pair:
            remote = self._measurements(*pair)[1]
            remote.stamp_us += measured.stamp_us
            return remote
        return "the link has failed" if self.link.own[slots.FAILED] else "its measurement has not come over the link"

    def _send_live(self) -> bool:
        """Send the phasors that the interrupt has held, if there are any to trust."""
        link = self.link
        if not link.own[slots.HELD]:
            return False
        link.own[slots.HELD] = 0
        held = live.measurement(link) if self._relay.settings["link.resistance_compensation"] else None
        if held:
            sample, measured = held
            self._keep(self.sent, Kept(telegram.encode(LIVE, sample, measured), LIVE, sample))
        return bool(held)

    def _read_inbox(self) -> None:
        """The pieces come one by one, so most changes of the inbox leave no whole telegram."""
        if self.link.own[slots.NEWS]:
            self.link.own[slots.NEWS] = 0
            inbox = self.link.wire[slots.INBOX : slots.OUTBOX]
            if crc32(inbox) == _SOUND_CRC:
                self._arrived = bytes(inbox)

    def _receive(self) -> None:
        self._read_inbox()
        data, self._arrived = self._arrived, None
        if not data or any(kept.data == data for kept in self.received):
            return
        try:
            kind, far_sample, _ = telegram.decode(data)
        except ValueError:
            self.link.refused += 1
            return
        now, own = self._relay.sample_number, self.link.own
        offset, round_trip = own[slots.OFFSET], own[slots.ROUND_TRIP]
        # Frames carry 16 bits of the count. The sample is in the past, but for the doubt about the offset.
        age = ((now + offset + round_trip - far_sample) & 0xFFFF) - round_trip
        self._keep(self.received, Kept(data, kind, now - age, doubt=round_trip // 2 + 1))

    def _keep(self, recent: "list[Kept]", new: Kept) -> None:
        """Each end's newest LIVE telegram is kept, and an EVENT for each of its two records."""
        is_live = new.kind == LIVE
        alike = [kept for kept in recent if kept.kind == new.kind]
        if len(alike) >= (1 if is_live else 2):
            recent.remove(alike[0])
        new.expires = (new.sample + _LIVE_LIFE if is_live else self._relay.sample_number + _EVENT_LIFE) & _SAMPLE_MASK
        recent.append(new)

    def _tidy(self) -> None:
        """Drop what has expired, and put out this end's newest telegram."""
        now = self._relay.sample_number
        self.sent = [kept for kept in self.sent if _after(kept.expires, now) > 0]
        self.received = [kept for kept in self.received if _after(kept.expires, now) > 0]
        lives = [_after(kept.expires, now) for kept in self.sent + self.received]
        self._due = (now + min(lives)) & _SAMPLE_MASK if lives else None
        self.link.wire[slots.OUTBOX :] = self.sent[-1].data if self.sent else bytes(slots.TELEGRAM_BYTES)

    def _pair(self, kind: int, first_id: int = 0) -> "tuple[Kept, Kept] | None":
        """Two telegrams of one fault that have not been used, of an event from `first_id` on.

        Live ones must overlap, however the delay is shared between the two ways.
        """
        for near in self.sent:
            if near.kind != kind or near.paired or near.event_id < first_id:
                continue
            for far in self.received:
                slack = far.doubt if kind == EVENT else -far.doubt
                if far.kind == kind and abs(_after(near.sample, far.sample)) < _SAME_FAULT + slack:
                    near.paired = True
                    return near, far
        return None

    def _await_pair(self, kind: int, patience: int, first_id: int = 0) -> "tuple[Kept, Kept] | None":
        """The far end is most likely at the same step, so its telegram is worth a short wait."""
        start, tries = self._relay.sample_number, 0
        while True:
            self._receive()
            pair, waited = self._pair(kind, first_id), _after(self._relay.sample_number, start)
            tries += 1
            if pair or self.link.own[slots.FAILED] or waited >= patience or tries > _TRIES_PER_SAMPLE * (waited + 1):
                return pair

    def _measurements(self, near: Kept, far: Kept) -> "tuple[Measurement, Measurement]":
        """Both on one clock, which starts at the near one's stamp."""
        local, remote = telegram.decode(near.data)[2], telegram.decode(far.data)[2]
        remote.stamp_us = _after(far.sample, near.sample) * self._relay.period_ns // 1000
        return local, remote
