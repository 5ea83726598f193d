"""RIO out and in. The files here are typed by hand, and the export is read by a few lines of its own."""

import cmath
import math
import random
import re
from pathlib import Path

import pytest

from host_tests.helpers.record_files import CT, LINE_TOML, VT, Z0, Z1, line, relay21
from relay21_host.characteristic import as_set
from relay21_host.errors import InputError
from relay21_host.rio import read_rio, write_rio
from relay21_host.settings_file import load_settings, settings_from_tables

DEVICE = "BEGIN DEVICE\nVNOM 110\nVPRIM-LL 220000\nINOM 5\nIPRIM 1000\nFNOM 50\nEND DEVICE\n"  # 10 primary ohms to one
LINE = "LINELENGTH 4\nLINEANGLE 80\nKL 0.7, 0\n"
OLDER = """BEGIN PROTECTIONDEVICE
RATING     100.000,  1.000,  50.000
LINEANGLE  45.000
RE/RL      2.000,  0.000
XE/XL      1.000,  0.000
BEGIN ZONE
  NAME   Z1
  TIME1  0.020
  TIMEM  0.020
  BEGIN      TRIPCHAR
    START  0, 0
    LINE  -2, 4
    LINE  10, 4
    LINE   5, -1
    CLOSE
  END TRIPCHAR
  BEGIN TRIPCHAR-EARTH
    START  0, 0
    LINE  -2, 4
    LINE  16, 4
    LINE  11, -1
    CLOSE
  END TRIPCHAR-EARTH
END ZONE
END PROTECTIONDEVICE
"""


def block(name, rows):
    return f"BEGIN {name}\n{rows}\nEND {name}\n"


def mho(reach, angle=80, more=""):
    return block("MHOSHAPE", f"ANGLE {angle}\nREACH {reach}\n{more}")


def zone(index, shape, delay_s=0, more="FAULTLOOP ALL"):
    return block("ZONE", f'INDEX {index}\nLABEL "Z{index}"\nTRIPTIME {delay_s}\n{more}\n{shape}')


def rio(*zones, line=LINE, device=DEVICE):
    return block("TESTOBJECT", device + block("DISTANCE", line + "".join(zones)))


def read(folder, text, encoding="utf-8"):
    (folder / "relay.rio").write_bytes(text.encode(encoding))
    return read_rio(folder / "relay.rio")


def values(text, key):
    return [[float(one) for one in re.findall(r"-?[\d.]+", row)] for row in re.findall(rf"(?m)^ *{key} (.*)", text)]


def test_the_export_is_in_secondary_ohms(tmp_path, capsys):
    settings, out = tmp_path / "line.toml", tmp_path / "line.rio"
    settings.write_text(LINE_TOML + "[zone4]\nenabled = true\n")
    assert relay21(capsys, "export", "rio", "--settings", settings, "--out", out, "--reach-tolerance", 3)[0] == 0
    text, ohm, angle, k0 = out.read_text("ascii"), abs(Z1) * CT / VT, math.degrees(cmath.phase(Z1)), (Z0 / Z1 - 1) / 3
    assert [one for (one,) in values(text, "REACH")[::2]] == pytest.approx([ohm * pu for pu in (0.8, 1.2, 2, 0.25)])
    assert [one for (one,) in values(text, "ANGLE")[::2]] == pytest.approx([angle] * 3 + [angle - 180])
    assert values(text, "TRIPTIME")[::2] == [[0], [0.3], [0.8], [1]]
    assert values(text, "KL")[0] == pytest.approx([abs(k0), math.degrees(cmath.phase(k0))])
    stated = {"LINELENGTH": ohm, "VNOM": 110, "VPRIM-LL": 220e3, "IPRIM": 600, "ZTOLREL": 3, "TTOLPLUS": 0.05}
    assert {key: values(text, key)[0][0] for key in stated} == pytest.approx(stated)
    assert relay21(capsys, "export", "rio", "--settings", settings, "--out", out)[0] == 0
    status, _, error = relay21(capsys, "export", "rio", "--settings", settings, "--out", settings)
    assert status == 2 and "left as it is" in error and settings.read_text().startswith("[system]")


def random_line(draw):
    z1 = cmath.rect(draw.uniform(20, 50), math.radians(draw.uniform(55, 89)))
    z0 = z1 * cmath.rect(draw.uniform(2, 4), math.radians(draw.uniform(-15, 0)))
    zones = {
        f"zone{number}": {
            "enabled": draw.random() < 0.8,
            "reach_pu": draw.uniform(0.05, 3),
            "delay_ms": draw.randrange(2000),
            "shape": draw.choice(["mho", "polygon"]),
            "resistance_ohm": draw.uniform(2, 200),
            "earth_resistance_ohm": draw.uniform(2, 200),
            "tilt_deg": draw.choice([0, 20, draw.uniform(0, 20)]),
        }
        for number in (1, 2, 3, 4)
    }
    ohms = {"z1_ohm": [z1.real, z1.imag], "z0_ohm": [z0.real, z0.imag], "unit": draw.choice(["km", "mi"])}
    ohms["length"] = z1.imag * (2.5 if ohms["unit"] == "km" else 1.5)
    return line(system={"ct_secondary_a": draw.choice([1, 5])}, line=ohms, **zones).settings


@pytest.mark.parametrize("seed", range(30))
def test_a_round_trip_keeps_every_setting_that_rio_holds(tmp_path, seed):
    before = random_line(random.Random(seed))
    write_rio(before, tmp_path / "line.rio")
    tables, warnings = read_rio(tmp_path / "line.rio")
    after = settings_from_tables(tables, Path("line.toml")).settings
    for name in (f"{table}.{key}" for table in tables for key in tables[table]):
        exact = isinstance(before[name], str | bool)
        assert after[name] == (before[name] if exact else pytest.approx(before[name], rel=1e-4, abs=1e-3)), name
    assert warnings == []


@pytest.mark.parametrize("seed", range(10))
def test_inside_an_exported_polygon_is_left_of_every_line(tmp_path, seed):
    settings = random_line(random.Random(seed))
    write_rio(settings, tmp_path / "line.rio")
    for text in (tmp_path / "line.rio").read_text().split("BEGIN ZONE")[1:]:
        number, lines = int(values(text, "INDEX")[0][0]), values(text, "LINE")
        shape = as_set(settings, number, "FAULTLOOP LN" in text)
        for turn in range(-85, 90, 10) if lines else ():
            angle = math.degrees(cmath.phase(shape.reach_ohm)) + turn
            edge = cmath.rect(shape.boundary_ohm(angle, 0j) * CT / VT, math.radians(angle + 180 * (number == 4)))
            for share in (0.999, 1.001):
                left = [((share * edge - complex(r, x)) / cmath.rect(1, math.radians(a))).imag > 0 for r, x, a in lines]
                assert all(left) == (share < 1)


@pytest.mark.parametrize(
    "line_rows, shape",
    [
        (LINE, mho(3.2)),
        (LINE, block("SHAPE", "ARCP 1.6, 80, 1.6, 0, 360, CCW, LEFT")),
        (LINE.replace("KL 0.7, 0", "Z0Z1 3.1, 0"), mho(3.2)),
        (LINE.replace("KL 0.7, 0", "RERL_XEXL 0.7, 0.7"), mho(3.2)),
        (LINE.replace("KL 0.7, 0", "RE/RL 0.7, 0\nXE/XL 0.7"), mho(3.2)),
        (LINE, block("TRIPCHAR", "START 0.277837, 1.575692\nARC 1.6, 0, 360, CCW")),
        (LINE, block("SHAPE", "REM a circle\nARCP 1.6, 80, 1.6, 0, 360, CCW, LEFT")),
        (LINE + "/* as it was:\nIMPPRIM YES\n*/\n", "/* now */ " + mho(3.2)),
        (LINE.replace("4", "40") + "IMPPRIM YES\n", mho(32)),
        (LINE.replace("4", "20") + "IMPCORR YES\n", mho(16)),
    ],
)
def test_each_way_to_say_the_same_relay(tmp_path, line_rows, shape):
    tables, warnings = read(tmp_path, rio(zone(1, shape), line=line_rows))
    z1 = cmath.rect(40, math.radians(80))
    assert [complex(*tables["line"][key]) for key in ("z1_ohm", "z0_ohm")] == pytest.approx([z1, 3.1 * z1], 1e-5)
    assert tables["zone1"] == {"enabled": True, "reach_pu": 0.8, "delay_ms": 0, "shape": "mho"}
    assert tables["zone2"] == {"enabled": False} and tables["system"]["ct_ratio"] == 200
    assert len(warnings) == 1 + ("IMPCORR" in line_rows) and "Correct line.length" in warnings[-1]


def test_zones_that_are_numbered_otherwise_go_by_their_delay(tmp_path):
    loops = [(1, 3.2, 0, "LN"), (2, 5, 0.4, "LN"), (3, 3.2, 0, "LL"), (4, 5, 0.4, "LL")]
    zones = [zone(index, mho(reach), delay, f"FAULTLOOP {loop}") for index, reach, delay, loop in loops]
    tables, warnings = read(tmp_path, rio(*zones, zone(5, mho(1, 260), 1)))
    assert [tables[f"zone{number}"].get("reach_pu") for number in (1, 2, 3, 4)] == [0.8, 1.25, None, 0.25]
    assert len(warnings) == 1


@pytest.mark.parametrize(
    "first, words, reach_pu",
    [
        (zone(1, block("LENSTOMATOSHAPE", "ANGLE 80\nREACH 3\nWIDTH 1")), "a lens", None),
        (zone(1, mho(3.2, more="INVERT YES")), "inverted", None),
        (zone(1, block("SHAPE", "LINE 0, 0, -30, LEFT\nARC 0, 0, 3, -30, 135, CCW, LEFT")), "part of a circle", None),
        (zone(1, block("SHAPE", "LINE 1, 0, 90\nLINE 0, 3, 180\nLINE -1, 0, 270")), "open on one side", None),
        (zone(1, mho(3.2), more="TYPE STARTING"), "STARTING", None),
        (zone(1, mho(30)), "reach_pu must be", None),
        (zone(1, mho(3.2, more="OFFSET 0.5")), "an offset", 0.8),
        (zone(1, mho(3.2)).replace("TRIPTIME 0", ""), "gives no time", 0.8),
        ("".join(zone(1, mho(3.2), more=f"FAULTLOOP L{n}N") for n in "123"), "for L3N was left out", 0.8),
        (zone(1, mho(6.4, 20)), "mho lies along the line", 0.8),
        (zone(1, mho(3.2), more="FAULTLOOP LL"), "earth loops too", 0.8),
        (zone(1, mho(3.2), more="FAULTLOOP LL") + zone(1, mho(1.6), more="FAULTLOOP LN"), "was 50 %", 0.8),
    ],
)
def test_what_cannot_be_kept_is_named_and_zone_2_stays_zone_2(tmp_path, first, words, reach_pu):
    tables, warnings = read(tmp_path, rio(first, zone(2, mho(5), 0.4)))
    assert any('"Z1"' in warning and words in warning for warning in warnings), warnings
    assert (tables["zone1"].get("reach_pu"), tables["zone2"]["reach_pu"]) == (reach_pu, 1.25)


def test_the_older_form_keeps_secondary_ohms_until_the_ratios_are_known(tmp_path):
    tables, warnings = read(tmp_path, OLDER)
    assert "system.voltage_kv, system.vt_ratio, system.ct_ratio, line.length" in warnings[0]
    assert any("80 %" in warning for warning in warnings) and any("even sides" in warning for warning in warnings)
    tables["system"] |= {"voltage_kv": 220, "vt_ratio": 2200, "ct_ratio": 220}
    tables["line"]["length"] = 120
    settings = settings_from_tables(tables, Path("line.toml")).settings
    assert settings["zone1.reach_pu"] * settings["line.z1_ohm"] == pytest.approx(40 + 40j, 1e-5)
    assert settings["line.z0_ohm"] == pytest.approx(50 * 7 + 50j * 4, 1e-5)
    assert (settings["zone1.resistance_ohm"], settings["zone1.tilt_deg"], settings["zone1.delay_ms"]) == (60, 0, 20)
    # The earth blinder is 120 ohm, or 360 in the loop. Our relay sees that over 1 + k0, and measures along the R axis.
    seen = 360 / (2.5 - 0.5j)
    assert settings["zone1.earth_resistance_ohm"] == pytest.approx(seen.real - seen.imag, 1e-5)


def test_a_file_as_people_save_it(tmp_path):
    clean = rio(zone(1, mho(3.2)))
    typed = "// by hand\n\n" + clean.lower().replace(" ", "\t").replace("\n", "  ; a remark\r\n")
    assert read(tmp_path, typed, "utf-16") == read(tmp_path, clean)


@pytest.mark.parametrize(
    "text, words",
    [
        (rio(zone(1, mho("3,2"))), r"line \d+: \"REACH 3,2\" must have one number. Write decimal points"),
        (rio(line="LINEANGLE 80\nRE/RL 1,02\nXE/XL 1\n"), "must have one number"),
        (rio(zone(1, mho("1e999"))), "too large"),
        (rio(zone(1, mho(3.2)))[:-40], "line|ends inside"),
        (rio(line=LINE + "LINEANGLE 70\n"), "contradicts"),
        (rio(line="LINEANGLE 80\n"), "no earth factor"),
        (rio(device=DEVICE.replace("50", "16.7")), "frequency_hz"),
        ("<?xml version='1.0'?><XRio/>", "XRIO"),
        (LINE_TOML, "no DISTANCE"),
        ("\n" * 30_000, "over the limit"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, words):
    with pytest.raises(InputError, match=f"relay.rio.*({words})"):
        read(tmp_path, text)


def test_init_writes_settings_that_load_with_the_warnings_at_the_top(tmp_path, capsys):
    (tmp_path / "RELAY.RIO").write_text(rio(zone(1, mho(3.2, more="OFFSET 0.5")), zone(2, mho(5), 0.4)))
    status, printed, _ = relay21(capsys, "init", tmp_path / "new.toml", "--from", tmp_path / "RELAY.RIO")
    settings = load_settings(tmp_path / "new.toml").settings
    assert status == 0 and (settings["zone2.reach_pu"], settings["zone2.delay_ms"]) == (1.25, 400)
    assert "an offset" in printed and "an offset" in (tmp_path / "new.toml").read_text().split("[system]")[0]
