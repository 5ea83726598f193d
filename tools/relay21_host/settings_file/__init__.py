"""The settings file: TOML as engineers write it, turned into the firmware's checked `Settings`."""

import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from relay21.settings import Settings, SettingsError
from relay21_host.errors import InputError
from relay21_host.settings_file import channels, names, no_line, plausibility, quantities, route
from relay21_host.settings_file.writer import write_settings
from relay21_host.text import read_toml
from relay21_host.wording import printable

__all__ = ["LineFile", "load_settings", "settings_from_tables", "write_settings"]

TEMPLATE = Path(__file__).with_name("template.toml")


@dataclass
class LineFile:
    """`remote_settings` is the same line as the far end sees it. Unless `has_line`, the line is a stand-in."""

    settings: Settings
    channels: dict[str, Any] | None
    remote_settings: Settings
    remote_channels: dict[str, Any] | None
    path: Path
    warnings: list[str] = field(default_factory=list)
    has_line: bool = True


def load_settings(path: str | PathLike[str], needs_line: bool = True) -> LineFile:
    doubts: list[str] = []
    line = settings_from_tables(read_toml(Path(path), doubts), Path(path), needs_line)
    line.warnings += doubts
    return line


def settings_from_tables(given: dict[str, Any], path: Path, needs_line: bool = True) -> LineFile:
    """For tables that were already read from `path`."""
    try:
        tables = names.checked(given, ("system", "line") if needs_line else ("system",))
        if not (has_line := needs_line or bool(tables.get("line"))):
            no_line.stand_in(tables)
        remote = tables.pop("remote", {})
        near_channels = channels.checked(tables.pop("channels", None), "channels")
        far_channels = channels.checked(remote.pop("channels", None), "remote.channels")
        quantities.to_primary(tables)
        near = Settings(tables)
        warnings = plausibility.check_transformers(near, "system")
        warnings += plausibility.check_line(near) if has_line else []
        far = _far_end(near, quantities.with_plain_ratios(remote, "remote"))
        if remote:
            warnings += plausibility.check_transformers(far, "remote")
    except SettingsError as problem:
        sentence = re.sub(r"(\S{80})\S+", r"\1...", printable(str(problem)))
        raise InputError(f"{path}: {sentence}{'' if sentence[-1] in '.?' else '.'}") from None
    return LineFile(near, near_channels, far, far_channels, path, warnings, has_line)


def _far_end(near: Settings, remote: dict[str, Any]) -> Settings:
    tables = near.tables()
    tables["system"] |= remote
    tables["line"] = route.reversed_line(tables["line"])
    other = {"local_z1_ohm": "remote_z1_ohm", "remote_z1_ohm": "local_z1_ohm"}
    tables["sources"] = {other.get(key, key): value for key, value in tables.get("sources", {}).items()}
    tables["mismatch"] = {
        key: [[min(max(-100 * percent / (100 + percent), -20), 20), -degrees] for percent, degrees in phases]
        for key, phases in tables.get("mismatch", {}).items()
    }
    try:
        return Settings(tables)
    except SettingsError as problem:
        raise SettingsError(problem.name.replace("system", "remote"), str(problem).split(" ", 1)[1]) from None
