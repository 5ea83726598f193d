"""Replays with no [line], and `relay21 init --from`."""

import json
import tomllib

import numpy as np
import pytest

from host_tests.helpers.record_files import (
    INCEPTION_S,
    LINE_TOML,
    NAMES,
    RATE_HZ,
    RATIOS,
    Z0,
    Z1,
    answer,
    cev_text,
    comtrade,
    fault,
    line,
    relay21,
)
from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.errors import InputError
from relay21_host.replay import replay
from relay21_host.settings_file import load_settings


@pytest.fixture
def settings(tmp_path):
    (tmp_path / "system.toml").write_text(LINE_TOML.partition("[line]")[0] + "[zone1]\nreach_pu = 0.9\n")
    return tmp_path / "system.toml"


def test_the_answer_has_all_that_needs_no_line_and_nothing_else(tmp_path, capsys, settings):
    path = comtrade(tmp_path)
    found = json.loads(relay21(capsys, "replay", path, "--settings", settings, "--json")[1])
    assert (found["fault_type"], found["forward"]) == ("AG", True)
    assert found["inception_ms"] == pytest.approx(1000 * INCEPTION_S, abs=1)
    assert found["currents_a"]["a"] == pytest.approx(fault()[-64:, 3].std(), rel=2e-3)
    assert found["impedance_ohm"][1] == pytest.approx(16, rel=0.005)  # this line's X0 is 3 X1
    assert complex(*found["loop_ohm"]) == pytest.approx(0.4 * (2 * Z1 + Z0) / 3, rel=0.02)
    for one in (found, *found["events"]):
        assert (one["trip"], one["started"], one["estimates"]) == (False, [], {})
        assert [one[key] for key in "zone distance distance_pu unit takagi_q16 set_z1_ohm".split()] == [None] * 6
    text = relay21(capsys, "replay", path, "--settings", settings)[1]
    assert "not judged" in text and "if Z0 is 3 x Z1" in text and "no [line]" in text
    assert set(found) == set(answer(path))
    assert complex(*answer(path)["impedance_ohm"]) == pytest.approx(0.4 * Z1, rel=2e-3)


@pytest.mark.parametrize("behind", [False, True])
@pytest.mark.parametrize("kind, sir", [("BC", 1), ("CAG", 3), ("BG", 0.2), ("ABC", 1), ("ABC", 0.1)])
def test_type_direction_and_ohms(tmp_path, settings, kind, sir, behind):
    shot = Shot(kind, (0.1 if behind else 0.9) * Z1, 70, load_pu=0.4, sir=sir, behind=behind)
    values = Network(line().settings, shot).values(np.arange(-0.06, 0.14, 1 / RATE_HZ))
    [event] = replay(comtrade(tmp_path, values), settings).summary["events"]
    assert (event["fault_type"], event["forward"], event["trip"]) == (kind, not behind, False)
    if not behind:
        assert event["impedance_ohm"][1] == pytest.approx(36, rel=0.02)


def test_what_needs_a_line_refuses(tmp_path, settings):
    path = comtrade(tmp_path)
    with pytest.raises(InputError, match=r"\[line\] is missing"):
        replay(path, settings, remote=path)
    with pytest.raises(InputError, match=r"\[line\] is missing"):
        load_settings(settings)


def initialised(capsys, record):
    status, said, _ = relay21(capsys, "init", record.with_name("made.toml"), "--from", record)
    assert status == 0
    return record.with_name("made.toml"), tomllib.loads(record.with_name("made.toml").read_text("utf-8")), said


def test_init_takes_ratios_frequency_voltage_and_rotation(tmp_path, capsys):
    values = (fault() / RATIOS * 1.04)[:, [0, 2, 1, 3, 5, 4]]
    ratios = ["220000,110,S"] * 3 + ["3000,5,S"] * 3
    path = comtrade(tmp_path, values, ratios=ratios, rates=["1", "1920,256"], station='x"\t[line]')
    made, tables, said = initialised(capsys, path)
    system = {"frequency_hz": 60, "voltage_kv": 220, "vt_ratio": 2000, "ct_ratio": 600, "ct_secondary_a": 5}
    assert tables == {"version": 1, "system": system | {"phase_rotation": "ACB"}} and "Add [line]" in said
    assert replay(path, made).summary["fault_type"] == "AG"


def test_init_invents_no_ratio_for_secondary_values(tmp_path, capsys):
    path = comtrade(tmp_path, fault() / RATIOS, revision="")
    made, tables, said = initialised(capsys, path)
    assert set(tables["system"]) == {"frequency_hz", "phase_rotation"} and "Fill in voltage_kv, vt_ratio" in said
    with pytest.raises(InputError, match="is missing"):
        replay(path, made)


def test_init_chooses_channels_where_the_names_do_not(tmp_path, capsys):
    values = np.column_stack([fault() * [1, 1, 1, 0.6, 0.6, 0.6], 0.4 * fault()[:, 3:]])
    names = (*NAMES[:3], "IAW", "IBW", "ICW", "IAX", "IBX", "ICX")
    path = comtrade(tmp_path, values, names=names, units="VVVAAAAAA")
    made, tables, _ = initialised(capsys, path)
    assert tables["channels"]["ia"] == ["IAW", "IAX"]
    assert replay(path, made).summary["impedance_ohm"][1] == pytest.approx(16, rel=0.01)


def test_init_takes_the_line_from_an_sel_relays_settings(tmp_path, capsys):
    stored = "CTR = 600  PTR = 2000.00\nZ1MAG = 12.03  Z1ANG = 85.71  Z0MAG = 36.77  Z0ANG = 78.23\nLL = 100.00"
    (tmp_path / "event.cev").write_text(cev_text(settings=stored))
    made, _, _ = initialised(capsys, tmp_path / "event.cev")
    assert replay(tmp_path / "event.cev", made).summary["distance"] == pytest.approx(40, abs=0.1)
