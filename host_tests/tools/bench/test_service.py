"""`relay21 bench` against the board's whole service and console, on fake peripherals."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from host_tests.helpers.bench_plans import COMMISSIONING, REACH, SETTINGS, SHOT, make_plan, write_plan
from host_tests.helpers.fake_board import blank  # noqa: F401
from relay21_host import cli
from relay21_host.bench import connect
from relay21_host.bench.drivers import playback
from relay21_host.bench.drivers.board import InjectionDriver
from relay21_host.bench.plan import load_plan
from relay21_host.bench.runner import Run
from relay21_host.bench.sequence import Sequence
from relay21_host.errors import InputError
from relay21_host.frontend import FrontEnd
from relay21_host.records import load_waveforms

pytest.importorskip("plotly")


@pytest.fixture
def board(blank, monkeypatch):  # noqa: F811
    Path("settings.json").write_text(json.dumps(SETTINGS.tables()))
    blank.source = lambda _: [0] * 6
    monkeypatch.setattr(connect, "connect", lambda _: blank.device)
    monkeypatch.setattr(playback, "time", SimpleNamespace(sleep=blank.run))
    return blank


def bench(plan, *more):
    return cli.main(["bench", str(plan), "--report", "out.html", *more])


def moved(board):
    return {name for _, name, _ in board.edges} - {"adc_reset"}


def start_test_set(board, plan):
    assert cli.main(["bench", str(plan), "--export", "shots"]) == 0
    front_end, start_s = FrontEnd(load_waveforms("shots/sequence.cfg", SETTINGS), SETTINGS), board.time_s + 0.7
    board.source = lambda time_s: front_end.counts(time_s - start_s) if time_s > start_s else [0] * 6
    return start_s


def test_the_commissioning_plan_passes_by_injection_with_no_converter_and_no_contact_moves(board, capsys):
    board.adc_failure = "silent"
    board.boot()
    assert bench(COMMISSIONING, "--driver", "inject") == 0, capsys.readouterr()
    events = board.device.events()
    assert any(event["trip"] for event in events) and all(event["injected"] for event in events)
    assert moved(board) == set() and board.device.status()["mode"] != "injecting"


@pytest.mark.parametrize("ending", ["inject stop", "resume", "silence"])
def test_an_injected_trip_that_is_left_standing_never_reaches_the_contact(board, tmp_path, ending):
    device, plan = board.boot().device, make_plan(tmp_path, SHOT)
    with pytest.raises(InputError, match="not in test mode"):
        device.command("inject data " + "AIAA" * 4)
    command = device.command

    def abandon_at_the_trip(line):
        reply = command(line)
        if any(flags & 1 for _, flags in reply.get("changes", ())):
            raise KeyboardInterrupt
        return reply

    command("inject start")
    device.command = abandon_at_the_trip
    with pytest.raises(KeyboardInterrupt):
        list(Run(plan, InjectionDriver(plan, device)))
    assert not board.levels["healthy"]
    if ending != "silence":
        command(ending)
    assert board.run(62, lambda: board.levels["healthy"])
    board.run(0.3)
    assert moved(board) == {"healthy", "healthy_led"}
    assert [(event["trip"], event["injected"]) for event in device.events()] == [(True, True)]


def test_playback_times_are_those_of_the_trip_pin(board, tmp_path, capsys):
    plan = write_plan(tmp_path, SHOT + REACH, top="rest_ms = 500")
    inception_s = start_test_set(board.boot(), plan) + Sequence(load_plan(plan)).entries[1].inception_s
    for command in ("pause", "resume"):
        board.device.command(command)
    assert board.device.status()["mode"] == "starting"
    assert bench(plan, "--driver", "test-set") == 0
    reported_ms = float(capsys.readouterr().out.split("zone 1 in ")[1].split()[0])
    assert reported_ms == pytest.approx(1000 * (board.rises("trip")[1] - inception_s), abs=1.5)
    assert not any(event["injected"] for event in board.device.events())


def test_playback_refuses_a_relay_that_is_not_protecting(board, tmp_path, capsys):
    board.boot().device.command("inject start")
    assert bench(write_plan(tmp_path, SHOT), "--driver", "test-set") == 2
    assert "the relay is not healthy" in capsys.readouterr().err
