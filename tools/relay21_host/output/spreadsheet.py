"""Tables as CSV in which text stays text: a spreadsheet would run a cell that starts with `=`."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from relay21_host.wording import printable

_GUARDED = ("=", "+", "-", "@", "'")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return float(f"{value:.7g}")
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if text.lstrip().startswith(_GUARDED) else text
    return value


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip().startswith(_GUARDED) else cell


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """Text is always quoted, so that a spreadsheet that splits at semicolons finds no formula either."""
    text = io.StringIO()
    csv.writer(text).writerow(map(_cell, columns))
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([_cell(row.get(key)) for key in columns] for row in rows)
    return text.getvalue()
