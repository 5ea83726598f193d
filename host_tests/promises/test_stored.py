"""What users stored with release 231864f opens whole. That release wrote the files in 231864f/: never edit them.

values.json holds what it read from them.
"""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from host_tests.helpers.fake_board import blank  # noqa: F401
from relay21 import bus
from relay21.link import slots, telegram
from relay21.link.link import Link
from relay21.locate.locator import locate
from relay21.locate.measurement import Measurement
from relay21.relay import Relay
from relay21_host import cli
from relay21_host.bench.plan import load_plan
from relay21_host.device import client
from relay21_host.pair import linked
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings
from relay21_host.simulate import load_scenario

# ruff: noqa: F811

STORED = Path(__file__).parent / "231864f"
SETTINGS = load_settings(STORED / "line.toml").settings


def stored(name):
    return json.loads((STORED / name).read_bytes())


def test_settings_in_toml_keep_their_values_and_their_defaults():
    for name, value in stored("values.json")["line.toml"].items():
        assert SETTINGS[name] == (complex(*value) if isinstance(value, list) else value), name
    assert load_settings(STORED / "init.toml").settings.tables() == stored("values.json")["init.toml"]


def test_a_boards_settings_calibration_and_event(blank, monkeypatch):
    shutil.copytree(STORED / "board", ".", dirs_exist_ok=True)
    device = blank.boot().device
    assert device.status()["healthy"] and device.status()["last_event"] == 1
    assert device.command("settings")["settings"] == stored("board/settings.json")
    assert device.command("calibration")["calibration"] == stored("board/calibration.json")
    report, frames = (STORED / "board" / "events" / "1.rec").read_bytes().split(b"\n", 1)
    assert device.event(1).items() >= (json.loads(report) | {"saved": True}).items()
    assert np.array_equal(device.record(1).ravel() + 0x8000, np.frombuffer(frames, "<u2"))

    monkeypatch.setattr(client, "SerialPort", lambda _: blank)
    assert cli.main(["events", "--port", "fake"]) == cli.main(["download", "--port", "fake"]) == 0
    assert replay("event-1.cfg", STORED / "line.toml").summary["distance"] == pytest.approx(49.96, abs=0.1)


def test_measurements():
    ends = [Measurement.from_dict(fields) for fields in stored("measurements.json")]
    for end, fields in zip(ends, stored("measurements.json"), strict=True):
        assert all(end.to_dict()[key] == value for key, value in fields.items() if key != "version")
    assert locate(SETTINGS, *ends)["distance_pu"] == pytest.approx(stored("values.json")["distance_pu"], abs=1e-3)


def test_a_telegram():
    kind, sample, end = telegram.decode(bytes.fromhex(stored("link.json")["telegram"]))
    sent = Measurement.from_dict(stored("measurements.json")[1])
    assert (kind, sample, end.fault_type, end.forward) == (telegram.EVENT, 40, sent.fault_type, sent.forward)
    assert [*end.fault, *end.prefault, end.takagi] == pytest.approx([*sent.fault, *sent.prefault, sent.takagi])


def test_the_link_still_talks_to_a_released_relay():
    """This end is A. The released end B sent a frame on every fourth sample, and a whole telegram in them."""

    class Port:
        unread, sent = bytearray(), []

        def any(self):
            return len(self.unread)

        def readinto(self, buffer, count):
            buffer[:count], self.unread = self.unread[:count], self.unread[count:]
            return count

        def write(self, frame):
            self.sent.append(frame.hex())

    released, port, relay = stored("link.json"), Port(), Relay(linked(SETTINGS, "A"))
    link = Link(relay, port)
    for sample in range(4 * len(released["frames_from_b"])):
        relay.bus[bus.COUNT] = sample
        link.tick(link.own, relay.bus, link.parts)
        if sample % 4 == 3:
            port.unread += bytes.fromhex(released["frames_from_b"][sample // 4])
    assert link.status()["state"] == "up" and link.wire[slots.INBOX : slots.OUTBOX].hex() == released["telegram"]
    assert port.sent == released["frames_from_a"]


@pytest.mark.parametrize(("name", "checks"), stored("values.json")["plans"].items())
def test_plans(name, checks):
    assert len(load_plan(STORED / "plans" / name).checks) == checks


@pytest.mark.parametrize("path", sorted((STORED / "scenarios").iterdir()), ids=lambda path: path.stem)
def test_scenarios(path):
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    faults = written["fault"] if isinstance(written["fault"], list) else [written["fault"]]
    assert [fault.type for fault in load_scenario(path).faults] == [fault["type"] for fault in faults]


@pytest.mark.parametrize("name", ["expected.csv", "expected.json"])
def test_expected_results_and_json_answers_are_read_and_still_met(name, capsys):
    words = ["batch", str(EXAMPLES / "demo"), "--jobs", "1", "--expected", str(STORED / name)]
    assert cli.main(words) == 0, capsys.readouterr()
    assert cli.main([*words, "--one-ended", "--tolerance", "distance_pu=0.0000001"]) == 1, "they are compared"
