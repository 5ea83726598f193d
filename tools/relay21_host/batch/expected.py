"""Expected results with tolerances, and the differences from them."""

import math
from pathlib import Path
from typing import Any

from relay21.locate.measurement import FAULT_TYPES
from relay21_host.batch.jobs import record_name
from relay21_host.batch.results import COLUMNS, read_results
from relay21_host.batch.runner import Row
from relay21_host.errors import InputError
from relay21_host.output.junit import Case
from relay21_host.wording import did_you_mean

EXACT = ("status", "fault_type", "trip", "zone", "selected_poles")
TOLERANCES = {"distance_pu": 0.005, "inception_ms": 1.0, "trip_time_ms": 2.0, "fault_resistance_ohm": 1.0}
NUMERIC = (*TOLERANCES, "distance")
ANY = "*"
_TRUTHS = dict.fromkeys(("true", "yes", "1", "wahr", "vrai"), True) | dict.fromkeys(
    ("false", "no", "0", "falsch", "faux"), False
)
_WORDS = {
    "status": {"ok": "ok", "error": "error"},
    "fault_type": {name.lower(): name for name in FAULT_TYPES} | {"ac": "CA", "acg": "CAG", "abcg": "ABC"},
    "selected_poles": {name.lower(): name for name in ("A", "B", "C", "ABC")},
}


def _number(value: Any, where: str) -> float:
    try:
        number = float(str(value).replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{where} is {value!r:.60}. Give a number.")
    return number


def _tolerance(value: Any, where: str) -> float:
    if (number := _number(value, where)) < 0:
        raise InputError(f"{where} is negative. Give a tolerance of zero or more.")
    return number


def parse_tolerances(options: list[str]) -> dict[str, float]:
    tolerances = {}
    for option in options:
        key, _, value = option.partition("=")
        if key not in NUMERIC:
            raise InputError(f"--tolerance {option}: write KEY=VALUE, with a key from {', '.join(NUMERIC)}.")
        tolerances[key] = _tolerance(value, f"--tolerance {key}")
    return tolerances


def _typed(key: str, value: Any, where: str) -> Any:
    word = str(value).strip().lower()
    if word in ("", "none", "null"):
        return None
    if word == ANY:
        return ANY
    if key.endswith("_tolerance"):
        return _tolerance(value, where)
    if key == "trip":
        if word not in _TRUTHS:
            raise InputError(f"{where} is {value!r:.60}. Give true or false.")
        return _TRUTHS[word]
    if key in _WORDS:
        if word not in _WORDS[key]:
            raise InputError(f"{where} is {value!r:.60}. Give one of {', '.join(sorted({*_WORDS[key].values()}))}.")
        return _WORDS[key][word]
    return _number(value, where)


def load_expected(path: Path) -> dict[str, Row]:
    """By record. Other columns are passed over, unless one looks like a slip for a column that is compared."""
    compared = (*EXACT, *NUMERIC, *(key + "_tolerance" for key in NUMERIC))
    expected: dict[str, Row] = {}
    for row in read_results(path):
        name = record_name(row["record"].replace("\\", "/").removeprefix("./"))
        if name in expected:
            raise InputError(f"{path}: {name!r} is listed twice. Keep one row.")
        for key in () if "events" in row else row.keys() - {*compared, *COLUMNS}:
            if hint := did_you_mean(key, compared):
                raise InputError(f"{path}: {key!r:.60} is not a column that can be compared.{hint}")
        expected[name] = {key: _typed(key, row[key], f"{path}: {key} of {name!r}") for key in compared if key in row}
        if not expected[name]:
            raise InputError(f"{path}: it expects nothing of {name!r}. Give any of {', '.join(EXACT + NUMERIC)}.")
    return expected


def _shown(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value).lower() if not isinstance(value, str) else value


def differences(row: Row, wanted: Row, tolerances: dict[str, float]) -> list[str]:
    found = []
    for key in (*EXACT, *NUMERIC):
        got, want = row.get(key), wanted.get(key, ANY)
        if want == ANY or got == want:
            continue
        text = f"{key} is {_shown(got)}, expected {_shown(want)}"
        if key in EXACT or got is None or want is None:
            found.append(text)
        elif abs(got - want) > (allowed := _allowed(key, row, wanted, tolerances)):
            found.append(f"{text} +/- {allowed:.6g}")
    return found


def _allowed(key: str, row: Row, wanted: Row, tolerances: dict[str, float]) -> float:
    """The row's own tolerance, or else the batch's. Either of the two distances lends its tolerance to the other."""
    own = {name: wanted[name + "_tolerance"] for name in NUMERIC if isinstance(wanted.get(name + "_tolerance"), float)}
    for given in (own, tolerances):
        if key in given:
            return float(given[key])
        if key == "distance_pu" and "distance" in given:
            return float(given["distance"] / row["line_length"])
        if key == "distance" and "distance_pu" in given:
            return float(given["distance_pu"] * row["line_length"])
    return TOLERANCES[key] if key != "distance" else float(TOLERANCES["distance_pu"] * row["line_length"])


def judge(rows: list[Row], expected: dict[str, Row] | None, tolerances: dict[str, float]) -> list[Case]:
    """One case for each record, and a failing one for each expected record that is gone."""
    cases = []
    for row in rows:
        case = Case(row["record"], output="\n".join(row.get("warnings", ())))
        wanted = (expected or {}).get(row["record"])
        if row["status"] == "error" and (wanted or {}).get("status") not in ("error", ANY):
            case.error = row["error"]
        elif wanted is not None:
            case.failure = "; ".join(differences(row, wanted, tolerances)) or None
        elif expected is not None:
            case.skipped = "it has no expected result"
        cases.append(case)
    replayed = {row["record"] for row in rows}
    return cases + [
        Case(name, failure="it is expected, but not in the folder") for name in expected or () if name not in replayed
    ]
