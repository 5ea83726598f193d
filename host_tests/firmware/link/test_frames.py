"""Frames and telegrams: their formats, what is dropped, the alarm, and fuzzing. The far end is written here."""

import ast
import binascii
import random
import struct
import zlib
from collections import deque
from pathlib import Path

import pytest

from host_tests.helpers.relay_driver import GRID, Rack, settings, state
from relay21 import bus
from relay21.link import frames, slots, telegram
from relay21.link.exchange import Exchange
from relay21.link.link import Link
from relay21.locate.measurement import Measurement
from relay21_host.pair import linked

PHASORS = [complex(1000 * k, -7.5 * k) for k in range(1, 7)]


def frame(stamp, echo, permit=False, piece=0, data=bytes(8), header=0x16):
    """From docs/link.md, with the standard library's CRC."""
    body = struct.pack("<BBHHB", 0xA5, header | permit, stamp & 0xFFFF, echo & 0xFFFF, piece) + data
    return body + struct.pack(">H", binascii.crc_hqx(body, 0xFFFF))


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


class LinkedRack(Rack):
    """A relay with its link. `far(rack)` gives the bytes that arrive in each turn; `stalled` stops the main loop."""

    def __init__(self, far=lambda rack: rack.good(), **changes):
        self.far, self.link, self.stalled, self.alarm = far, None, False, 0
        self.arrived, self.sent, self.stamp = bytearray(), [], 5000
        super().__init__(linked(settings(**changes), "A"))

    def good(self, **options):
        return frame(self.stamp, self.relay.sample_number - 8, **options)

    def step(self, counts):
        if not self.link:
            self.link = Link(self.relay, self)
            self.exchange = Exchange(self.link)
        link = self.link
        flags = super().step(counts)
        if self.relay.sample_number & 3 == 0:
            self.stamp += 4
            self.arrived += self.far(self)
            del self.arrived[96:]
        self.alarm = link.tick(link.own, self.bus, link.parts)
        if not self.stalled and self.exchange.has_work():
            self.exchange.work()
        return flags

    def any(self):
        return len(self.arrived)

    def readinto(self, buffer, count):
        buffer[:count], self.arrived = self.arrived[:count], self.arrived[count:]
        return count

    def write(self, data):
        self.sent.append(bytes(data))


def carousel(data, rack, **options):
    piece = rack.stamp // 4 % 17
    return rack.good(piece=piece, data=data[8 * piece : 8 * piece + 8], **options)


def test_copied_constants_match_their_owners():
    copies = 0
    for node in ast.parse(Path(frames.__file__).read_text()).body:
        if isinstance(node, ast.Assign):
            key = node.targets[0].id[1:]
            for owner in (slots, bus):
                if hasattr(owner, key):
                    assert ast.literal_eval(node.value.args[0]) == getattr(owner, key), key
                    copies += 1
    assert copies >= 45


def test_frames_go_out_as_documented():
    rack = LinkedRack()
    number = (rack.relay.sample_number - 3 & ~3) + 2
    assert rack.sent[-1] == frame(
        number, rack.stamp - 4 * (rack.relay.sample_number & 3 < 3), False, rack.sent[-1][6], header=0x12
    )
    assert [sent[6] for sent in rack.sent[:18]] == [*range(17), 0]
    status = rack.link.status()
    assert (status["state"], status["problem"], status["lost"]) == ("up", None, 0)
    assert status["round_trip_ms"] == pytest.approx(9 * 0.625)


@pytest.mark.parametrize(("baud", "samples"), [(38400, 16), (57600, 8), (115200, 4), (1000000, 4)])
def test_a_slow_line_gets_fewer_frames(baud, samples):
    first, second = LinkedRack(link={"baud": baud}).sent[-2:]
    assert struct.unpack_from("<H", second, 2)[0] - struct.unpack_from("<H", first, 2)[0] == samples
    assert 10 * len(first) / baud < samples / (32 * 65)


BAD = {
    "late": lambda rack: frame(rack.stamp, rack.relay.sample_number - 100, True),
    "corrupt": lambda rack: rack.good(permit=True)[:-1] + bytes([rack.good(permit=True)[-1] ^ 1]),
    "foreign": lambda rack: rack.good(permit=True, header=0x26),
    "looped": lambda rack: rack.sent[-1] if rack.sent else b"",
    "unanswered": lambda rack: rack.good(permit=True, header=0x14),
}


@pytest.mark.parametrize(
    ("count", "remedy"),
    [("late", "60 ms"), ("corrupt", "baud"), ("foreign", "version"), ("looped", "link.end"), ("unanswered", "TX")],
)
def test_bad_frames_give_no_permit_and_raise_the_alarm(count, remedy):
    rack = LinkedRack(BAD[count], link={"timeout_ms": 200}).play(state("AG", 0.95), 0.15)
    status = rack.link.status()
    assert rack.flags & bus.PERMIT and not rack.flags & bus.TRIP
    assert rack.alarm == bus.ALARM and status["received"] == 0 and status[count] > 30
    assert remedy in status["problem"]


def test_each_lost_repeated_and_reordered_frame_is_counted():
    rack = LinkedRack()
    before = rack.link.status()["received"]
    script = deque([4, 8, 8, None, 20, 16, 24, None, None, 36])
    start = rack.stamp

    def far(rack):
        step = script.popleft() if script else None
        return b"" if step is None else frame(start + step, rack.relay.sample_number, permit=step == 8)

    rack.far = far
    permits = []
    rack.distort = lambda counts, _: permits.append(rack.bus[bus.IN_PERMIT]) or counts
    status = rack.play(state(), 0.04).link.status()
    assert (status["received"] - before, status["lost"], status["repeated"], status["reordered"]) == (5, 4, 1, 1)
    assert not any(permits), "one frame, even twice, is no permit"


def test_every_error_of_up_to_two_bits_is_caught():
    sound = int.from_bytes(frame(1234, 77, True, 3, b"relay 21"))
    assert frames.crc(sound.to_bytes(17), 0, 17) == 0
    assert all(frames.crc((sound ^ (1 << a | 1 << b)).to_bytes(17), 0, 17) for a in range(136) for b in range(a + 1))


@pytest.mark.parametrize("skipped", range(1, 17))
def test_frames_are_found_again_when_their_data_looks_like_a_start(skipped):
    rack = LinkedRack(lambda rack: rack.good(data=b"\xa5" * 8)[skipped if rack.stamp == 5004 else 0 :])
    assert rack.link.status()["received"] >= 28  # of 48


def test_a_cut_raises_the_alarm_leaves_the_zones_working_and_heals_after_a_restart():
    rack = LinkedRack()
    rack.far = lambda _: b""
    assert not rack.play(state(), 0.48).alarm
    assert rack.play(state(), 0.03).alarm and rack.link.status()["state"] == "failed"
    assert rack.play(state("BC", 0.4), 0.06).trip_ms < 20
    rack.far, rack.stamp = lambda rack: rack.good(), 0
    assert rack.switch(state(), 0.1).alarm, "one good frame does not end the alarm"
    assert not rack.play(state(), 0.1).alarm


def test_stamps_may_wrap():
    rack = LinkedRack()
    rack.bus[bus.COUNT] = 2**30 - 129
    rack.relay.reset()
    rack.far, rack.stamp = lambda _: b"", 65400
    rack.play(state(), 0.07)
    rack.far = lambda rack: rack.good(permit=True)
    rack.play(state(), 0.1).play(state("AG", 0.95), 0.05)
    assert rack.cause == bus.PERMISSIVE
    assert [rack.link.status()[name] for name in ("lost", "late", "reordered")] == [0, 0, 0]


def test_the_permit_needs_no_main_loop():
    rack = LinkedRack(lambda rack: rack.good(permit=True))
    rack.stalled = True
    assert not rack.play(state(), 0.1).flags & (bus.TRIP | bus.PERMIT)
    assert rack.play(state("AG", 0.95), 0.05).trip_ms < 27 and rack.cause == bus.PERMISSIVE
    assert rack.sent[-1][1] & 1


def test_a_permit_runs_out_by_itself():
    rack = LinkedRack(lambda rack: rack.good(permit=True))
    assert rack.bus[bus.IN_PERMIT]
    rack.link.tick = lambda *_: 0  # even the link's own interrupt work has stopped
    assert rack.play(state(), 0.01).bus[bus.IN_PERMIT] == 0
    assert rack.play(state("AG", 0.95), 0.1).trip_ms is None


def test_a_permit_is_ignored_while_a_current_reverses():
    rack = LinkedRack(lambda rack: rack.good(permit=True))
    assert not rack.play(state("AG", 0), 0.06).flags & (bus.TRIP | bus.PERMIT)
    assert not rack.switch(state("AG", 1), 0.09).flags & (bus.TRIP | bus.PERMIT)
    assert rack.starts & bus.ZONE2


def test_an_open_end_echoes_one_pulse():
    rack = LinkedRack()
    rack.switch(state() * [1, 1, 1, 0, 0, 0], 0.3)
    rack.far, first = lambda rack: rack.good(permit=True), len(rack.sent)
    assert rack.play(state() * [1, 1, 1, 0, 0, 0], 0.3).trip_ms is None
    assert 70 <= 2.5 * sum(sent[1] & 1 for sent in rack.sent[first:]) <= 85


@pytest.mark.parametrize(
    ("age", "changes", "trips"),
    [
        (100, {}, True),
        (2050, {}, False),
        (-8, {}, False),
        (100, {"link": {"resistance_compensation": False}}, False),
        (100, {"zone1": {"enabled": False}}, False),
        (100, {"zone1": {"delay_ms": 500}}, False),
    ],
)
def test_a_two_ended_trip_is_taken_only_while_fresh(age, changes, trips):
    rack = LinkedRack(**changes).play(state("AG", 0.5, 400), 1.3)
    assert rack.trip_ms is None
    rack.relay.set_input(bus.IN_LINK_TRIP, rack.relay.sample_number - age)
    assert (rack.play(state("AG", 0.5, 400), 0.01).cause == bus.TWO_ENDED) == trips
    assert rack.play(state("AG", 0.5, 400), 1.3).bus[bus.IN_LINK_TRIP] == 0


def test_a_two_ended_trip_from_before_this_disturbance_is_dropped():
    rack = LinkedRack()
    earlier = rack.relay.sample_number - 5
    rack.play(state("AG", 0.5, 400), 0.06).relay.set_input(bus.IN_LINK_TRIP, earlier)
    assert rack.play(state("AG", 0.5, 400), 0.05).trip_ms is None


@pytest.mark.parametrize("forward", [True, False, None])
def test_a_telegram_carries_every_field(forward):
    full = Measurement(PHASORS, PHASORS[::-1], "CAG", forward, 49.75, 0, 0.5, 2.25, 3.5, 0.25, 0.125, True, 0.0)
    for end in (full, Measurement(PHASORS, forward=forward)):
        data = telegram.encode(telegram.EVENT, 2**30 - 1, end)
        kind, sample, back = telegram.decode(data)
        assert (len(data), kind, sample, vars(back)) == (slots.TELEGRAM_BYTES, telegram.EVENT, 2**30 - 1, vars(end))


def test_the_telegram_is_as_documented():
    end = Measurement(PHASORS, None, "BC", True, 50, 0, 1, 3, 2, 4, 0.5, False, 0.75)
    parts = [part for phasor in PHASORS for part in (phasor.real, phasor.imag)] + [0] * 12
    expected = sealed(struct.pack("<4BI31f", 1, 2, 4, 17, 99, 50, 1, 3, 2, 4, 0.5, 0.75, *parts))
    assert telegram.encode(telegram.EVENT, 99, end) == expected


def mutated(chance, data):
    body = bytearray(data[:-4])
    for _ in range(chance.choice([1, 1, 2, 5, 40])):
        if chance.random() < 0.5:
            body[chance.randrange(len(body))] = chance.randrange(256)
        else:
            value = chance.choice([0, 1e-38, -1, 9e7, 3e38, float("inf"), float("nan")])
            struct.pack_into("<f", body, 8 + 4 * chance.randrange(31), value)
    return sealed(body)


def test_fuzzed_telegrams_are_refused_or_sound():
    chance, taken = random.Random(21), 0
    sound = telegram.encode(telegram.LIVE, 5, Measurement(PHASORS, PHASORS))
    for _ in range(5000):
        data = chance.choice(
            [mutated(chance, sound), chance.randbytes(136), sealed(chance.randbytes(chance.randrange(150)))]
        )
        try:
            end = telegram.decode(data)[2]
        except ValueError:
            continue
        taken += 1
        assert all(abs(phasor) < 1e8 for phasor in end.fault) and end.error_v >= 0
    assert 100 < taken < 2000


@pytest.mark.parametrize("seed", range(6))
def test_fuzzed_bytes_cause_no_crash_and_no_trip_while_zone_2_sees_an_external_fault(seed):
    chance, old = random.Random(seed), []

    def far(rack):
        permit = rack.good(permit=True)
        old.append(permit)
        flipped = int.from_bytes(permit) ^ sum(1 << bit for bit in chance.sample(range(136), chance.randint(1, 9)))
        wild = frame(chance.getrandbits(16), chance.getrandbits(16), True, chance.getrandbits(8), chance.randbytes(8))
        replayed = b"".join(old[chance.randrange(len(old) - 40) :][:2]) if len(old) > 42 else b""
        noise = [chance.randbytes(chance.randrange(40)), b"\xa5" * chance.randrange(30), permit[: chance.randrange(15)]]
        return chance.choice([*noise, flipped.to_bytes(17), wild, replayed, rack.good(), b"", b""])

    rack = LinkedRack(far, zone2={"delay_ms": 10000}, zone3={"enabled": False}).play(state("AG", 1), 8)
    status = rack.link.status()
    assert rack.starts & bus.ZONE2 and not rack.flags & bus.TRIP
    assert min(status[name] for name in ("received", "corrupt", "late", "reordered")) > 0


@pytest.mark.parametrize("seed", range(4))
def test_fuzzed_telegrams_in_sound_frames_cause_no_crash_and_no_trip(seed):
    """The far end's true view of a fault on its busbar, damaged under a new CRC."""
    chance, sending, verdicts = random.Random(seed), [b""], []
    fault, prefault = GRID.solve([("AG", 1, 60)])[1], GRID.solve()[1]
    view = Measurement(fault.tolist(), prefault.tolist(), "AG", True, 50)

    def far(rack):
        if rack.stamp // 4 % 17 == 0 or not sending[0]:
            sample = rack.link.own[slots.HELD_AT] + rack.stamp - rack.relay.sample_number
            sending[0] = mutated(chance, telegram.encode(telegram.LIVE, sample, view))
        verdicts.append(rack.link.verdict)
        return carousel(sending[0], rack)

    rack = LinkedRack(far, zone2={"enabled": False}, zone3={"enabled": False}).play(state("AG", 1, 60), 5.1)
    assert not rack.flags & bus.TRIP
    assert rack.link.status()["refused"] > 10 and len({id(verdict) for verdict in verdicts}) > 1
    assert len(rack.exchange.sent + rack.exchange.received) <= 6
