"""`relay21 batch`: results, expected results, JUnit, and records that go wrong."""

import csv
import json
import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from host_tests.helpers.record_files import HOSTILE, LINE_TOML, cff_bytes, comtrade, csv_rows, fault, relay21, steady
from relay21_host.batch import expected, runner
from relay21_host.batch.jobs import Job, find_jobs
from relay21_host.errors import InputError
from relay21_host.output import junit
from relay21_host.output.spreadsheet import csv_text, unguarded

ROW = {"record": "süd/a.cfg", "status": "ok", "fault_type": "CA", "trip": True, "zone": 1, "line_length": 100}
ROW |= {"distance_pu": 0.4, "distance": 40.0, "trip_time_ms": 85.0}


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "records"
    comtrade(folder, stem="=1+1")
    comtrade(folder / "far", fault(distance_pu=0.9))
    comtrade(folder, steady(), stem="quiet")
    (folder / "line.toml").write_text(LINE_TOML)
    return folder


def cases(path):
    suite = ElementTree.parse(path).find("testsuite")
    verdicts = {case.get("name"): [part.tag for part in case if part.tag != "system-out"] for case in suite}
    return suite.attrib, verdicts


def test_one_bad_record_does_not_stop_the_rest(folder, tmp_path, capsys):
    (folder / "one.cff").write_bytes(cff_bytes())
    (folder / "table.csv").write_text("t,VA,VB,VC,IA,IB,IC\n" + csv_rows())
    (folder / "bad.cfg").write_text(f"x\n{HOSTILE[0]}\n")
    out, xml = tmp_path / "out.csv", tmp_path / "out.xml"
    status, text, _ = relay21(capsys, "batch", folder, "-o", out, "--junit", xml, "-j", 2)
    assert status == 1 and "ERROR bad.cfg" in text and "6 records, 1 with errors" in text
    rows = {row["record"]: row for row in csv.DictReader(out.read_text("utf-8-sig").splitlines())}
    assert list(rows) == ["'=1+1.cfg", "bad.cfg", "far/fault.cfg", "one.cff", "quiet.cfg", "table.csv"]
    located = {name: float(row["distance"]) for name, row in rows.items() if row["distance"]}
    assert located == pytest.approx({"'=1+1.cfg": 40, "far/fault.cfg": 90, "one.cff": 40, "table.csv": 40}, abs=0.1)
    assert (rows["quiet.cfg"]["trip"], rows["bad.cfg"]["status"]) == ("false", "error")
    totals, verdicts = cases(xml)
    assert (totals["tests"], totals["errors"], verdicts["bad.cfg"], verdicts["=1+1.cfg"]) == ("6", "1", ["error"], [])
    assert HOSTILE[0] in ElementTree.parse(xml).find(".//error").text and "<script>" not in xml.read_text("utf-8")


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_results_come_back_as_the_expected_ones(folder, tmp_path, capsys, suffix):
    golden, xml = folder / f"golden.{suffix}", tmp_path / "out.xml"
    assert relay21(capsys, "batch", folder, "-j1", "-o", golden)[0] == 0
    compare = ("batch", folder, "-j1", "--expected", golden, "--junit", xml)
    assert relay21(capsys, *compare)[:2] == (0, "3 records, 0 with errors, 0 not as expected\n")
    comtrade(folder, fault(distance_pu=0.41), stem="=1+1")
    assert relay21(capsys, *compare, "--tolerance", "distance_pu=0.02")[0] == 0
    (folder / "quiet.cfg").rename(folder / "new.cfg")
    (folder / "quiet.dat").rename(folder / "new.dat")
    status, text, _ = relay21(capsys, *compare)
    assert status == 1 and "DIFFERS =1+1.cfg: distance_pu is 0.4" in text
    assert cases(xml)[1] == {
        "=1+1.cfg": ["failure"],
        "far/fault.cfg": [],
        "new.cfg": ["skipped"],
        "quiet.cfg": ["failure"],
    }


def test_json_is_alone_on_standard_output_and_a_terminal_gets_a_bar(folder, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    status, output, error = relay21(capsys, "batch", folder / "far", "--settings", folder / "line.toml", "--json")
    assert status == 0 and json.loads(output)["records"][0]["estimates"]["takagi"] == pytest.approx(0.9, abs=0.002)
    assert "0/1" in error


def test_no_file_of_the_users_is_replaced(folder, capsys):
    (folder / "table.csv").write_text("t,VA,VB,VC,IA,IB,IC\n" + csv_rows())
    for name in ("golden.csv", "golden.json"):
        relay21(capsys, "batch", folder / "far", "--settings", folder / "line.toml", "-o", folder / name)
    edited_csv = (folder / "golden.csv").read_bytes().replace(b"version", b"version,distance_tolerance")
    (folder / "edited.csv").write_bytes(edited_csv)
    edited_json = (folder / "golden.json").read_text().replace('"status"', '"distance_tolerance": 1, "status"')
    (folder / "edited.json").write_text(edited_json)
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    for options in (
        *(["-o", folder / name] for name in ("table.csv", "edited.csv", "edited.json", "quiet.cfg")),
        ["--junit", folder / "line.toml"],
        ["-o", folder / "golden.csv", "--expected", folder / "golden.csv"],
    ):
        assert relay21(capsys, "batch", folder, *options)[0] == 2
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before


def test_records_find_their_settings_and_their_far_end(tmp_path):
    for (
        name
    ) in "line.toml a/local.cfg a/Remote.CFG b/x.csv b/x.toml b/line.toml b/c/y.cff b/._y.cfg remote.cfg".split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert [(job.name, job.settings, job.remote) for job in find_jobs(tmp_path, None, False, [])] == [
        ("a/local.cfg", tmp_path / "line.toml", tmp_path / "a/Remote.CFG"),
        ("b/c/y.cff", tmp_path / "b/line.toml", None),
        ("b/x.csv", tmp_path / "b/x.toml", None),
        ("remote.cfg", tmp_path / "line.toml", None),
    ]


class Fatal(str):
    """A name that ends the worker which receives it, as the system does when memory runs out."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_worker_that_dies_costs_one_row():
    jobs = [Job(name, Path("x.cfg"), None, None) for name in (Fatal("a"), "b")]
    killed, spared = (row["error"] for row in runner.run_jobs(jobs, 2))
    assert "killed" in killed and "no settings" in spared


def verdict(tmp_path, text, encoding="utf-8", **tolerances):
    (tmp_path / "expected.csv").write_bytes(text.encode(encoding))
    (case,) = expected.judge([ROW], expected.load_expected(tmp_path / "expected.csv"), tolerances)
    assert case.skipped is None
    return case.failure


@pytest.mark.parametrize(
    "text, encoding",
    [
        ("record,fault_type,trip,zone,distance_pu\nsüd/a.cfg,CA,true,1,0.404\n", "utf-8-sig"),
        ("Title\r\n\r\nRecord;Fault type;Trip;Distance\r\nsüd\\a.cfg;ac;WAHR;40,4\r\n;;;\r\n", "cp1252"),
        ("record\tzone\tdistance\tnote\n./su\u0308d/a.cfg\t1.0\t*\tpatrolled\n", "utf-16"),
        ("record,distance,distance_tolerance\nsüd/a.cfg,42,2.5\n", "utf-8"),
        ('[{"record": "süd/a.cfg", "trip": true, "trip_time_ms": 86.9}]', "utf-8"),
    ],
)
def test_expected_results_as_people_save_them(tmp_path, text, encoding):
    assert verdict(tmp_path, text, encoding) is None


def test_a_difference_names_both_values_and_the_tolerance(tmp_path):
    text = "record,zone,distance,distance_pu_tolerance\nsüd/a.cfg,,40.3,0.002\n"
    assert verdict(tmp_path, text, distance=5) == "zone is 1, expected none; distance is 40, expected 40.3 +/- 0.2"


@pytest.mark.parametrize(
    "text, message",
    [
        ("record,distanse\na,4", "Did you mean distance"),
        ("record,distance\na,40,5", "more cells than the heading"),
        ("record,distance\na,forty", "Give a number"),
        ("record,fault_type\na,AX", "Give one of AB, "),
        ("record,zone\na,1\na,2", "listed twice"),
        ("record,zone,version\na,1,2", "Upgrade relay21"),
        ("record,note\na,b", "expects nothing"),
        ('{"records": [', "not valid JSON"),
        ("", "every row needs"),
    ],
)
def test_doubtful_expected_results_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        verdict(tmp_path, text)


@pytest.mark.parametrize("name", [*HOSTILE, "+1", " -1", "@a", "\t=1", "'=1", 'a";=1', "a\n=1", "]]>\x00\ud800"])
def test_names_stay_text_in_csv_and_junit(tmp_path, name):
    text = csv_text(["record", "error"], [{"record": name, "error": -1.5}])
    (cell, number), plain = (
        next(csv.reader(text.splitlines()[1:])),
        "".join(c if c.isprintable() else " " for c in name),
    )
    assert not cell.lstrip().startswith(tuple("=+-@")) and (unguarded(cell), number) == (plain, "-1.5")
    junit.write_junit(tmp_path / "out.xml", name, [junit.Case(name, failure=name, output=name)])
    assert cases(tmp_path / "out.xml")[1] == {plain: ["failure"]}
