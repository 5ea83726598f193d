"""For each reader: how to make an input, and what must hold for it.

`make` saves an input and returns its path. `check` may raise InputError, and nothing else.
"""

import json
import re
import tempfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from host_tests.firmware.link.test_frames import PHASORS, LinkedRack, frame, sealed
from host_tests.firmware.service.test_console import WORDS, replies
from host_tests.fuzz.damage import damaged
from host_tests.helpers import fake_board
from host_tests.helpers.record_files import (
    LINE_TOML,
    NAMES,
    RATIOS,
    TIMES,
    cev_text,
    cff_bytes,
    comtrade,
    comtrade_parts,
    csv_rows,
    fault,
    line,
)
from host_tests.helpers.relay_driver import state
from relay21.link import telegram
from relay21.locate.measurement import Measurement
from relay21_host.bench.plan import load_plan
from relay21_host.errors import InputError
from relay21_host.records import load_waveforms, mapping, read_record
from relay21_host.records.advice import ChannelQuestion
from relay21_host.records.inspection import as_text, inspect
from relay21_host.replay import replay
from relay21_host.replay.text import describe
from relay21_host.resources import EXAMPLES
from relay21_host.rio import read_rio
from relay21_host.rio.writer import write_rio
from relay21_host.settings_file import TEMPLATE, load_settings
from relay21_host.settings_file.from_record import settings_text
from relay21_host.text import read_toml

CONSOLE_LINES = 100
LINK_FRAMES = 400


class Target(NamedTuple):
    make: Callable
    check: Callable  # may return how many of its inputs were refused
    inputs: int = 1  # in one trial


def one_of(samples):
    """Spoils one file of a sample, which is a dictionary of files by name. The first is the one to open."""
    samples = cache(samples)

    def make(chance, folder):
        files = chance.choice(samples())
        spoilt = chance.choice([next(iter(files)), *files])
        for name, content in files.items():
            content = content.encode() if isinstance(content, str) else content
            (folder / name).write_bytes(damaged(content, chance) if name == spoilt else content)
        return folder / next(iter(files))

    return make


def comtrade_samples():
    two_cts = np.column_stack([fault() * [1, 1, 1, 0.6, 0.6, 0.6], 0.4 * fault()[:, 3:], fault()[:, :3]])
    forms = [
        {"kind": "ASCII"},
        {"values": fault() / RATIOS, "ratios": [f"{ratio},1,S" for ratio in RATIOS], "status": 17},
        {"kind": "ASCII", "rates": ["0", "0,256"], "revision": ""},
        {"kind": "FLOAT32", "rates": ["2", "1600,200", "1600,256"], "skews_us": range(6), "revision": "2013"},
        {"values": two_cts, "names": [*NAMES, "IAX", "IBX", "ICX", "VAZ", "VBZ", "VCZ"], "units": "VVVAAAAAAVVV"},
        {"values": fault() * np.minimum(1, TIMES / 0.02)[:, None], "station": "ПС-220"},
        {"values": fault() * (TIMES > 0.07)[:, None], "rates": ["0", "0,256"]},
    ]
    pairs = [comtrade_parts(**form) for form in forms]
    files = [{"input.cfg": "\r\n".join(lines) + "\r\n", "input.dat": b"".join(rows)} for lines, rows in pairs]
    return [*files, {"input.cff": cff_bytes()}, {"input.cff": cff_bytes("BINARY32")}]


def csv_samples():
    plain = "time,VA,VB,VC,IA,IB,IC\n" + csv_rows()
    clock = "".join(
        f"09:30:{time:09.6f}\t{row}\n" for time, row in zip(TIMES, csv_rows(fault(), "\t").split("\n"), strict=False)
    )
    texts = [
        plain,
        "Title\n\n" + plain.replace(",", ";").replace(".", ","),
        "Sample Interval,0.000625\nVA,VB,VC,IA,IB,IC\nV,V,V,A,A,A\n" + csv_rows(fault()),
        "t [s]  Ua [V] Ub [V] Uc [V] Ia [A] Ib [A] Ic [A]\n" + csv_rows(separator=" "),
        "Time\t" + "\t".join(NAMES) + "\n" + clock,
    ]
    return [{"input.csv": text} for text in texts]


def cev_samples():
    stored = "RID =A TID =B\nCTR = 600 PTR = 2000\nZ1MAG = 12 Z1ANG = 85 Z0MAG = 36 Z0ANG = 78 LL = 100"
    texts = [cev_text(settings=stored), cev_text(fault()[::8], 4, units=False), cev_text(primary=False, bits_every=8)]
    return [{"input.cev": text} for text in texts]


def check_record(path):
    record, settings = read_record(path), line()
    try:
        mapping.choose(record, {}, "channels", [])
    except ChannelQuestion as question:  # the advice must be settings that load
        settings = line(channels=question.likeliest())
    shown = inspect(record, None, {}, "channels")
    assert as_text(shown) and json.dumps(shown, allow_nan=False)
    if shown["problem"] is None:
        path.with_name("made.toml").write_text(settings_text(record)[0], "utf-8")
        try:
            assert read_toml(path.with_name("made.toml"))["system"]
        except InputError as problem:
            raise AssertionError("init wrote a file that is not TOML") from problem
    assert np.isfinite(load_waveforms(path, settings.settings, settings.channels).values).all()
    if zlib.crc32(path.read_bytes()) % 4 == 0:  # a replay costs as much as many readings
        summary = replay(path, settings).summary
        assert describe(summary) and json.dumps(summary, allow_nan=False)


def settings_samples():
    every = re.sub(r"(?m)^#(?=[\w\[])", "", TEMPLATE.read_text("utf-8"))
    spelt = """[system]\nfrequency_hz = 50\nvoltage_kv = 220\nvt_ratio = "220000/110"\nct_ratio = "600/1"\n"""
    line_forms = """[line]\nunit = "mi"\ntowers = { T1 = 0, T2 = 30 }\n[[line.sections]]\nlength = 62\nname = "one"
z1_secondary_ohm = { magnitude = 12, angle_deg = 85 }\nk0 = [0.66, -0.1]\nc1_nf_per_km = 9
[channels]\nia = ["IA", 5, "-IB"]\nib = 5\nic = "IC"\nrate_hz = 1600\nvalues = "primary"\ncurrent_unit = "A"\n"""
    texts = [LINE_TOML, re.sub("(?m)^ *#.*\n| +#.*", "", every), spelt, spelt + line_forms]
    return [{"input.toml": text} for text in texts]


def check_settings(path):
    settings = load_settings(path, needs_line=False)
    hz, kv = settings.settings.frequency_hz, settings.settings["system.voltage_kv"]
    form = {"stem": "input", "rates": ["1", f"{32 * hz},208"], "names": ("UL1", "UL2", "UL3", *NAMES[3:])}
    summary = replay(comtrade(path.parent, fault()[48:] * kv / 220, **form), settings).summary
    assert describe(summary) and json.dumps(summary, allow_nan=False)


def plan_samples():
    texts = [(EXAMPLES / "plans" / f"{name}.toml").read_text("utf-8") for name in ("commissioning", "type-test")]
    return [{"input.toml": re.sub("(?m)^ *#.*\n", "", text)} for text in texts]


def check_plan(path):
    assert load_plan(path).checks


def rio_samples():
    zones = [{}, {"zone1": {"shape": "polygon"}, "zone2": {"shape": "polygon"}, "zone4": {"enabled": True}}]
    with tempfile.TemporaryDirectory() as folder:
        for number, tables in enumerate(zones):
            write_rio(line(**tables).settings, Path(folder, f"{number}.rio"))
        return [{"input.rio": path.read_bytes()} for path in sorted(Path(folder).iterdir())]


def check_rio(path):
    assert json.dumps(read_rio(path), allow_nan=False)


def make_console_lines(chance, folder):
    """Ctrl-C and backspace are left out: on an empty line, they rightly get no reply."""
    sound = [
        "set zone1.reach_pu 0.7",
        "set line.z1_ohm [4, 50]",
        "record 1 0",
        "harmonics 1 ia 0",
        "clock 1700000000000",
    ]
    sound += ["inject start", "inject data " + "AAAA" * 16, "inject stop", "event 1", "erase 1", "reset", "resume"]
    sound += ['calibration {"version":1,"gain":[1,1,1,1,1,1],"offset":[0,0,0,0,0,0],"angle_deg":[0,0,0,0,0,0]}']
    lines = []
    for _ in range(CONSOLE_LINES):
        words = " ".join([chance.choice(WORDS[:17]), *chance.choices(WORDS, k=chance.randrange(4))])
        text = chance.choice([words, chance.choice(sound)]).encode()
        text = chance.choice([text, damaged(text, chance), damaged(text, chance)])
        lines.append(text.translate(None, b"\r\n\x03\x08\x7f")[:2000] or b"help")
    (folder / "input.txt").write_bytes(b"\n".join(lines))
    return folder / "input.txt"


def check_console(path):
    """Each line gets one reply, and leaves the service whole."""
    (path.parent / "flash").mkdir()
    (path.parent / "flash" / "settings.json").write_text(json.dumps(fake_board.TABLES))
    refused = 0
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(path.parent / "flash")
        try:
            board = fake_board.FakeBoard(patch).boot()
            board.fault(then_s=0.15)
            for text in path.read_bytes().split(b"\n"):
                board.write(text + b"\n")
                try:
                    board.run(1, lambda: not board.sent)
                except fake_board.Restart as restart:
                    assert str(restart) == "reset", text
                    board.boot()
                (reply,) = replies(board)
                assert reply["ok"] or reply["error"], text
                assert board.service.service_errors == 0, (text, board.service.problem)
                refused += not reply["ok"]
        finally:
            fake_board.forget_service()
    return refused


@cache
def _link_clocks():
    rack = LinkedRack()
    return rack.stamp, rack.relay.sample_number


def make_link_frames(chance, folder):
    """A line of hexadecimal for each turn. Sound frames carry spoilt telegrams, some under a fresh checksum."""
    (stamp, sample), turns, data = _link_clocks(), [], b""
    spoilt_share = chance.choice((0, 0.02, 0.5))
    for turn in range(1, LINK_FRAMES + 1):
        if turn % 17 == 1:
            data = telegram.encode(telegram.LIVE, stamp + chance.randrange(200), Measurement(PHASORS, PHASORS))
            body = bytearray(data[:-4])
            for _ in range(chance.randrange(6)):
                body[chance.randrange(len(body))] = chance.choice((0, 1, 0x7F, 0x80, 0xFF, chance.randrange(256)))
            data = sealed(body)
        piece = (turn - 1) % 17
        sent = frame(stamp + 4 * turn, sample + 4 * turn - 8, chance.random() < 0.5, piece, data[8 * piece :][:8])
        if chance.random() < spoilt_share:
            wild = frame(
                *(chance.getrandbits(bits) for bits in (16, 16, 1, 8)), chance.randbytes(8), chance.getrandbits(8)
            )
            sent = chance.choice([wild, damaged(sent, chance)[:96]])
        turns.append(sent.hex())
    (folder / "input.txt").write_text("\n".join(turns))
    return folder / "input.txt"


def check_link(path):
    """No exception, while the relay sees a fault beyond the line and so works on what arrives."""
    turns, rack = iter(path.read_text().split("\n")), LinkedRack()
    received = rack.link.status()["received"]
    rack.far = lambda _: bytes.fromhex(next(turns, ""))
    status = rack.play(state("AG", 1), 4 * LINK_FRAMES / 1600).link.status()
    assert json.dumps(status, allow_nan=False)
    return LINK_FRAMES - (status["received"] - received)


TARGETS = {
    "comtrade": Target(one_of(comtrade_samples), check_record),
    "csv": Target(one_of(csv_samples), check_record),
    "cev": Target(one_of(cev_samples), check_record),
    "settings": Target(one_of(settings_samples), check_settings),
    "plan": Target(one_of(plan_samples), check_plan),
    "rio": Target(one_of(rio_samples), check_rio),
    "console": Target(make_console_lines, check_console, CONSOLE_LINES),
    "link": Target(make_link_frames, check_link, LINK_FRAMES),
}
