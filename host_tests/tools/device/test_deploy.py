"""The commands as a user runs them, with the real mpremote, against an emulated chip on a socket."""

import json
import shlex
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from host_tests.helpers import ROOT
from host_tests.helpers.emulated import needs_pico, needs_stm32, shot_counts
from host_tests.test_manual import scratch, steps_of  # noqa: F401
from host_tests.tools.device.test_check import balanced
from relay21_host import cli
from relay21_host.bench.shot import Shot
from relay21_host.builder.files import board_files
from relay21_host.builder.known_answers import answer_files
from relay21_host.device import deploy as deploying
from relay21_host.device.deploy import deploy
from relay21_host.emulator.rig import Rig
from relay21_host.emulator.server import Server
from relay21_host.pair import linked
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

LINE = EXAMPLES / "demo" / "line.toml"
SETTINGS = load_settings(LINE).settings


@pytest.fixture
def serve():
    """Runs a rig in a thread, and returns its port."""
    done, threads = threading.Event(), []

    def loop(server):
        with closing(server):
            while not done.is_set():
                server.step()

    def start(rig):
        server = Server(rig.chip, 0)
        threads.append(threading.Thread(target=loop, args=(server,)))
        threads[-1].start()
        return server.url

    yield start
    done.set()
    for thread in threads:
        thread.join()


def wait_until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@needs_pico
def test_deploy_trip_download_and_replay(serve, tmp_path, capsys):
    def relay21(*words):
        assert cli.main([str(word) for word in words]) == 0, capsys.readouterr()
        return capsys.readouterr().out

    source, inception_s = shot_counts(SETTINGS, Shot("BG", 0.45 * SETTINGS["line.z1_ohm"], 60, load_pu=0.5))
    zero_s = [1000.0]
    rig = Rig(None, lambda time_s: source(time_s - zero_s[0]), {"main.py": b"print('mine')"}, boot=False)
    port = serve(rig)
    assert "kept the board's own main.py" in relay21("deploy", "--settings", LINE, "--port", port, "--no-wait")
    wait_until(lambda: rig.contact("healthy"))

    zero_s[0] = (round(rig.pico.time_s * 60) + 4) / 60
    wait_until(lambda: rig.pico.time_s > zero_s[0] + 0.28)
    (rise_s, _), (fall_s, _) = rig.edges["trip"]
    assert 0 < rise_s - zero_s[0] - inception_s < 0.03 and fall_s - rise_s >= 0.1

    wait_until(lambda: json.loads(relay21("events", "--json", "--port", port)))  # the record outlasts the trip
    assert "BG fault, zone 1" in relay21("download", "--out", tmp_path / "fault", "--port", port)
    on_board = json.loads(relay21("events", "--json", "--port", port))[0]
    replayed = json.loads(relay21("replay", tmp_path / "fault.cfg", "--settings", LINE, "--json"))
    assert (replayed["fault_type"], replayed["zone"]) == ("BG", 1)
    assert replayed["distance_pu"] == pytest.approx(on_board["distance_pu"], abs=0.001)
    assert on_board["distance_pu"] == pytest.approx(0.45, abs=0.005)
    assert not rig.adc.violations and rig.adc.unread == 0 and len(rig.edges["healthy"]) == 1


@needs_pico
def test_an_upgrade_under_a_running_watchdog_keeps_the_users_files_and_removes_the_old_firmware(serve):
    """The old firmware is a stand-in with release 231864f's file names. Nothing feeds its watchdog any more.

    The new modules are mostly there already, which spares writing them again.
    """
    old = b"# relay21\nimport machine, time\ndog = machine.WDT(timeout=5000)\nwhile 1: dog.feed(); time.sleep_ms(50)\n"
    stored = ROOT / "host_tests" / "promises" / "231864f" / "board"
    kept = {path.relative_to(stored).as_posix(): path.read_bytes() for path in stored.rglob("*.*")}
    stale = {"bundle.mpy": b"old", "firmware.bin": b"old", "relay21/gone/module.mpy": b"old", "main.py": old}
    rig = Rig(None, files=board_files("pico", None) | kept | stale | {"relay21/bus.mpy": b"old"}, boot=False)
    rig.pico.run(0.2)
    said = []

    def dawdle(text):
        said.append(text)
        wait_until(lambda: rig.pico.time_s > 10)  # longer than the chip's longest time-out
        assert rig.pico.restarts == 0

    assert deploy(serve(rig), None, say=dawdle).board == "pico"
    wait_until(lambda: rig.pico.restarts == 1)
    assert [text.split()[1] for text in said] == ["3", "selftest.bin", "relay21/bus.mpy", "main.py"]
    assert rig.pico.files() == board_files("pico", None) | kept | answer_files(kept["settings.json"])


@needs_pico
def test_a_small_heap_gets_the_compact_build_and_is_told_what_it_cannot_serve(serve):
    small_heap = b"# relay21\nimport sys\nclass gc:\n    mem_free = mem_alloc = lambda: 51000\nsys.modules['gc'] = gc\n"
    rig = Rig(None, files={"boot.py": small_heap, "relay21/bus.mpy": b"old"}, boot=False)
    said, settings = [], linked(SETTINGS, "A")
    deploy(serve(rig), settings, say=said.append)
    wait_until(lambda: rig.pico.restarts == 1)
    assert "102 kB" in said[0] and said[1].startswith("warning: link.resistance_compensation")
    assert rig.pico.files() == board_files("pico", settings, is_compact=True) | {"boot.py": small_heap}


@needs_stm32
def test_a_first_deploy_to_a_pyboard_turns_its_drive_off_and_follows_it_to_its_new_port(serve, monkeypatch, capsys):
    """USB is not emulated, so the PC's list of ports is a stand-in. The new port is another name for the socket."""
    rig = Rig(None, files={"README.txt": b"from the factory"}, boot=False, chip="stm32-compact")
    old = serve(rig)
    new, asked_s, files_on_return = old + "/", [], []

    def ports():
        asked_s.append(rig.chip.time_s)
        neighbour = SimpleNamespace(device="COM9", vid=0xF055, pid=0x9802)
        if rig.chip.time_s < asked_s[0] + 1:
            return [SimpleNamespace(device=old, vid=0xF055, pid=0x9800), neighbour]
        files_on_return.append(rig.chip.files())
        return [SimpleNamespace(device=new, vid=0xF055, pid=0x9802), neighbour]

    def say_the_mode(repl, *_):
        modes.append(repl.value("__import__('pyb').usb_mode()"))
        clear_the_way(repl, *_)

    modes, clear_the_way = [], deploying._clear_the_way
    monkeypatch.setattr(deploying, "_clear_the_way", say_the_mode)
    monkeypatch.setattr("serial.tools.list_ports.comports", ports)
    assert cli.main(["deploy", "--settings", str(LINE), "--port", old]) == 0
    said = capsys.readouterr().out
    assert f"installed on the emulated_stm32 at {new}" in said and "compact build" in said
    assert modes == ["VCP"] and files_on_return == [{"README.txt": b"from the factory"}]
    assert rig.chip.files() == rig.board.files(SETTINGS)
    wait_until(lambda: rig.contact("healthy"))


@needs_stm32
def test_the_commands_of_the_manuals_page_on_boards_work_in_order(serve, scratch):  # noqa: F811
    rig = Rig(None, balanced(), {"README.txt": b"from the factory"}, boot=False, chip="stm32")
    port, ran = serve(rig), []
    for kind, line in steps_of((ROOT / "docs" / "board.md").read_text(encoding="utf-8")):
        if kind == "command" and line.startswith("relay21"):
            words = shlex.split(line, comments=True)[1:]
            assert cli.main([*words, "--port", port]) == 0, line
            wait_until(lambda: rig.contact("healthy"))
            ran.append(words[0])
    assert {"deploy", "check", "calibrate"} <= set(ran) and "calibration.json" in rig.chip.files()
    assert [on for _, on in rig.edges["trip"]] == [True, False]
