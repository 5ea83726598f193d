"""The settings file of a relay that is about to be started, on a board, an emulator or the bench."""

from collections.abc import Callable
from pathlib import Path

from relay21.relay import Relay
from relay21.settings import SettingsError
from relay21_host.errors import InputError
from relay21_host.settings_file import LineFile, load_settings


def load_for_relay(path: Path, say: Callable[[str], object]) -> LineFile:
    """Says its warnings, and refuses now what the relay would refuse as it starts."""
    line = load_settings(path)
    for warning in line.warnings:
        say(f"warning: {warning}")
    try:
        Relay(line.settings, slots=1)
    except SettingsError as problem:
        raise InputError(f"{path}: {problem}.") from None
    return line
