"""`relay21 learn`, on records of a line whose true constants are known."""

import json

import numpy as np
import pytest

from host_tests.helpers.as_built import save_ends, waveform
from host_tests.helpers.exact_network import Grid, Section, polar
from host_tests.helpers.record_files import TABLES, Z0, Z1, relay21
from relay21_host.settings_file import load_settings, write_settings

FAR_GAINS = np.array([1.01, 1, 1, polar(1.03, 1), 1, 0.98])


def grid(km=100):
    return Grid((Section(km, Z1 / 100, Z0 / 100, 0.01, 0.007),), kv=220, sources=(2 + 30j, 3 + 40j), load_deg=15)


def records(folder, faults=(), line=None):
    line = line or grid()
    ends = zip(line.solve(), line.solve(faults), (1, FAR_GAINS), strict=True)
    values = [waveform(before * gains, during * gains) for before, during, gains in ends]
    return save_ends(folder, [one[: None if faults else 7 * 32] for one in values])


@pytest.fixture
def learn(tmp_path, capsys):
    """The set X0 is 20 % too high. Returns the exit status, and the values by name or else the message."""
    wrong = {"z0_ohm": [Z0.real, 1.2 * Z0.imag], "c1_uf": 1.0, "c0_uf": 0.7, "towers": [["T7", 35.0]]}
    write_settings(tmp_path / "line.toml", TABLES | {"line": TABLES["line"] | wrong, "remote": {"ct_ratio": 600}})

    def run(*pairs, out="learned.toml", form=("--json",)):
        words = [word for pair in pairs for word in ("--pair", *pair)]
        status, text, error = relay21(
            capsys, "learn", "--settings", tmp_path / "line.toml", *words, "--out", tmp_path / out, *form
        )
        assert status == 0 or not (tmp_path / "learned.toml").exists()
        return status, error or ({value["name"]: value for value in json.loads(text)["values"]} if form else text)

    return run


def test_an_external_fault_gives_x0_and_the_mismatch(tmp_path, learn):
    before = (tmp_path / "line.toml").read_bytes()
    status, values = learn(records(tmp_path / "a", [("AG", 1, 2)]))
    learned = load_settings(tmp_path / "learned.toml").settings
    assert status == 0 and (tmp_path / "line.toml").read_bytes() == before
    assert [learned["line.z0_ohm"].imag, values["x0"]["new"]] == pytest.approx([Z0.imag] * 2, rel=0.02)
    assert learned["tolerances.x0_pct"] < 8 and learned["tolerances.ct_match_pct"] < 2
    (a_pct, a_deg), (_, b_deg), (c_pct, _) = learned["mismatch.ct"]
    assert (a_pct, a_deg - b_deg, c_pct) == pytest.approx((3, 1, -2), abs=0.4)
    assert "[remote]" in (tmp_path / "learned.toml").read_text()


def test_load_alone_leaves_the_zero_sequence_as_it_was(tmp_path, learn):
    status, text = learn(records(tmp_path / "a"), form=())
    learned = load_settings(tmp_path / "learned.toml").settings
    assert status == 0 and "Kept     X0" in text and "Moved    VT mismatch" in text
    assert [percent for percent, _ in learned["mismatch.vt"]] == pytest.approx([1, 0, 0], abs=0.2)
    assert learned["line.z0_ohm"] == pytest.approx(complex(Z0.real, 1.2 * Z0.imag))
    assert learned["tolerances.x0_pct"] == 20


@pytest.mark.parametrize("place", [(), ("35",), ("tower=T7",)])
def test_a_fault_on_the_line_gives_x0(tmp_path, learn, place):
    _, values = learn([*records(tmp_path / "a", [("AG", 0.35, 2)]), *place])
    assert values["x0"]["new"] == pytest.approx(Z0.imag, rel=0.04)


def test_bad_input_is_refused_by_name(tmp_path, learn):
    one, other = records(tmp_path / "a", [("AG", 0.35, 2)]), records(tmp_path / "b", [("BC", 0.8, 2)])
    for pairs, words in [
        ([[one[0], other[1]]], f"{one[0]} and {other[1]}: these records do not match"),
        ([[one[0], records(tmp_path / "c")[1]]], "Only one of them holds a fault"),
        ([one, records(tmp_path / "d", [("AG", 1, 2)], grid(55))], "remote.cfg: these records do not seem to be of"),
        ([one, one], "given twice"),
        ([[*one, "65"]], "far from the 65 km"),
        ([[*one, "350"]], "is no place on the line"),
        ([one[:1]], "give the local record, the remote one"),
    ]:
        status, message = learn(*pairs)
        assert status == 2 and words in message
    assert "left as it is" in learn(one, out="line.toml")[1]


def test_what_is_doubtful_in_a_record_is_said(tmp_path, learn):
    local, remote = records(tmp_path / "a")
    data = remote.with_suffix(".dat")
    data.write_bytes(data.read_bytes()[: data.stat().st_size * 9 // 10])
    status, text = learn([local, remote], form=())
    assert status == 0 and "remote.cfg: The data file is cut short" in " ".join(text.split())
