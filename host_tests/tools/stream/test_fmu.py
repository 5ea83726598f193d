"""The exported FMU, as FMPy validates and runs it."""

import shutil
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from relay21_host import cli
from relay21_host.frontend import CHANNELS
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES

LINE = EXAMPLES / "demo/line.toml"


def export(settings, out):
    assert cli.main(["export", "fmu", "--settings", str(settings), "--out", str(out)]) == 0
    return str(out)


def run(fmu, waveforms, step_s=1e-4, **options):
    times_s = np.arange(len(waveforms.values)) / waveforms.rate_hz
    signals = np.rec.fromarrays([times_s, *waveforms.values.T], names=["time", *CHANNELS])
    return fmpy.simulate_fmu(fmu, input=signals, stop_time=times_s[-1], output_interval=step_s, **options)


@pytest.fixture(scope="module")
def replayed():
    return replay(EXAMPLES / "demo/local.cfg", LINE)


@pytest.mark.parametrize("step_s", [1e-4, 2.5e-4])
def test_it_is_valid_and_trips_and_locates_as_the_replay_does(tmp_path, replayed, step_s):
    fmu = export(LINE, tmp_path / "relay.fmu")
    assert validate_fmu(fmu) == []
    outputs = run(fmu, replayed.waveforms, step_s)
    assert 1000 * outputs["time"][outputs["trip"].argmax()] == pytest.approx(replayed.summary["trip_time_ms"], abs=1)
    assert (outputs["trip_b"] == outputs["trip"]).all() and not outputs["close"].any()
    assert (outputs["distance"][0], outputs["located"][0], outputs["located"][-1]) == (-1, False, True)
    assert outputs["distance"][-1] == pytest.approx(replayed.summary["distance"], abs=0.2)


def test_each_fmu_holds_its_own_settings(tmp_path, replayed):
    (tmp_path / "one.toml").write_text(LINE.read_text() + "[single_pole]\nenabled = true\n")
    outputs = run(export(tmp_path / "one.toml", tmp_path / "one.fmu"), replayed.waveforms, 2.5e-4)
    assert [outputs[f"trip_{pole}"].any() for pole in "abc"] == [True, False, False]


def test_too_long_a_step_stops_it_with_the_reason(tmp_path, replayed):
    said = []
    with pytest.raises(FMICallException):
        run(
            export(LINE, tmp_path / "relay.fmu"),
            replayed.waveforms,
            0.005,
            debug_logging=True,
            logger=lambda *parts: said.append(parts[-1].decode()),
        )
    assert "is too long" in " ".join(said)


def test_the_name_of_the_settings_stays_text(tmp_path):
    name = "Süd & 'Nord' ]]; {0} %s.toml"
    fmu = export(shutil.copy(LINE, tmp_path / name), tmp_path / "my relay.fmu")
    assert validate_fmu(fmu) == [] and fmpy.read_model_description(fmu).description.endswith(name)


def test_another_file_is_not_overwritten(tmp_path, capsys):
    settings = str(shutil.copy(LINE, tmp_path))
    assert cli.main(["export", "fmu", "--settings", settings, "--out", settings]) == 2
    assert "ends in .fmu" in capsys.readouterr().err
    with zipfile.ZipFile(plant := tmp_path / "plant.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", "<fmiModelDescription/>")
    before = plant.read_bytes()
    assert cli.main(["export", "fmu", "--settings", settings, "--out", str(plant)]) == 2
    assert "left as it is" in capsys.readouterr().err and plant.read_bytes() == before


def test_an_earlier_export_is_replaced(tmp_path):
    export(LINE, export(LINE, tmp_path / "new folder" / "relay.fmu"))
    assert validate_fmu(str(tmp_path / "new folder" / "relay.fmu")) == []
