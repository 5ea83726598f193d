"""The compact build. Its linked source runs here, on CPython and fake peripherals."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from host_tests.helpers.fake_board import TABLES, blank, board  # noqa: F401
from relay21 import compat
from relay21.settings import Settings
from relay21_host import cli
from relay21_host.builder import compact
from relay21_host.builder.compact.parts import link
from relay21_host.builder.program import CannotLink, Program
from relay21_host.device import client
from relay21_host.device.completion import completed

# ruff: noqa: F811


class Loader:
    """loader.py for CPython. It keeps the parts that have been asked for."""

    def __init__(self, linked, patch):
        self.linked, self.loaded = linked, {}
        patch.setitem(sys.modules, "bundle", self)
        patch.setitem(sys.modules, "micropython", compat.micropython)

    def load(self, part):
        if part not in self.loaded:
            self.loaded[part] = self.run(self.linked.parts[int(str(part).rpartition(".")[2])])
        return self.loaded[part]

    def run(self, source):
        names = {name: getattr(compat, name) for name in ("micropython", "ptr8", "ptr16", "ptr32")}
        exec("from __future__ import annotations\n" + source, names)
        return SimpleNamespace(**names)

    def unload(self):
        self.loaded = {part: module for part, module in self.loaded.items() if isinstance(part, int)}


def linked(monkeypatch, left_out=(), **sources):
    """The program's `answer`, and all its text."""
    result = link(Program({name.replace("__", "."): text for name, text in sources.items()}, left_out), ())
    printed = []
    monkeypatch.setattr("builtins.print", printed.append)
    Loader(result, monkeypatch).run(result.main)
    return printed[0], "\n".join([result.main, *result.parts])


def test_constants_typing_and_unused_code_go_and_names_get_short(monkeypatch):
    answer, text = linked(
        monkeypatch,
        p="",
        p__bus="LOW = const(-2)\nHIGH = const(3 - LOW)\ndef unused(): pass",
        p__user="from p import bus\nfrom p.bus import LOW\nif TYPE_CHECKING:\n    import typing\n"
        "def square(value):\n    return value * LOW ** 2\n"
        "class Box:\n    def spare(self): pass\n    def run(self, count):\n"
        "        self._hidden = square(count) + bus.HIGH\n        return self._hidden",
        main="from p.user import Box\nprint(Box().run(10))",
    )
    assert answer == 45
    assert not [word for word in "typing square count LOW unused spare hidden".split() if word in text]


def test_a_local_hides_a_global_and_keywords_keep_their_names(monkeypatch):
    answer, _ = linked(
        monkeypatch,
        a="size = [7]\nTABLE = {}\nfor key in (1, 2):\n    TABLE[key] = key\n"
        "def area(size, width=1, depth=1):\n    return size * width * depth\n"
        "def both():\n    return [size for size in size] + size + [(lambda size: size)(3), len(TABLE)]",
        main="from a import area, both\nprint([area(2, width=3, **{'depth': 5})] + both())",
    )
    assert answer == [30, 7, 7, 3, 2]


def test_an_optional_import_is_settled_and_any_other_of_what_is_left_out_is_refused(monkeypatch):
    optional = (
        "try:\n    from big import f\n    HAS = True\nexcept ImportError:\n    HAS = False\nprint(f() if HAS else 0)"
    )
    assert linked(monkeypatch, big="def f(): return 1", main=optional)[0] == 1
    assert linked(monkeypatch, ("big",), big="def f(): return 1", main=optional)[0] == 0
    with pytest.raises(CannotLink, match="main needs big:f"):
        linked(monkeypatch, ("big",), big="def f(): return 1", main="from big import f\nprint(f())")


def test_a_double_assignment_gains_no_brackets_which_would_allocate(monkeypatch):
    assert "a, b = c, d" in linked(monkeypatch, main="def f():\n    c = d = 1\n    a, b = c, d\nprint(f())")[1]


def boot_compact(board, patch):
    """Runs the linked main.py as far as its call of `run`."""
    fakes = sys.modules["relay21.service.console"]
    loader = Loader(compact.linked_firmware(), patch)
    patch.setitem(sys.modules, "board", board)
    patch.setitem(sys.modules, "select", fakes.select)
    with patch.context() as streams:
        streams.setattr(sys, "stdin", fakes.sys.stdin)
        streams.setattr(sys, "stdout", fakes.sys.stdout)
        head, _, call = loader.linked.main.rpartition("\n")
        service = loader.run(f"{head}\nservice = {call.removesuffix('.run()')}").service
    board.module = SimpleNamespace(Service=lambda _: service)
    board.boot()
    loader.unload()
    return loader


def test_the_compact_build_trips_as_the_full_one_and_the_pc_completes_its_report(blank, monkeypatch, capsys):
    board = blank.boot()
    board.fault()
    full = board.device.event(1)
    board.time_s = 0.0
    loader = boot_compact(board, monkeypatch)
    board.fault()
    loader.unload()
    small = board.device.event(1)
    assert small.keys() == full.keys() and "Eq. 13 alone" in small["warnings"][0]
    assert all(small[key] == full[key] for key in ("fault_type", "trip_sample", "element", "takagi_q16", "window"))
    assert (small["method"], small["distance_pu"]) == ("takagi", pytest.approx(full["estimates"]["takagi"]))

    board.device.command("save")
    whole = completed(board.device, board.device.event(1))
    assert all(whole[key] == full[key] for key in ("distance_pu", "band_pu", "method", "estimates", "measurement"))
    monkeypatch.setattr(client, "SerialPort", lambda _: board)
    assert cli.main(["events", "--port", "fake"]) == 0 and "PC has completed" in capsys.readouterr().out

    board.device.command("set line.z1_ohm [4, 60]")
    boot_compact(board, monkeypatch)
    assert "settings have changed" in completed(board.device, board.device.event(1))["warnings"][0]
    assert "overwritten" in completed(board.device, small | {"frames": 0})["warnings"][0]


def test_an_element_takes_heap_only_when_it_is_on_and_the_link_has_no_two_ended_zone(blank, monkeypatch):
    few = len(boot_compact(blank, monkeypatch).loaded)
    more = TABLES | {name: {"enabled": True} for name in ("overcurrent", "reclose", "link")}
    Path("settings.json").write_text(json.dumps(more))
    blank.link_uart = lambda _: SimpleNamespace(any=lambda: 0, readinto=None, write=len)
    assert len(boot_compact(blank, monkeypatch).loaded) == few + 5  # the link is three: scheme, frames and Link
    status = blank.device.status()
    assert status["mode"] == "protecting" and status["link"] and "two-ended zone" in status["problem"]
    assert [sentence.split(":")[0] for sentence in compact.unserved(Settings(more))] == ["link.resistance_compensation"]
    assert not compact.unserved(Settings(TABLES))
