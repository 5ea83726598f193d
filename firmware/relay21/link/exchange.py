"""Pairs this end's telegrams with the far end's, by when they were measured.

`Link.kept` holds the recent ones of both ends, oldest first. They are kept as bytes, which take the least heap.
"""

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.link import slots, telegram
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.event import Event
    from relay21.link.link import Link
    from relay21.locate.measurement import Measurement

    Entry = tuple[Any, ...]

# Each entry
_KIND = const(0)  # the telegram's, plus _FAR for the far end's
_SAMPLE = const(1)  # on this end's count
_NOTE = const(2)  # this end's: the event's number, or -1 once paired. The far end's: how far _SAMPLE may be out
_BYTES = const(3)
_EXPIRES = const(4)

_LIVE = const(1)
_EVENT = const(2)
_FAR = const(4)
_LIVE_SAMPLES = const(2048)  # from the measurement; scheme.py would refuse an older verdict
_EVENT_SAMPLES = const(16384)  # from now; the far end may be slow to finish its record
_WINDOW = const(64)
_PATIENCE = const(512)


def _after(sample: int, other: int) -> int:
    """How far one sample number is after another. They wrap at 2**30."""
    return ((sample - other) & 0x3FFFFFFF ^ 0x20000000) - 0x20000000


def _keep(link: "Link", kind: int, sample: int, note: int, data: bytes) -> None:
    now = link.relay.bus[bus.COUNT]
    alike = [entry for entry in link.kept if entry[_KIND] == kind]
    if len(alike) > (0 if kind & _LIVE else 1):
        link.kept.remove(alike[0])
    expires = sample + _LIVE_SAMPLES if kind & _LIVE else now + _EVENT_SAMPLES
    link.kept.append((kind, sample & 0x3FFFFFFF, note, data, expires & 0x3FFFFFFF))


def _receive(link: "Link") -> None:
    link.has_work()
    data, link.arrived = link.arrived, None
    if not data or any(entry[_BYTES] == data for entry in link.kept if entry[_KIND] & _FAR):
        return
    try:
        kind, sample, _ = telegram.decode(data)
    except ValueError:
        link.refused += 1
        return
    own, now = link.own, link.relay.bus[bus.COUNT]
    offset, round_trip = own[slots.OFFSET], own[slots.ROUND_TRIP]
    # Frames carry 16 bits of the count. The sample is in the past, but for the doubt about the offset.
    age = (now + offset + round_trip - sample & 0xFFFF) - round_trip
    _keep(link, kind + _FAR, now - age, round_trip // 2 + 1, data)


def _tidy(link: "Link") -> None:
    """Drop what has expired, and put out this end's newest telegram."""
    now = link.relay.bus[bus.COUNT]
    link.kept = [entry for entry in link.kept if _after(entry[_EXPIRES], now) > 0]
    link.due = now + min([_after(entry[_EXPIRES], now) for entry in link.kept] or [0]) & 0x3FFFFFFF
    sent = [entry[_BYTES] for entry in link.kept if not entry[_KIND] & _FAR]
    link.wire[slots.OUTBOX :] = sent[-1] if sent else bytes(slots.TELEGRAM_BYTES)


def _pair(link: "Link", kind: int, number: int = -1) -> "tuple[Entry, Entry] | None":
    """Two telegrams of one fault that have not been used. Live ones must overlap, however the delay is shared."""
    for at, near in enumerate(link.kept):
        for far in link.kept if near[_KIND] == kind and near[_NOTE] >= max(number, 0) else ():
            slack = far[_NOTE] if kind == _EVENT else -far[_NOTE]
            if far[_KIND] == kind + _FAR and abs(_after(near[_SAMPLE], far[_SAMPLE])) < _WINDOW + slack:
                link.kept[at] = near[:_NOTE] + (-1,) + near[_BYTES:]
                return near, far
    return None


def _measurements(link: "Link", near: "Entry", far: "Entry") -> "tuple[Measurement, Measurement]":
    """Both on one clock, which starts at the near one's stamp."""
    local, remote = telegram.decode(near[_BYTES])[2], telegram.decode(far[_BYTES])[2]
    remote.stamp_us = _after(far[_SAMPLE], near[_SAMPLE]) * link.relay.period_ns // 1000
    return local, remote


def work(link: "Link") -> "tuple[int, Measurement, Measurement] | None":
    relay = link.relay
    if link.own[slots.HELD]:
        link.own[slots.HELD] = 0
        held = call("link.live", "telegram", link) if relay.settings["link.resistance_compensation"] else None
        if held:
            _keep(link, _LIVE, held[0], 0, held[1])
            _tidy(link)
            if not relay.bus[bus.FLAGS] & bus.TRIP:
                __import__("relay21.link.zone")  # takes about as long as the far end's telegram does to cross
    _receive(link)
    _tidy(link)
    pair = _pair(link, _LIVE)
    if pair and not relay.bus[bus.FLAGS] & bus.TRIP:
        verdict = call("link.zone", "judge", relay.settings, *_measurements(link, *pair))
        if verdict["zone"] == 1:
            relay.set_input(bus.IN_LINK_TRIP, pair[0][_SAMPLE])
        link.verdict = verdict
    pair = _pair(link, _EVENT)
    return pair and (pair[0][_NOTE],) + _measurements(link, *pair)


def share(link: "Link", event: "Event", measured: "Measurement", number: int) -> "Measurement | str":
    sample = event.inception_sample
    _keep(link, _EVENT, sample, number, telegram.encode(_EVENT, sample, measured))
    _tidy(link)
    # The far end is most likely measuring the same fault now, and to wait for it is quicker than to locate twice.
    words, pair = link.relay.bus, None
    start = words[bus.COUNT]
    for tries in range(10000):
        _receive(link)
        pair = _pair(link, _EVENT, number)
        waited = _after(words[bus.COUNT], start)
        if pair or link.own[slots.FAILED] or waited > _PATIENCE or (tries > 32 and not waited):  # or time stands still
            break
    link.due = start  # `work` must see to whatever else came meanwhile
    if pair:
        remote = _measurements(link, *pair)[1]
        remote.stamp_us += measured.stamp_us
        return remote
    return "the link has failed" if link.own[slots.FAILED] else "its measurement has not come over the link"
