"""Pairs this end's telegrams with the far end's, by when they were measured.

`Link.kept` holds the recent ones of both ends, oldest first. They are kept as bytes, which take the least heap.
"""

from relay21 import bus
from relay21.compat import TYPE_CHECKING, const
from relay21.link import slots, telegram
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.fault.event import Event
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
# How long to wait for the far end's telegram, in samples
_LIVE_PATIENCE = const(128)
_EVENT_PATIENCE = const(512)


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


def _pair(link: "Link", kind: int, number: int = 0) -> "tuple[Entry, Entry] | None":
    """Two telegrams of one fault that have not been used, of an event from `number` on.

    Live ones must overlap, however the delay is shared between the two ways.
    """
    for at, near in enumerate(link.kept):
        for far in link.kept if near[_KIND] == kind and near[_NOTE] >= number else ():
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


def _await_pair(link: "Link", kind: int, patience: int, number: int = 0) -> "tuple[Entry, Entry] | None":
    """The far end is most likely at the same step, and to wait is quicker than to load everything twice."""
    words, tries = link.relay.bus, 0
    start = words[bus.COUNT]
    while True:
        _receive(link)
        pair, waited = _pair(link, kind, number), _after(words[bus.COUNT], start)
        tries += 1
        # No sample comes while the relay is stopped, or on a PC.
        if pair or link.own[slots.FAILED] or waited >= patience or tries > 32 * (waited + 1):
            return pair


def _send_live(link: "Link") -> bool:
    link.own[slots.HELD] = 0
    held = link.relay.settings["link.resistance_compensation"] and call("link.live", "telegram", link)
    if held:
        _keep(link, _LIVE, held[0], 0, held[1])
    return bool(held)


def work(link: "Link") -> "tuple[int, Measurement, Measurement] | None":
    relay, words = link.relay, link.relay.bus
    expecting = link.own[slots.HELD] and _send_live(link) and not words[bus.FLAGS] & bus.TRIP
    _tidy(link)
    if expecting:
        __import__("relay21.link.zone")  # while the telegrams cross
    pair = _await_pair(link, _LIVE, _LIVE_PATIENCE if expecting else 0)
    _tidy(link)
    if pair and not words[bus.FLAGS] & bus.TRIP:
        verdict = link.verdict = call("link.zone", "judge", relay.settings, *_measurements(link, *pair))
        if verdict["zone"] == 1:
            relay.set_input(bus.IN_LINK_TRIP, pair[0][_SAMPLE])
    pair = _pair(link, _EVENT)
    return pair and (pair[0][_NOTE],) + _measurements(link, *pair)


def share(link: "Link", event: "Event", measured: "Measurement", number: int) -> "Measurement | str":
    sample = event.inception_sample
    _keep(link, _EVENT, sample, number, telegram.encode(_EVENT, sample, measured))
    _tidy(link)
    pair = _await_pair(link, _EVENT, _EVENT_PATIENCE, number)
    link.due = sample  # which is past: `work` must see to whatever else came meanwhile
    if pair:
        remote = _measurements(link, *pair)[1]
        remote.stamp_us += measured.stamp_us
        return remote
    return "the link has failed" if link.own[slots.FAILED] else "its measurement has not come over the link"
