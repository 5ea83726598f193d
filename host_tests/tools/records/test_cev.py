"""SEL's compressed event reports."""

from datetime import datetime

import numpy as np
import pytest

from host_tests.helpers.record_files import HZ, answer, cev_text, fault, faults, load, worst_error
from relay21_host.errors import InputError
from relay21_host.records import read_record
from relay21_host.records.model import StatusChannel


def save(folder, text, name="event.CEV", encoding="latin-1"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        cev_text(),
        cev_text(units=False),
        cev_text(primary=False),
        cev_text(primary=False, units=False, settings="CTR := 600   PTR := 2000.00"),
        "=>>CEV R\r\n\x02" + cev_text() + "\x03\r\n=>>",
        cev_text().partition('"SETTINGS"')[0] + "\x03\r\n=>>",
        cev_text().replace('"', ""),
        cev_text().replace(",", ";").replace(".", ","),
        cev_text().replace("TRIP * * ", "TRIP *\r\n* "),
        cev_text().replace("\r\n", "\r") + "\0\xff\x81",
    ],
    ids=range(10),
)
def test_a_crest_is_the_rms_value(tmp_path, text):
    waveforms = load(save(tmp_path, text))
    assert worst_error(waveforms) < 1e-4 and waveforms.warnings == []
    assert [one.name for one in waveforms.status] == ["TRIP", "52A"]


def test_it_is_known_by_its_content_too(tmp_path):
    assert worst_error(load(save(tmp_path, cev_text(), "event.txt", "utf-16"))) < 1e-4


def test_a_report_of_true_peaks_is_told_by_its_voltage(tmp_path):
    waveforms = load(save(tmp_path, cev_text(fault() * np.sqrt(2))))
    assert worst_error(waveforms) < 1e-4 and "true peaks" in waveforms.warnings[0]


@pytest.mark.parametrize("bits_every, trip_row, open_row", [(1, 170, 213), (8, 176, 216)])
def test_status_trigger_and_names(tmp_path, bits_every, trip_row, open_row):
    text = cev_text(bits_every=bits_every, settings="RID =LINE 7 MAIN     TID =NORTH YARD\nCTR = 600")
    record = read_record(save(tmp_path, text))
    assert record.status == (
        StatusChannel("TRIP", False, (trip_row / 1600,)),
        StatusChannel("52A", True, (open_row / 1600,)),
    )
    assert (record.trigger_s, record.start) == (0.08, datetime(2026, 3, 14, 9, 30, 1, 170000))
    assert (record.station, record.device) == ("NORTH YARD", "LINE 7 MAIN, SEL-311C-R500")


def test_the_rate_follows_the_measured_frequency(tmp_path):
    assert load(save(tmp_path, cev_text(hz=49.8))).rate_hz == pytest.approx(32 * 49.8)


@pytest.mark.parametrize("per_cycle", [4, 8])
@pytest.mark.parametrize("distance_pu", [0.1, 0.4, 0.7, 0.9])
def test_a_filtered_report(tmp_path, per_cycle, distance_pu):
    """The relay's filter is one cycle of a cosine, on 16 samples a cycle."""
    raw = fault(np.arange(-15, 240) / (16 * HZ), distance_pu, 0.0813)
    taps = np.cos(2 * np.pi * np.arange(16) / 16) / 8
    filtered = np.column_stack([np.convolve(channel, taps, "valid") for channel in raw.T])[:: 16 // per_cycle]
    found = answer(save(tmp_path, cev_text(filtered, per_cycle)))
    assert faults(found) == [("AG", True)] and (found["zone"] == 1) == (distance_pu < 0.8)
    assert found["distance_pu"] == pytest.approx(distance_pu, abs=0.003)
    assert "usually filtered" in " ".join(found["warnings"])


def test_damage_is_named(tmp_path):
    lines = cev_text().split("\r\n")

    def changed(number, row):
        return save(tmp_path, "\r\n".join([*lines[: number - 1], row, *lines[number:]]))

    assert "fail their checksum, first line 20" in load(changed(20, "1" + lines[19].lstrip("-"))).warnings[0]
    assert worst_error(load(changed(20, lines[19].replace("-99999", "junk")))) < 1e-4
    with pytest.raises(InputError, match='line 20: "IA" must be a number'):
        load(changed(20, "x" + lines[19]))
    with pytest.raises(InputError, match="line 20: a row of 7 values"):
        load(changed(20, lines[19].partition(",")[2]))
    assert "last row is incomplete" in load(save(tmp_path, "\r\n".join(lines[:200])[:-30])).warnings[0]
    assert "255 samples where 256 are declared" in load(changed(150, "")).warnings[0]
    assert "more than one report" in load(save(tmp_path, cev_text() * 2)).warnings[0]
    with pytest.raises(InputError, match="not a compressed event report"):
        load(save(tmp_path, "IA IB IC VA VB VC\n1 2 3 4 5 6\n"))
