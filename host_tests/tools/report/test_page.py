"""The fault report, as a file."""

import re

import numpy as np
import pytest

from host_tests.helpers.record_files import (
    INCEPTION_S,
    LINE_TOML,
    Z1,
    comtrade,
    fault,
    line,
    relay21,
    steady,
)
from host_tests.helpers.reports import CLEARED_S, body, charts, curve, hostile_result, page_of
from relay21_host.errors import InputError
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES

pytest.importorskip("plotly", reason='the report extra is not installed: pip install ".[report]"')


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return folder, page_of(hostile_result(folder), folder)


def test_the_verdict_comes_first(hostile):
    assert re.search(r"<h1>Phase A to earth fault at (39\.9|40\.0) km: tripped in zone 1</h1>", hostile[1])
    assert re.search(r"± \d\.\d km</dd><dd>towers .*; mostly from the ", hostile[1])
    assert body(hostile[1]).index("<h1>") < body(hostile[1]).index("<h2>")


def test_the_charts_hold_the_true_values(hostile):
    found = charts(body(hostile[1]))
    ms, kiloamps = curve(found["Waveforms"], "IA")
    assert kiloamps[:200] == pytest.approx(fault(ms[:200] / 1000 + 1e-12)[:, 3] / 1000, abs=1e-3)
    marks = {note["text"]: note["x"] for note in found["Waveforms"]["layout"]["annotations"]}
    assert (marks["inception"], marks["clearing"]) == pytest.approx((1000 * INCEPTION_S, 1000 * CLEARED_S), abs=1.5)
    assert (
        marks["inception"] < min(marks["relay21 trip"], marks["data window"])
        and marks["relay21 trip"] < marks["clearing"]
    )
    resistance, reactance = curve(found["Impedance"], "AG")
    assert np.median(resistance[-30:]) + 1j * np.median(reactance[-30:]) == pytest.approx(0.4 * Z1, abs=0.1)
    assert np.hypot(*curve(found["Impedance"], "zone 1")).max() == pytest.approx(0.8 * abs(Z1), rel=1e-3)
    ms, km = curve(found["Distance against time"], "Takagi, on each sample")
    assert km[(ms > 105) & (ms < 135)] == pytest.approx(40, abs=0.2)
    km, kilovolts = curve(found["Voltage along the line"], "from the local end")
    assert km[kilovolts.argmin()] == pytest.approx(40, abs=0.5)
    assert "Trip: " in hostile[1] and "Fault current ends" in hostile[1]


def test_names_stay_text(hostile):
    page = body(hostile[1])
    assert "<script>alert" not in page and "<a href" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;, =1+1" in page and "=1+1 &amp;lt;.cfg" in page


def test_two_ends_add_the_far_profile_and_every_method(tmp_path):
    demo = EXAMPLES / "demo"
    result = replay(demo / "local.cfg", demo / "line.toml", demo / "remote.cfg", trace=True)
    found = charts(body(page_of(result, tmp_path)))
    assert list(found) == [
        *("On the line", "Waveforms", "Impedance", "Distance against time", "Phasors"),
        *("Current with and without its offset", "Voltage along the line"),
        *("Local status channels", "Remote status channels"),
    ]
    (km, near), (_, far) = (
        curve(found["Voltage along the line"], f"from the {end} end") for end in ("local", "remote")
    )
    at = np.abs(km - result.summary["distance"]).argmin()
    assert near[at] == pytest.approx(far[at], rel=0.05)
    methods = next(trace["y"] for trace in found["On the line"]["data"] if trace.get("xaxis") == "x2")
    assert {method.replace(" ", "_") for method in methods} == set(result.summary["estimates"])


@pytest.mark.parametrize(
    "values, headline, words",
    [
        (steady(), "No fault on this line", "Nothing disturbed the relay"),
        (fault() * [1, 1, 1, -1, -1, -1], "No fault on this line", "AG fault behind"),
        (fault(), "distance unknown", "Read this before"),
    ],
)
def test_a_record_without_a_located_fault(tmp_path, values, headline, words):
    page = page_of(replay(comtrade(tmp_path, values), line(), method="least_squares", trace=True), tmp_path)
    assert headline in re.search("<h1>.*</h1>", body(page))[0] and words in body(page)


def test_a_report_replaces_only_an_earlier_report(tmp_path, capsys):
    record, settings = comtrade(tmp_path, steady()), tmp_path / "line.toml"
    settings.write_text(LINE_TOML)
    for path in (record, record.with_suffix(".dat"), settings):
        before = path.read_bytes()
        status, _, error = relay21(capsys, "replay", record, "--settings", settings, "--report", path)
        assert status == 2 and "left as it is" in error and path.read_bytes() == before
    for _ in range(2):
        assert relay21(capsys, "replay", record, "--settings", settings, "--report", tmp_path / "a" / "b.html")[0] == 0
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["b.html"]


def test_a_result_without_signals_says_what_to_do(tmp_path):
    with pytest.raises(InputError, match="trace=True"):
        page_of(replay(comtrade(tmp_path), line()), tmp_path)


def test_with_no_line_nothing_of_the_stand_in_is_shown(tmp_path, capsys):
    settings = tmp_path / "line.toml"
    settings.write_text(LINE_TOML.split("[line]")[0])
    outputs = "--report", tmp_path / "report.html", "--comtrade", tmp_path / "signals"
    assert relay21(capsys, "replay", comtrade(tmp_path), "--settings", settings, *outputs)[0] == 0
    page = body((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert list(charts(page)) == ["Waveforms", "Impedance", "Phasors", "Current with and without its offset"]
    stated = float(re.search(r"X = ([\d.]+) Ω", page)[1])
    assert [stated, curve(charts(page)["Impedance"], "AG")[1][-1]] == pytest.approx([16, 16], abs=0.3)
    assert not re.search(r"\d km|[Zz]one \d|Overcurrent|Line Z1|relay21 pickup", page)
    assert "DISTANCE" not in (tmp_path / "signals.cfg").read_text()
