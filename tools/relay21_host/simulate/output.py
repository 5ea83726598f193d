"""A run as files that `relay21 replay` reads."""

import itertools
import json
from os import PathLike
from pathlib import Path

from relay21_host.output import refuse_existing, refuse_foreign, write_file
from relay21_host.records import line_channels, write_comtrade
from relay21_host.settings_file import write_settings
from relay21_host.simulate.run import Run

FILES = ("local.cfg", "local.dat", "remote.cfg", "remote.dat", "line.toml", "truth.json", "result.json")
_SETTINGS_HEADING = "The simulated relays' settings"
_RATIOS = ("vt_ratio", "ct_ratio", "ct_secondary_a")


def unused_folder(stem: str) -> Path:
    """`stem` in the current folder, or else `stem-2`, and so on."""
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())


def refuse_foreign_files(folder: Path) -> None:
    """Only an earlier run may be replaced: a real record and its settings have the same names."""
    for name, mark in (("local.cfg", "Simulated"), ("remote.cfg", "Simulated"), ("line.toml", _SETTINGS_HEADING)):
        refuse_foreign(folder / name, mark.encode())


def write_run(run: Run, folder: str | PathLike[str], overwrite: bool = False) -> None:
    folder, scenario = Path(folder), run.scenario
    if not overwrite:
        refuse_existing(*(folder / name for name in FILES))
    refuse_foreign_files(folder)
    trigger_s = min((fault["inception_ms"] for fault in run.truth["faults"]), default=0) / 1000
    for name, record in (("local", run.local), ("remote", run.remote)):
        settings = scenario.settings_at(name)
        write_comtrade(
            folder / name,
            line_channels(record.values, settings),
            record.rate_hz,
            settings.frequency_hz,
            run.status[name],
            station=f"Simulated {name} end",
            start=record.start,
            trigger_s=trigger_s,
            overwrite=True,
        )
    near, far = (settings.tables() for settings in (scenario.settings, scenario.remote_settings))
    remote = {key: far["system"][key] for key in _RATIOS if far["system"][key] != near["system"][key]}
    write_settings(folder / "line.toml", near | {"remote": remote}, _SETTINGS_HEADING, overwrite=True)
    write_file(folder / "truth.json", json.dumps(run.truth, indent=1) + "\n")
    write_file(folder / "result.json", json.dumps(run.summary, indent=1) + "\n")
