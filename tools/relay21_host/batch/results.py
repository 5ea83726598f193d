"""A batch's results as CSV or JSON. Either can come back as the expected results."""

import csv
import io
import json
from pathlib import Path

from relay21_host.batch.runner import Row
from relay21_host.errors import InputError
from relay21_host.output import refuse_existing, refuse_foreign, write_file
from relay21_host.output.spreadsheet import csv_text, unguarded
from relay21_host.text import choose_encoding, decode, read_bytes

FORMAT_VERSION = 1
_FIRST_COLUMNS = (
    *("record", "status", "fault_type", "trip", "zone", "element", "inception_ms", "trip_time_ms", "distance", "unit"),
    *("distance_pu", "band_pu", "method", "ends", "fault_resistance_ohm", "warnings", "error", "version"),
)
COLUMNS = (*_FIRST_COLUMNS, "selected_poles", "patrol_pu", "patrol_cause")  # the first release wrote fewer
_JSON_MARK = b'"format": "relay21 batch"'
_MAX_BYTES = 500_000_000


def check_output(path: Path) -> None:
    """Earlier results may be replaced, but not once someone has added columns, such as tolerances."""
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: results are written as CSV or JSON. End the name in .csv or .json.")
    headings = [",".join(columns).encode() + b"\r\n" for columns in (_FIRST_COLUMNS, COLUMNS)]
    refuse_foreign(path, *(headings if path.suffix.lower() == ".csv" else [_JSON_MARK]))
    if path.suffix.lower() == ".json" and path.is_file() and b'_tolerance"' in read_bytes(path, _MAX_BYTES):
        refuse_existing(path)


def as_json(rows: list[Row]) -> str:
    return json.dumps({"format": "relay21 batch", "version": FORMAT_VERSION, "records": rows}, indent=1) + "\n"


def write_results(path: Path, rows: list[Row]) -> None:
    check_output(path)
    if path.suffix.lower() == ".json":
        write_file(path, as_json(rows))
    else:
        flat = [row | {"warnings": " ".join(row.get("warnings", ())), "version": FORMAT_VERSION} for row in rows]
        write_file(path, "\ufeff" + csv_text(COLUMNS, flat))  # the mark tells Excel that it is UTF-8


def read_results(path: Path) -> list[Row]:
    """Values from CSV stay text."""
    data = read_bytes(path, _MAX_BYTES)
    text = decode(data, choose_encoding(data, path))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "["))
    rows = _json_rows(text, path) if is_json else _csv_rows(text, path)
    if not rows or not all(
        isinstance(row, dict) and isinstance(row.get("record"), str) and row["record"] for row in rows
    ):
        raise InputError(
            f"{path}: every row needs a `record` with a file's name. Start from a file that --output wrote."
        )
    return rows


def _newer(path: Path) -> InputError:
    return InputError(f"{path}: its version is not {FORMAT_VERSION}, which this release reads. Upgrade relay21.")


def _json_rows(text: str, path: Path) -> list[Row]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as problem:
        raise InputError(f"{path}: this is not valid JSON ({problem}). Mend it, or write it with --output.") from None
    if isinstance(content, dict) and str(content.get("version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise _newer(path)
    rows = content.get("records") if isinstance(content, dict) else content
    return rows if isinstance(rows, list) else []


def _csv_rows(text: str, path: Path) -> list[Row]:
    for separator in ",;\t|":
        try:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            table = [[unguarded(cell.strip()) for cell in row] for row in reader]
        except csv.Error:
            continue
        table = [row for row in table if any(row)]
        for at, row in enumerate(table):
            names = [cell.lower().replace(" ", "_") for cell in row]
            if "record" in names and len(names) > 1:
                return [_named(names, cells, path) for cells in table[at + 1 :] if cells != row]
    return []


def _named(names: list[str], cells: list[str], path: Path) -> Row:
    if any(cells[len(names) :]):
        raise InputError(f"{path}: the row for {cells[0]!r:.60} has more cells than the heading. Use decimal points.")
    row = {name: cell for name, cell in zip(names, cells + [""] * len(names), strict=False) if name}
    if row.get("version", "") not in ("", str(FORMAT_VERSION), f"{FORMAT_VERSION}.0"):
        raise _newer(path)
    return row
