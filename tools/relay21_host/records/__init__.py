"""Fault records in and out: COMTRADE, CFF, SEL's CEV and CSV."""

from os import PathLike
from pathlib import Path
from typing import Any

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.records.comtrade_file import read_cff, read_pair, sibling
from relay21_host.records.conditioning import to_waveforms
from relay21_host.records.model import Record, Waveforms
from relay21_host.records.samples import Source
from relay21_host.records.writer import Analog, line_channels, write_comtrade

__all__ = ["Analog", "Record", "Waveforms", "line_channels", "load_waveforms", "read_record", "write_comtrade"]

_NOT_RECORDS = {
    ".zip": "an archive. Unpack it",
    ".xlsx": "a workbook. Save it as CSV",
    ".xls": "a workbook. Save it as CSV",
    ".ods": "a workbook. Save it as CSV",
    ".toml": "a settings file. Give it after --settings, and name the record first",
}


def read_record(path: str | PathLike[str], encoding: str | None = None) -> Record:
    """Every analog channel, as the file holds it. Any file of a COMTRADE record names the record."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _NOT_RECORDS:
        raise InputError(f"{path}: this is {_NOT_RECORDS[suffix]}.")
    if suffix in (".dat", ".hdr", ".inf") and path.is_file():
        return read_pair(sibling(path, ".cfg"), encoding)
    if suffix in (".cfg", ".cff"):
        return (read_pair if suffix == ".cfg" else read_cff)(path, encoding)
    from relay21_host.records.cev_file import looks_like_cev, read_cev
    from relay21_host.records.csv_file import read_csv

    source = Source(path)
    return (read_cev if suffix == ".cev" or looks_like_cev(source) else read_csv)(source, encoding)


def load_waveforms(
    path: str | PathLike[str],
    settings: Settings,
    channels: dict[str, Any] | None = None,
    encoding: str | None = None,
    remote: bool = False,
) -> Waveforms:
    """`channels` is the settings file's table of that name. `remote` only changes the heading that messages name."""
    table = "remote.channels" if remote else "channels"
    return to_waveforms(read_record(path, encoding), settings, channels or {}, table)
