"""COMTRADE and CFF as recorders write them, against the waveform that was saved."""

import base64
import json
import struct
from datetime import datetime

import numpy as np
import pytest

from host_tests.helpers.record_files import (
    CT,
    LINE_TOML,
    NAMES,
    RATE_HZ,
    TIMES,
    VT,
    cff_bytes,
    comtrade,
    comtrade_parts,
    fault,
    load,
    relay21,
    save_pair,
    steady,
    worst_error,
)
from relay21_host.errors import InputError
from relay21_host.records import read_record

EXACT = 1e-4  # of the peak: three counts of the file's 16 bits
SECONDARY = fault() / [VT, VT, VT, CT, CT, CT]


def assert_clean(path, **channels):
    waveforms = load(path, **channels)
    assert worst_error(waveforms) < EXACT
    assert (len(waveforms.values), waveforms.warnings) == (len(TIMES), [])
    assert waveforms.rate_hz == pytest.approx(RATE_HZ, rel=1e-5)


@pytest.mark.parametrize("revision", ["", "1997", "1999", "2000", "2001", "2013"])
@pytest.mark.parametrize("kind", ["ASCII", "binary", "BINARY32", "Float32"])
def test_every_revision_and_data_type(tmp_path, kind, revision):
    assert_clean(comtrade(tmp_path, kind=kind, revision=revision))


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
@pytest.mark.parametrize(
    "form",
    [
        {"first_number": 0},
        {"status": 0},
        {"status": 17},
        {"frequency": "0"},
        {"frequency": ""},
        {"stamps": TIMES * 0},
        {"stamps": TIMES * 1e6 % 65536},
        {"stamps": TIMES * 1e3},
        {"rates": ["0", "0,256"]},
        {"rates": ["1", "0,256"]},
        {"rates": ["0", "0,256"], "revision": "1997", "multiplier": 0.25, "stamps": TIMES * 4e6},
        {"rates": ["0", "0,256"], "revision": "2013", "date": "14/03/2026,09:30:00.000000000", "stamps": TIMES * 1e9},
        {"rates": ["0", "0,256"], "stamps": TIMES * 1e6 + 40000},
        {"rates": ["3", "1600,100", "50,100", "1600,256"]},
        {"rates": ["2", "1600,256", "0,0"]},
        {"names": ("VA, bus 1", "VB, bus 1", "VC, bus 1", *NAMES[3:])},
        {"ratios": [",,P"] * 6},
        {"ratios": ["0,0,p"] * 6},
        {"station": "North, bay 2"},
        {"date": "00/00/0000,00:00:00"},
        {"date": ","},
    ],
    ids=str,
)
def test_odd_configurations(tmp_path, kind, form):
    assert_clean(comtrade(tmp_path, kind=kind, **form))


@pytest.mark.parametrize(
    "revision, date, start",
    [
        ("1999", "04/03/2026,09:30:00.25", datetime(2026, 3, 4, 9, 30, 0, 250000)),
        ("", "03/04/11,09:30:00", datetime(2011, 3, 4, 9, 30)),
        ("2013", "2026-03-04,09:30:00.000001999", datetime(2026, 3, 4, 9, 30, 0, 1)),
        ("1999", "03/24/2026,9:30:00.0", datetime(2026, 3, 24, 9, 30)),
        ("1999", "31/02/2026,09:30:00.0", None),
    ],
)
def test_dates(tmp_path, revision, date, start):
    assert read_record(comtrade(tmp_path, revision=revision, date=date)).start == start


@pytest.mark.parametrize(
    "encoding, station, names, units",
    [
        ("gbk", "变电站", [f"母线{p}相电压" for p in "ABC"] + [f"保护电流{p}相" for p in "ABC"], "VVVAAA"),
        ("cp1251", "Подстанция", ["Ua", "Uв", "Uc", "Ia", "Iв", "Ic"], "ВВВААА"),
        ("cp1251", "PS", ["Ua", "Uв", "Uc", "Ia", "Iв", "Ic"], "VVVAAA"),
        ("cp1251", "PS", NAMES, ["В/кВ"] * 3 + ["А"] * 3),
        ("cp866", "Подстанция", ["Ua ТН", "Ub ТН", "Uc ТН", "Ia ВЛ", "Ib ВЛ", "Ic ВЛ"], "ВВВААА"),
        ("latin-1", "Subestação São João", [f"Tensão {p}" for p in "ABC"] + list(NAMES[3:]), "VVVAAA"),
        ("utf-8-sig", "Süd", NAMES, ["volt"] * 3 + ["Amps"] * 3),
        ("utf-16", "Süd", NAMES, ["Volts"] * 3 + ["ampere"] * 3),
    ],
)
def test_encodings(tmp_path, encoding, station, names, units):
    path = comtrade(tmp_path, encoding=encoding, station=station, names=names, units=units)
    path.with_suffix(".hdr").write_bytes(b"\xff\x81\x00 in no encoding")
    assert_clean(path)
    record = read_record(path)
    assert (record.station, record.device) == (station, "DFR")
    assert [channel.name for channel in record.channels] == list(names)


def test_the_encoding_can_be_given(tmp_path):
    path = comtrade(tmp_path, encoding="cp932", station="変電所")
    assert read_record(path, "cp932").station.startswith("変電所")
    with pytest.raises(InputError, match="is not an encoding"):
        read_record(path, "klingon")


@pytest.mark.parametrize(
    "values, units, ratios, warning",
    [
        (fault() / 1000, ["KV"] * 3 + ["kA"] * 3, None, None),
        (SECONDARY, "VVVAAA", ["220000,110,S"] * 3 + ["600,1,S"] * 3, None),
        (SECONDARY * 1000, ["mV"] * 3 + ["mA"] * 3, ["2000,1,s"] * 3 + ["3000,5,s"] * 3, None),
        (fault() / [1, 1, 1, CT, CT, CT], "VVVAAA", ["2000,1,P"] * 3 + ["600,1,S"] * 3, None),
        (SECONDARY, "VVVAAA", ["0,0,S"] * 6, None),
        (fault() / 1000, ["kV"] * 3 + ["kA"] * 3, ["1,1,S"] * 6, None),
        (SECONDARY, "VVVAAA", ["220,110,S"] * 3 + ["600,1,S"] * 3, "only as secondary"),
        (SECONDARY, "VVVAAA", ["220,110,S"] * 3 + ["0.6,1,S"] * 3, "only as secondary"),
        (SECONDARY, "VVVAAA", ["1,1,S"] * 6, "only as secondary"),
        (SECONDARY, "VVVAAA", ["1,1,"] * 6, "only as secondary"),
        (fault(), "VVVAAA", ["2000,1,S"] * 3 + ["600,1,S"] * 3, "taken as primary"),
        (fault() / [1, 1, 1, CT, CT, CT], "VVVAAA", ["1,1,P"] * 3 + ["1,1,S"] * 3, "ct_ratio"),
        (fault() / [1, 1, 1, 300, 300, 300], "VVVAAA", ["1,1,P"] * 3 + ["300,1,S"] * 3, "record's was used"),
    ],
)
def test_scaling(tmp_path, values, units, ratios, warning):
    waveforms = load(comtrade(tmp_path, values, units=units, ratios=ratios))
    assert worst_error(waveforms) < EXACT
    assert warning in " ".join(waveforms.warnings) if warning else waveforms.warnings == []


def test_the_settings_can_overrule_the_files_ratios_and_units(tmp_path):
    assert_clean(comtrade(tmp_path, SECONDARY, ratios=["2000,1,S"] * 3 + ["5,1,S"] * 3), values="secondary")
    path = comtrade(tmp_path, fault() / 1000, units=["pu"] * 6)
    with pytest.raises(InputError, match="set voltage_unit"):
        load(path)
    assert_clean(path, voltage_unit="kV", current_unit="kA")


def test_a_name_cut_in_the_middle_of_a_letter_spoils_no_other(tmp_path):
    path = comtrade(tmp_path, station="Подстанция")
    path.write_bytes(path.read_bytes().replace("я".encode(), "я".encode()[:1]))
    assert read_record(path).station.startswith("Подстанци")


def test_skew_is_removed(tmp_path):
    skews_us = [0, 50, 100, 261, 500, 841]
    values = np.column_stack([fault(TIMES + skew * 1e-6)[:, at] for at, skew in enumerate(skews_us)])
    assert worst_error(load(comtrade(tmp_path, values, skews_us=skews_us))) < 3e-3  # the first sample is extrapolated


def test_a_change_of_rate(tmp_path):
    times = np.concatenate([np.arange(400) / 3200, 399 / 3200 + np.arange(1, 41) / 800])
    waveforms = load(comtrade(tmp_path, fault(times), rates=["2", "3200,400", "800,440"], stamps=times * 1e6))
    assert waveforms.rate_hz == 3200 and len(waveforms.values) == 560 and worst_error(waveforms) < 1e-3


def test_the_fault_is_taken_from_its_own_segment(tmp_path):
    times = np.concatenate([TIMES[:160], 0.1 + np.arange(20) / 50, 17 + TIMES])
    values = np.concatenate([steady(times[:180]), fault()])
    waveforms = load(comtrade(tmp_path, values, rates=["3", "1600,160", "50,180", "1600,436"], stamps=times * 1e6))
    assert waveforms.offset_s == pytest.approx(17) and "Only 17000 to" in waveforms.warnings[0]
    assert np.abs(waveforms.values - fault()).max() < 10


def test_a_long_tail_of_rms_values_is_left_out(tmp_path):
    times = np.concatenate([TIMES, TIMES[-1] + np.arange(1, 4001) / 50])
    values = np.concatenate([fault(), np.tile(fault().std(axis=0), (4000, 1))])
    waveforms = load(comtrade(tmp_path, values, rates=["2", "1600,256", "50,4256"], stamps=times * 1e6))
    assert len(waveforms.values) == 256 and worst_error(waveforms) < EXACT


def test_uneven_stamps_of_a_relay_that_tracks_the_frequency(tmp_path):
    times = np.cumsum(np.linspace(0.98, 1.02, 256)) / RATE_HZ - 0.98 / RATE_HZ
    assert worst_error(load(comtrade(tmp_path, fault(times), rates=["0", "0,256"], stamps=times * 1e6))) < 1e-3


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_too_few_and_too_many_rows(tmp_path, kind):
    lines, rows = comtrade_parts(kind=kind)
    short = load(save_pair(tmp_path, lines, [*rows[:200], rows[200][:9]]))
    assert len(short.values) == 200 and worst_error(short) < EXACT and "cut short" in " ".join(short.warnings)
    long = load(comtrade(tmp_path, kind=kind, rates=["1", "1600,250"]))
    assert len(long.values) == 256 and "where 250 are declared" in long.warnings[0]


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
@pytest.mark.parametrize("padding", [b"\x1a", b"\x1a" * 128, b"\0" * 100])
def test_padding(tmp_path, kind, padding):
    lines, rows = comtrade_parts(kind=kind)
    path = save_pair(tmp_path, lines, [*rows, padding])
    path.write_bytes(path.read_bytes() + padding)
    assert_clean(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda row: row + b"\r\n",
        lambda row: row.replace(b",", b",   "),
        lambda row: row.replace(b"\r\n", b",\n"),
        lambda row: row.replace(b"\r\n", b"\r"),
        lambda row: row.replace(b",", b".0,"),
        lambda row: row.replace(b",", b"\t"),
        lambda row: row.replace(b"-", "−".encode()),
        lambda row: b"sep=,\r\nExport,,,,,,,,,,\r\n,,,,\r\n" * row.startswith(b"1,") + row,
        lambda row: row.replace(b",", b";"),
        lambda row: row.replace(b",", b"  "),
        lambda row: b'"' + row.strip().replace(b",", b'","') + b'"\n',
        lambda row: row + b",,,,,,,,,,\r\n" * row.startswith(b"256,"),
        lambda row: b"%s,,%s" % tuple(row.split(b",", 2)[::2]),
    ],
)
def test_ascii_rows_as_other_programs_save_them(tmp_path, change):
    lines, rows = comtrade_parts(kind="ASCII")
    assert_clean(save_pair(tmp_path, lines, map(change, rows)))


@pytest.mark.parametrize(
    "kind, revision, marker",
    [
        ("ASCII", "1999", b"99999"),
        ("ASCII", "1999", b" 99999"),
        ("ASCII", "", b"999999"),
        ("ASCII", "2013", b""),
        ("BINARY", "1999", struct.pack("<h", -(2**15))),
        ("BINARY32", "2013", struct.pack("<i", -(2**31))),
        ("FLOAT32", "2013", struct.pack("<f", -3.4028235e38)),
    ],
)
def test_a_missing_value_is_filled_in(tmp_path, kind, revision, marker):
    lines, rows = comtrade_parts(kind=kind, revision=revision)
    if kind == "ASCII":
        number, stamp, _, rest = rows[50].split(b",", 3)
        rows[50] = b",".join([number, stamp, marker, rest])
    else:
        rows[50] = rows[50][:8] + marker + rows[50][8 + len(marker) :]
    waveforms = load(save_pair(tmp_path, lines, rows))
    assert worst_error(waveforms) < 1e-3 and "Missing values in 1 of" in waveforms.warnings[0]


def test_gaps_in_a_channel_that_is_not_used_do_no_harm(tmp_path):
    values = np.column_stack([fault(), np.ones(256)])
    lines, rows = comtrade_parts(values, kind="ASCII", names=(*NAMES, "spare"), units="VVVAAAV", status=0)
    assert_clean(save_pair(tmp_path, lines, [row.replace(b",32000\r", b",99999\r") for row in rows]))


def test_minus_one_is_data_in_a_1991_binary_file(tmp_path):
    lines, rows = comtrade_parts(revision="")
    rows[0] = rows[0][:8] + struct.pack("<h", -1) + rows[0][10:]
    record = read_record(save_pair(tmp_path, lines, rows))
    assert record.values(record.channels[0])[0] == -record.channels[0].gain


def test_either_file_in_either_case_names_the_record(tmp_path):
    path = comtrade(tmp_path)
    path.with_suffix(".dat").rename(tmp_path / "FAULT.DAT")
    assert_clean(path)
    assert_clean(tmp_path / "FAULT.DAT")


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "FLOAT32"])
@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_cff(tmp_path, kind, mark):
    (tmp_path / "one.CFF").write_bytes(mark + cff_bytes(kind) + b"\r\n")
    assert_clean(tmp_path / "one.CFF")


def test_base64_cff_is_refused(tmp_path):
    head, _, data = cff_bytes("BINARY").rpartition(b" ---\r\n")
    (tmp_path / "one.cff").write_bytes(head + b" ---\r\n" + base64.encodebytes(data))
    with pytest.raises(InputError, match="base64"):
        read_record(tmp_path / "one.cff")


def test_refusals_name_the_cause(tmp_path):
    lines, rows = comtrade_parts()
    with pytest.raises(InputError, match="line 4: analog channel 2 needs 10 or 13 fields and has 6"):
        load(save_pair(tmp_path, [*lines[:3], "2,VB,,,V,1", *lines[4:]], rows))
    with pytest.raises(InputError, match="belongs to another configuration"):
        load(save_pair(tmp_path, lines, comtrade_parts(kind="BINARY32")[1]))
    with pytest.raises(InputError, match="too few for a 50 Hz waveform"):
        load(comtrade(tmp_path, rates=["1", "50,256"]))
    with pytest.raises(InputError, match="RMS or phasor values"):
        load(comtrade(tmp_path, np.full((256, 6), 127e3) + fault() / 1e3))
    with pytest.raises(InputError, match="Set frequency_hz = 60"):
        load(comtrade(tmp_path, rates=["1", "1920,256"]))
    with pytest.raises(InputError, match="the voltage is 1.* kV between phases, but voltage_kv is 220"):
        load(comtrade(tmp_path, fault() / 20))
    (tmp_path / "fault.dat").unlink()
    with pytest.raises(InputError, match="no fault.dat beside it"):
        load(tmp_path / "fault.cfg")


def test_inspect_shows_channels_rates_scaling_and_repairs(tmp_path, capsys):
    ratios = ["2000,1,S"] * 3 + ["600,1,S"] * 3
    path = comtrade(tmp_path, SECONDARY, ratios=ratios, rates=["1", "1600,300"], skews_us=range(6))
    (tmp_path / "line.toml").write_text(LINE_TOML)
    status, text, _ = relay21(capsys, "inspect", path, "--settings", tmp_path / "line.toml")
    assert status == 0
    for words in ("at 1600 Hz", "50 Hz measured", "IA  (A, secondary x 600 from the record)", "cut short", "skew"):
        assert words in text
    found = json.loads(relay21(capsys, "inspect", path, "--json")[1])
    assert (found["version"], found["samples"], found["inputs"]["vb"]["channel"]) == (1, 256, "VB")
    assert found["channels"][3]["peak"] == pytest.approx(np.abs(SECONDARY[:, 3]).max())


def test_inspect_shows_a_record_that_cannot_be_replayed(tmp_path, capsys):
    status, text, _ = relay21(capsys, "inspect", comtrade(tmp_path, names=("one", "two", "six", *NAMES[3:])))
    assert status == 0 and "To replay it" in text and "va = 1" in text
