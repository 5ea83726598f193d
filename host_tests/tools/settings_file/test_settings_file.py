"""Settings as engineers write them, and the two places that must list them all."""

import cmath
import contextlib
import math
import random
import re
import tomllib

import pytest

from host_tests.helpers import ROOT
from host_tests.helpers.record_files import CT, LINE_TOML, VT, Z0, Z1, relay21
from relay21.schema import ABSENT, CURVES, REQUIRED, rules
from relay21_host.errors import InputError
from relay21_host.records.model import ROLES
from relay21_host.settings_file import TEMPLATE, channels, load_settings, names, write_settings

MANUAL = ROOT / "docs" / "settings.md"
RULES = {f"{table}.{key}": rule for table, keys in rules().items() for key, rule in keys.items()}
Z1_LINE, Z0_LINE = "z1_ohm = [3, 40]", "z0_ohm = [25, 120]"
K0 = (Z0 - Z1) / (3 * Z1)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "line.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "line.toml")

    return load


def polar(value):
    return f"{{ magnitude = {abs(value)}, angle_deg = {math.degrees(cmath.phase(value))} }}"


def uncommented_template():
    return re.sub(r"(?m)^#(?=[a-z\[])", "", TEMPLATE.read_text())


def test_the_manual_gives_every_setting_with_its_default_and_range():
    text = MANUAL.read_text(encoding="utf-8")
    rows = {name: cells for name, *cells in re.findall(r"(?m)^\| `([\w.]+)` \| (.*?) \| (.*?) \|.*\|$", text)}
    row_of = {name: name if name in rows else re.sub(r"^zone\d", "zoneN", name) for name in RULES}
    assert set(rows) == set(row_of.values())
    for name, (default, allowed) in RULES.items():
        said_default, said_allowed = (cell.replace("`", "") for cell in rows[row_of[name]])
        assert default is ABSENT or said_default.lower() == str(default).lower(), name
        if isinstance(allowed, tuple | list) and allowed != CURVES:
            assert said_allowed == (" to " if isinstance(allowed, tuple) else " ").join(map(str, allowed)), name
    others = [f"channels.{key}" for key in (*ROLES, *channels.OPTIONS)] + [f"remote.{k}" for k in names.REMOTE_KEYS]
    assert [name for name in others + CURVES if f"`{name}`" not in text] == []


def test_the_manuals_examples_load(load):
    first, sectioned = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)
    assert load(first).settings.rated_current_a == 2000
    line = load(first.partition("[line]")[0] + sectioned)
    assert (line.settings["line.length"], line.settings["line.z1_ohm"]) == (45, pytest.approx(1.3 + 13.7j))
    assert [section["name"] for section in line.remote_settings["line.sections"]] == ["cable", "overhead"]
    assert line.remote_settings["line.towers"][-1] == ["T1", 45]


def test_the_template_names_every_setting_with_its_default(load):
    tables, defaults = tomllib.loads(uncommented_template()), load(LINE_TOML).settings
    for name, (default, _) in RULES.items():
        table, key = name.split(".")
        if table.startswith("zone") and key not in tables[table]:  # what the zones share is shown once
            table = "zone1"
        assert key in tables.get(table, ()), name
        assert default in (REQUIRED, ABSENT) or tables[table][key] == defaults[name], name
    assert load(uncommented_template()).warnings == []


def test_init_writes_a_file_that_loads_and_never_replaces_one(tmp_path, capsys):
    assert relay21(capsys, "init", tmp_path)[0] == 0
    assert load_settings(tmp_path / "line.toml").warnings == []
    (tmp_path / "line.toml").write_text("mine")
    status, _, error = relay21(capsys, "init", tmp_path / "line.toml")
    assert status == 2 and "exists" in error and (tmp_path / "line.toml").read_text() == "mine"


@pytest.mark.parametrize(
    "old, new",
    [
        (Z1_LINE, "z1_ohm_per_km = [0.03, 0.4]"),
        (Z1_LINE, "z1_ohm_per_mi = [0.04828032, 0.6437376]"),
        (Z1_LINE, "z1_secondary_ohm = [0.9, 12]"),
        (Z1_LINE, f"z1_ohm = {polar(Z1)}"),
        (Z0_LINE, f"z0_secondary_ohm = {polar(Z0 * CT / VT)}"),
        (Z0_LINE, f"k0 = {polar(K0)}"),
        (Z0_LINE, f"k0 = [{K0.real}, {K0.imag}]"),
        ("vt_ratio = 2000", 'vt_ratio = "220000:110"'),
        ("ct_ratio = 600\nct_secondary_a = 1", 'ct_ratio = "600/1"'),
        ("[line]\nlength = 100", "[LINE]\nLength = 100\nunit = “KM”"),
    ],
)
def test_each_form_gives_the_same_line(load, old, new):
    settings = load(LINE_TOML.replace(old, new)).settings
    assert (settings["line.z1_ohm"], settings["line.z0_ohm"]) == pytest.approx((Z1, Z0))
    assert (settings["system.vt_ratio"], settings.rated_current_a) == (VT, CT)


def test_per_length_values_follow_the_lines_unit(load):
    more = 'unit = "miles"\nc1_nf_per_km = 10\n[zone1]\nresistance_secondary_ohm = 3'
    settings = load(LINE_TOML + more).settings
    assert (settings["line.c1_uf"], settings["zone1.resistance_ohm"]) == pytest.approx((1.609344, 10))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows(load, encoding):
    text = (LINE_TOML + 'towers = [["Mühle", 3.5]]\n').replace("\n", "\r\n")
    assert load(text, encoding).settings["line.towers"] == [["Mühle", 3.5]]


def test_the_far_end_has_its_own_ratios_and_the_sources_swapped(load):
    line = load(LINE_TOML + '[sources]\nlocal_z1_ohm = [1, 10]\n[remote]\nct_ratio = "1200/5"\n')
    far = line.remote_settings
    assert (far.rated_current_a, far["sources.remote_z1_ohm"], far["sources.local_z1_ohm"]) == (1200, 1 + 10j, None)
    assert line.settings.rated_current_a == 600


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("length", "lenght", "line.lenght is not a setting. Did you mean length"),
        ("[line]", "[line]\nvoltage_kv = 1", r"It belongs under \[system\]"),
        ("[line]", "[lines]", "Did you mean line"),
        ("length = 100\n", "", "line.length is missing"),
        ("100", "100 km", 'not valid TOML.*reads "length = 100 km"'),
        ("100", "100,5", "with a decimal point"),
        ("100", "nan", "line.length must be a number"),
        ("= 220", "= 220000", "voltage_kv must be a number from"),
        ("= 50", "= 55", "frequency_hz must be one of 50, 60"),
        ("2000", "20", "vt_ratio of 20 turns 220 kV into"),
        ("[3, 40]", "[40, 3]", r"the order is \[R, X\]"),
        ("[3, 40]", "[0.03, 0.4]", "use z1_ohm_per_km"),
        ("[3, 40]", "[3,0, 40,0]", "with decimal points"),
        ("[25, 120]", "[0.25, 1.2]", "z0_ohm has 0.03 times"),
        (Z1_LINE, Z1_LINE + "\nz1_ohm_per_km = [0.03, 0.4]", "say the same thing"),
        (Z1_LINE, Z1_LINE + "\nc1_uf = 0.01", "use c1_nf_per_km"),
        (Z1_LINE, Z1_LINE + '\ntowers = [["T9", 250]]', "past the line's end"),
        ("600", '"600/5"', "contradicts ct_ratio"),
        ("[system]", "version = 2\n[system]", "upgrade relay21"),
        ("[system]", "[remote]\nct_ratio = 0\n[system]", "remote.ct_ratio must be"),
        ("[system]", '[reclose]\nenabled = "yes"\n[system]', "true or false"),
    ],
)
def test_a_slip_is_refused_by_name(load, old, new, message):
    with pytest.raises(InputError, match="line.toml: .*" + message):
        load(LINE_TOML.replace(old, new))


def test_an_odd_line_is_accepted_with_a_warning(load):
    assert "1 ohm of reactance per km" in load(LINE_TOML.replace("100", "40")).warnings[0]


def test_a_reach_that_an_earthed_second_circuit_makes_too_long_is_warned_of(load):
    """Simulated on this line, a solid earth fault on the far bus measures 0.777, and trips the default zone 1."""
    text = (ROOT / "examples/scenarios/izykowski.toml").read_text().partition("[local_end]")[0]
    earthed = text.replace('state = "in_service"', 'state = "earthed"')
    (warning,) = load(earthed).warnings
    assert "measures about 0.77 of the line. Set it to 0.69 or less" in warning
    assert load(text).warnings == load(earthed + "[zone1]\nreach_pu = 0.69").warnings == []


def test_written_settings_read_back(load, tmp_path):
    tables = load(uncommented_template().replace('"T1"', r'"\"=1+1\" \\ 塔"')).settings.tables()
    write_settings(tmp_path / "copy.toml", tables, "two\nlines")
    assert load_settings(tmp_path / "copy.toml").settings.tables() == tables


def test_any_value_anywhere_gives_settings_or_a_message(load):
    odd = ["0", "-1", "1e300", "inf", "nan", "9" * 400, "true", '""', '"x"', '"1/0"', "[]", "[1]", "[0, 0]", "{}"]
    odd += ["[[]]", "[{}]", '["a", "b"]', "[nan, 1]", "{ a = 1 }", "2026-01-01", "[{ length = 1 }]", '[["a", "b"]]']
    rows, chance, loaded = uncommented_template().splitlines(), random.Random(1), 0
    settable = [at for at, row in enumerate(rows) if re.match(r"\w+ =", row)]
    for _ in range(300):
        at = chance.choice(settable[: chance.choice([16, 200])])
        changed = [*rows[:at], f"{rows[at].split()[0]} = {chance.choice(odd)}", *rows[at + 1 :]]
        with contextlib.suppress(InputError):
            loaded += bool(load("\n".join(changed)))
    assert 0 < loaded < 75
