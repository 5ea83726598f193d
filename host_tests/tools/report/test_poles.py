"""The poles in the printed summary, the report, the signals and a batch."""

import pytest

from host_tests.helpers import ROOT
from host_tests.helpers.reports import body
from relay21_host.cli import main

RECORDS = ROOT / "host_tests" / "firmware" / "protect" / "records"
RECORD = RECORDS / "single-pole-reclose-onto-fault.cfg"


@pytest.mark.parametrize("single_pole", [True, False])
def test_the_poles_are_named_only_with_single_pole_tripping(tmp_path, capsys, single_pole):
    pytest.importorskip("plotly")
    line, page, signals = tmp_path / "line.toml", tmp_path / "out.html", tmp_path / "signals.cfg"
    line.write_text((RECORDS / "line.toml").read_text() + "\n[single_pole]\nenabled = true\n" * single_pole)
    assert (
        main(["replay", str(RECORD), "--settings", str(line), "--report", str(page), "--comtrade", str(signals)]) == 0
    )
    text, html = capsys.readouterr().out, page.read_text(encoding="utf-8")
    found = [
        "after inception, pole A" in text,
        "tripped, three poles" in text,
        ", pole A" in body(html),
        "relay21 trip A" in html,
        "Pole A trips" in body(html),
        "TRIP_A" in signals.read_text(),
    ]
    assert found == [single_pole] * 6


def test_a_batch_compares_the_selected_poles(tmp_path, capsys):
    for path in (RECORD, RECORD.with_suffix(".dat"), RECORDS / "line.toml"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    (tmp_path / "expected.csv").write_text(f"record,selected_poles\n{RECORD.name},b\n")
    assert main(["batch", str(tmp_path), "--expected", str(tmp_path / "expected.csv")]) == 1
    assert "selected_poles is A, expected B" in capsys.readouterr().out
