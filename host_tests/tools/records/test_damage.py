"""Records that are too large, that lie about their size, or that are damaged."""

import json
import time
import tracemalloc

import numpy as np
import pytest

from host_tests.helpers.record_files import (
    LINE_TOML,
    NAMES,
    comtrade,
    comtrade_parts,
    csv_rows,
    fault,
    line,
    load,
    relay21,
    save_pair,
    worst_error,
)
from relay21_host.errors import InputError
from relay21_host.records import read_record
from relay21_host.records.samples import MAX_BYTES, MAX_SAMPLES, MAX_SECONDS

HEADING = b"time,VA,VB,VC,IA,IB,IC\n"


def cheaply(action):
    """What `action` returns, having taken under 10 MB and one second."""
    tracemalloc.start()
    started = time.process_time()
    try:
        return action()
    finally:
        seconds, peak = time.process_time() - started, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 10e6 and seconds < 1


def test_the_limit_is_above_ten_minutes_at_15_khz():
    assert MAX_SAMPLES > 600 * 15360 and MAX_SECONDS > 600


@pytest.mark.parametrize("rate_hz, rows, limit", [(15360, MAX_SAMPLES + 1, "samples"), (1000, 1_300_000, "seconds")])
def test_a_long_binary_record_is_refused_unread(tmp_path, rate_hz, rows, limit):
    path = comtrade(tmp_path, rates=["1", f"{rate_hz},{rows}"], status=0)
    with path.with_suffix(".dat").open("wb") as file:
        file.truncate(20 * rows)
    with pytest.raises(InputError, match=f"over the limit of [0-9,]+ {limit}"):
        cheaply(lambda: read_record(path))


@pytest.mark.parametrize("name", ["fault.dat", "fault.csv"])
def test_a_long_text_record_is_refused_unparsed(tmp_path, name):
    comtrade(tmp_path, kind="ASCII")
    (tmp_path / name).write_bytes(b"1\n" * (MAX_SAMPLES + 1000))
    with pytest.raises(InputError, match="over the limit of 12,000,000 samples"):
        cheaply(lambda: read_record(tmp_path / name))


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_a_header_that_claims_a_billion_samples_costs_nothing(tmp_path, kind):
    path = comtrade(tmp_path, kind=kind, rates=["1", "1600,1000000000"])
    waveforms = cheaply(lambda: load(path))
    assert len(waveforms.values) == 256 and "where 1000000000 are declared" in waveforms.warnings[0]


def test_a_header_that_claims_a_million_channels_costs_nothing(tmp_path):
    lines, rows = comtrade_parts()
    path = save_pair(tmp_path, [lines[0], "1999998,999999A,999999D", *lines[2:]], rows)
    with pytest.raises(InputError, match="line 9"):
        cheaply(lambda: load(path))


def test_a_huge_file_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("relay21_host.records.samples.MAX_BYTES", MAX_BYTES // 100)
    with (tmp_path / "one.cff").open("wb") as file:
        file.truncate(MAX_BYTES // 100 + 1)
    with pytest.raises(InputError, match="over the limit of 20 MB"):
        cheaply(lambda: read_record(tmp_path / "one.cff"))


@pytest.mark.parametrize(
    "name", ["gone.cfg", "folder.cfg", "empty.cfg", "empty.cff", "empty.csv", "a.xlsx", "line.toml"]
)
def test_what_is_no_record_gets_a_message_and_status_2(tmp_path, capsys, name):
    (tmp_path / "folder.cfg").mkdir()
    (tmp_path / "line.toml").write_text(LINE_TOML)
    for empty in ("empty.cfg", "empty.cff", "empty.csv", "a.xlsx"):
        (tmp_path / empty).touch()
    for words in (["inspect"], ["replay", "--settings", tmp_path / "line.toml"]):
        status, output, error = relay21(capsys, *words, tmp_path / name)
        assert (status, output) == (2, "") and error.startswith(f"relay21: {tmp_path / name}: ")


def with_a_spare(**form):
    values = np.column_stack([fault(), np.ones(256)])
    return comtrade_parts(values, names=(*NAMES, "SPARE"), units="VVVAAAA", **form)


@pytest.mark.parametrize(
    "tail", ["inf,inf,0,0,1,1,1,S", "1,NaN,0,0,1,1,1,P", ",,,,,,,", "1,0,x,0,1,1,1,P", "1,0", "1,5,0,0,0,0,1,1,1,P"]
)
def test_a_damaged_line_in_the_configuration_blocks_only_its_own_channel(tmp_path, capsys, tail):
    lines, rows = with_a_spare()
    path = save_pair(tmp_path, [*lines[:8], "7,SPARE,,,A," + tail, *lines[9:]], rows)
    assert worst_error(load(path)) < 1e-4 and load(path).warnings == []
    shown = json.loads(relay21(capsys, "inspect", path, "--json")[1], parse_constant=pytest.fail)
    assert shown["problem"] is None and "Channel 7 is damaged" in shown["repairs"][0]
    with pytest.raises(InputError, match="line 9"):
        load(path, ia=7, ib=5, ic=6)


@pytest.mark.parametrize("cell", [b"1.#INF", b"*****", b"-nan(ind)", b"OVER"])
def test_text_among_the_samples_blocks_only_its_own_channel(tmp_path, cell):
    lines, rows = with_a_spare(kind="ASCII")
    rows[40] = rows[40].replace(b",32000,0,0,0", b",%s,%s,0,0" % (cell, cell))
    table = [
        row + (cell if at == 40 else b"1") for at, row in enumerate(csv_rows().encode().replace(b"\n", b",\n").split())
    ]
    (tmp_path / "fault.csv").write_bytes(HEADING.replace(b"\n", b",SPARE [A]\n") + b"\n".join(table))
    for path, place in ((save_pair(tmp_path, lines, rows), "row 41"), (tmp_path / "fault.csv", "line 42")):
        assert worst_error(load(path)) < 1e-4 and load(path).warnings == []
        with pytest.raises(InputError, match=place):
            load(path, ia=7, ib=5, ic=6)


def test_an_endless_name_is_cut_short_in_the_message():
    with pytest.raises(InputError, match=r"system\.v{73}\.\.\. is not a setting"):
        line(system={"v" * 9000: 1})
