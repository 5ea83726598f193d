"""What a replay can leave behind: a page to look at, and the relay's signals as COMTRADE."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from relay21_host.errors import require

if TYPE_CHECKING:
    from relay21_host.replay import Result

__all__ = ["write_html", "write_signals"]


def write_html(result: "Result", path: str | PathLike[str]) -> None:
    """`result` is from `replay(..., trace=True)`. Needs the `report` extra."""
    require("plotly", "report")
    from relay21_host.report import fault_report

    fault_report.write(result, Path(path))


def write_signals(result: "Result", path: str | PathLike[str]) -> Path:
    """`result` is from `replay(..., trace=True)`. Writes OUT.cfg and OUT.dat, and returns the first."""
    from relay21_host.report import signals

    return signals.write(result, Path(path))
