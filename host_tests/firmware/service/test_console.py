"""The console, and the commands that use it, on fake peripherals."""

import json
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

from host_tests.helpers import ROOT
from host_tests.helpers.fake_board import Restart, blank, board, faults, load  # noqa: F401
from relay21_host import cli
from relay21_host.device import client
from relay21_host.errors import InputError

# ruff: noqa: F811

WORDS = [
    *"status meter settings set calibration events event record harmonics save erase clock clear".split(),
    *"pause resume inject help start stop data breaker open closed all va ic # #tag STATUS".split(),
    *"0 1 2 -1 540 1e9 99999999999999999999 nan inf 0x10 1.5 null true [] {} [1, \" ' % %s %d .. . /".split(),
    *"zone1.reach_pu line.z1_ohm line.towers system.frequency_hz version.x zone#.shape a.b.c AAAA A===".split(),
    *('{"version":1}', '{"version":1,"gain":[1,1,1,1,1,NaN]}', "[" * 500, "//8AAP//AAD//wAA", "x" * 700),
]


def replies(board):
    lines, board.received[:] = board.received.splitlines(), b""
    return [json.loads(line) for line in lines]


@pytest.fixture
def relay21(board, monkeypatch, capsys):
    monkeypatch.setattr(client, "SerialPort", lambda _: board)

    def run(*words, status=0):
        assert cli.main([*words, "--port", "fake"]) == status
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("seed", range(3))
def test_any_line_of_words_gets_one_reply_and_never_trips(board, seed):
    chance = random.Random(seed)
    board.fault()
    for _ in range(500):
        words = [chance.choice(WORDS[:17]), *chance.choices(WORDS, k=chance.choice((0, 1, 1, 2, 2, 3, 5)))]
        line = chance.choice(("", "", " ", "#7 ")) + chance.choice((" ", " ", "  ")).join(words)
        board.write(line.encode() + chance.choice((b"\n", b"\r", b"\r\n")))
        board.run(1, lambda: not board.sent)
        (reply,) = replies(board)
        assert reply["ok"] or reply["error"], line
        assert board.service.service_errors == 0, (line, board.service.problem)
        board.wait(0.001)
    assert len(board.rises("trip")) == 1 and not any(board.device.status()["failures"].values())


@pytest.mark.parametrize("seed", range(3))
def test_random_bytes_neither_stop_the_relay_nor_delay_a_trip(board, seed):
    began_s = math.ceil(board.time_s * 60 + 3) / 60
    board.source = faults((began_s, began_s + 0.06), (began_s + 0.5, began_s + 0.56))
    board.run(0.45)
    chance = random.Random(seed)
    board.write(b"\xff")
    while board.time_s < began_s + 0.9:
        board.write(chance.randbytes(128))
        board.service.turn()
        board.wait(0.001)
    quiet_s, noisy_s = board.rises("trip")
    assert noisy_s - quiet_s == pytest.approx(0.5, abs=0.0006)
    assert not any(reply["ok"] for reply in replies(board))
    assert board.device.status()["service_errors"] == 0 and len(board.rises("healthy")) == 1


def test_a_host_that_stops_reading_delays_no_trip_and_can_come_back(board):
    board.reading = False
    board.write(b"status\n" * 50)
    began_s = board.time_s + 0.01
    board.fault()
    assert board.rises("trip")[0] - began_s < 0.03
    board.reading = True
    assert board.device.status()["last_event"] == 1 and len(board.rises("healthy")) == 1


@pytest.mark.parametrize(
    "typed", [b"STATUS\r", b"  status  \n", b"statsu\x08\x7fus\r\n", b"\tstatus\t\n", b"#a status\n"]
)
def test_a_command_as_people_type_it(board, typed):
    board.write(typed)
    board.run(0.02)
    assert [reply["mode"] for reply in replies(board)] == ["protecting"]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("trip", "not a command"),
        ("record", "use: record ID"),
        ("status now", "use: status"),
        ("event 9", "no event 9"),
        ("event one", "whole number"),
        ("set zone1.reach_pu 80", "from 0.05 to 5"),
        ("set reach 1", "table.key"),
        ("inject data AAAA", "inject start"),
        ("calibration {", "JSON"),
    ],
)
def test_a_refusal_says_why_and_protection_stays_on(board, line, reason):
    with pytest.raises(InputError, match=reason):
        board.device.command(line)
    assert board.levels["healthy"] and len(board.rises("healthy")) == 1


def test_a_command_that_breaks_is_answered_and_counted(board, monkeypatch):
    monkeypatch.setattr(type(board.service.relay), "period_ns", 0)
    with pytest.raises(InputError, match="ZeroDivisionError"):
        board.device.meter()
    assert board.device.status()["service_errors"] == 1 and board.levels["healthy"]


def test_a_changed_setting_takes_effect_at_the_next_reset(board):
    assert board.device.command("set zone1.reach_pu 0.2") == {"restart_needed": True}
    assert board.device.settings()["zone1.reach_pu"] == 0.8
    with pytest.raises(Restart):
        board.device.command("reset")
    board.boot().fault()
    assert board.device.settings()["zone1.reach_pu"] == 0.2 and board.rises("pickup") and not board.rises("trip")


def test_the_manual_lists_every_command_and_status_key(board):
    manual = (ROOT / "docs" / "console.md").read_text(encoding="utf-8")
    board.fault()
    for usage in board.device.command("help")["commands"]:
        assert "| `" + usage.replace("|", "\\|") + "` |" in manual
    for key in board.device.status() | board.device.meter():
        assert f"`{key}`" in manual


def test_meter_reads_primary_values(relay21):
    reading = json.loads(relay21("meter", "--json"))
    amps = 400 * 40 / 32767 * 600
    assert reading["rms"] == pytest.approx([230e3 / 3**0.5] * 3 + [amps] * 3, rel=0.002)
    assert reading["angle_deg"][:4] == pytest.approx([0, -120, 120, -math.degrees(0.3)], abs=0.1)
    power = 3**0.5 * 0.23 * amps
    assert (reading["p_mw"], reading["q_mvar"]) == pytest.approx((power * math.cos(0.3), power * math.sin(0.3)), 0.005)
    assert re.search(r"VA +132\.(79|80) kV", relay21("meter"))


def test_status_says_what_is_wrong_and_exits_with_1(board, relay21):
    assert "protecting, healthy" in relay21("status")
    board.adc_failure = "silent"
    board.run(0.05)
    assert "BUSY" in relay21("status", status=1)


def test_events_and_download(board, relay21):
    assert "no events" in relay21("events") and "no events" in relay21("download", status=2)
    board.fault()
    assert re.search(
        r"UTC +ABC fault, zone 1 trip in .* (39\.9|40\.0) \+/- \d\.\d km .*mostly from .*in RAM", relay21("events")
    )
    assert "THD" in relay21("download", "--harmonics")
    kept = Path("event-1.dat").read_bytes()
    assert "event-1" in relay21("download", status=2)
    assert "[saved]" in relay21("events", "--save")
    relay21("download", "1", "--force")
    assert Path("event-1.dat").read_bytes() == kept
    assert "no events" in relay21("events", "--erase", "all")


@pytest.mark.parametrize("seed", range(3))
def test_calibrate_takes_out_gain_offset_and_angle(board, relay21, seed):
    chance = np.random.default_rng(seed)
    gains, offsets, delays_s = chance.uniform(0.9, 1.1, 6), chance.uniform(-300, 300, 6), chance.uniform(0, 1.5e-4, 6)
    board.source = lambda t: [round(gains[n] * load(t - delays_s[n])[n] + offsets[n]) for n in range(6)]
    board.run(0.8)
    volts, amps = 230e3 / 3**0.5 / 2000, 400 * 40 / 32767
    applied = ("--volts", str(volts), "--amps", str(amps * 1.001), "--lag", str(math.degrees(0.3)))
    assert "not stored" in relay21("calibrate", *applied, "--dry-run") and not Path("calibration.json").exists()
    relay21("calibrate", *applied)
    for _ in range(2):  # at once, and after a restart
        board.run(0.5)
        reading = board.device.meter()
        assert reading["rms"] == pytest.approx([volts * 2000] * 3 + [amps * 600] * 3, rel=0.003)
        assert reading["angle_deg"] == pytest.approx([0, -120, 120, -17.19, -137.19, 102.81], abs=0.15)
        assert board.device.command("calibration")["mean_counts"] == pytest.approx([0] * 6, abs=2)
        board.boot()


def test_calibrate_refuses_crossed_wires(board, relay21):
    board.source = lambda time_s: [load(time_s)[channel] for channel in (0, 1, 2, 4, 3, 5)]
    board.run(0.3)
    assert "Check its wiring" in relay21("calibrate", "--volts", "66.4", "--amps", "0.5", "--lag", "17", status=2)
    assert not Path("calibration.json").exists()


def test_a_reply_that_no_block_of_the_heap_holds_is_sent_in_pieces(board, monkeypatch):
    board.fault()
    whole, dumps = board.device.command("event 1"), json.dumps

    def short_only(value, **options):
        if len(text := dumps(value, **options)) > 600:
            raise MemoryError
        return text

    monkeypatch.setattr(json, "dumps", short_only)
    assert board.device.command("event 1")["event"] == whole["event"]
