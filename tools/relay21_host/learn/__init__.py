"""Learns a line's constants, and the mismatch between its ends, from pairs of records."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relay21.locate.gaps import NONLINEAR
from relay21.locate.line import Line
from relay21.locate.tolerances import SIGMAS
from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.learn.fit import CONSTANTS, MISMATCHES, Fit, Tables, fit, moved, with_capacitance
from relay21_host.learn.pairs import Pair, observe
from relay21_host.output import refuse_existing
from relay21_host.settings_file import LineFile, names, settings_from_tables, write_settings
from relay21_host.text import read_toml

__all__ = ["Pair", "learn"]

FORMAT_VERSION = 1
_DETERMINED = 0.7  # of its standard deviation before: the records hold at least as much as the tolerance did
_TOLERANCE_OF = {
    "x1": "x1",
    "x0": "x0",
    "r1": "resistance",
    "r0": "resistance",
    "c1": "capacitance",
    "c0": "capacitance",
}
# Percent by which a constant changes with the weather, so that no record can fix it more closely.
_LEAST_TOLERANCE = {"x1": 1, "x0": 5, "resistance": 10, "capacitance": 3}
# No data of the same line is out by a larger factor, and no pair of it leaves gaps of so many standard deviations.
_MOST_FACTOR = {"x1": 1.35, "x0": 2, "c1": 2}
_MOST_MISFIT = 4


def learn(line: LineFile, pairs: Sequence[Pair], out: Path, encoding: str | None = None) -> dict[str, Any]:
    """Do what `relay21 learn` does, and return what `--json` prints. Raises InputError, and then writes nothing."""
    refuse_existing(out)
    _refuse_repeats(pairs)
    settings, warnings = line.settings, list(line.warnings)
    by_pair = [observe(line, pair, encoding, warnings) for pair in pairs]
    alone = [fit(settings, observations) for observations in by_pair]
    for at, (pair, own) in enumerate(zip(pairs, alone, strict=True)):
        _refuse_another_line(line, pair, own)
        for earlier, other in zip(pairs[:at], alone, strict=False):
            _refuse_disagreement(pair, own, earlier, other)
    seen = [one for observations in by_pair for one in observations]
    found = fit(settings, seen)
    if max(found.misfits) > _MOST_MISFIT:
        found = fit(settings, seen, same_transformers=False)
        warnings.append(
            "The pairs disagree about the CTs or VTs, so their mismatch is not learned. One may have been replaced, "
            "or a pair may have its ends swapped."
        )

    tables, values = _learned(settings, found)
    warnings += [
        f"{value['name'].upper()} moved by more than twice its tolerance. Check that the records are of this line."
        for value in values[: len(CONSTANTS)]
        if value["old"] and 100 * abs(value["new"] / value["old"] - 1) > 2 * value["old_tolerance_pct"]
    ]
    given = names.checked(read_toml(line.path, []))
    tables |= {table: given[table] for table in ("channels", "remote") if table in given}
    settings_from_tables(tables, out)  # what is written must open
    sources = [f"  {pair}" for pair in pairs]
    write_settings(out, tables, "\n".join([f"{line.path.name}, with what `relay21 learn` found in:", *sources]))
    used = [{"local": str(one.pair.local), "remote": str(one.pair.remote), "kind": one.kind} for one in seen]
    return {"version": FORMAT_VERSION, "out": str(out), "used": used, "values": values, "warnings": warnings}


def _refuse_repeats(pairs: Sequence[Pair]) -> None:
    paths = [path.resolve() for pair in pairs for path in (pair.local, pair.remote)]
    for at, path in enumerate(paths):
        if path in paths[:at]:
            raise InputError(f"{path}: this record is given twice, and would count twice. Give each one once.")


def _refuse_another_line(line: LineFile, pair: Pair, alone: Fit) -> None:
    reasons = [
        f"they make {name.upper()} {math.exp(move):.2f} times what is set"
        for name, move in zip(CONSTANTS, alone.moves, strict=False)
        if abs(move) > math.log(_MOST_FACTOR.get(name, math.inf)) and _constant(line.settings.tables(), name)
    ]
    if max(alone.misfits) > _MOST_MISFIT:
        reasons.append("no constants near those that are set explain them")
    if reasons:
        raise InputError(
            f"{pair}: these records do not seem to be of the line in {line.path}: {reasons[0]}. "
            "Leave them out, or mend the settings; with shunt reactors in, leave out the capacitance."
        )


def _refuse_disagreement(pair: Pair, own: Fit, earlier: Pair, other: Fit) -> None:
    for at, name in enumerate(CONSTANTS):
        apart = abs(own.moves[at] - other.moves[at])
        if name in _MOST_FACTOR and apart > _MOST_MISFIT * math.hypot(own.sigmas[at], other.sigmas[at]):
            raise InputError(
                f"{pair}: these records seem to be of another line than {earlier}: their {name.upper()} differs by "
                f"{100 * math.expm1(apart):.0f} %. Leave out the pair that is not of this line."
            )


def _learned(settings: Settings, found: Fit) -> tuple[Tables, list[dict[str, Any]]]:
    """The new tables, and a row for each value. What the records did not determine stays as it was."""
    determined = found.sigmas < _DETERMINED * found.prior_sigmas
    moves = found.moves * determined
    tables = moved(with_capacitance(settings), moves)
    percents = 100 * SIGMAS * found.sigmas
    rows, tolerances = [], dict[str, float]()
    for at, name in enumerate(CONSTANTS):
        kind, was = _TOLERANCE_OF[name], _constant(settings.tables(), name)
        if was is None and not determined[at]:
            del tables["line"][f"{name}_uf"]
        old = settings[f"tolerances.{kind}_pct"]
        new = _rounded_up(max(percents[at], min(old, _LEAST_TOLERANCE[kind]))) if determined[at] else old
        tolerances[kind] = max(tolerances.get(kind, 0), new)
        rows.append(_row(name, was, _constant(tables, name), old, new, determined[at]))

    doubt = Line(settings, None).tolerances
    for kind, match, first in (("vt", doubt.vt_match, MISMATCHES.start), ("ct", doubt.ct_match, MISMATCHES.start + 6)):
        own, old = slice(first, first + 6), _rounded_up(100 * SIGMAS * match)
        # The worst phase's ratio and angle together, and what differs between load and fault.
        left = np.sqrt(np.mean(percents[own].reshape(3, 2) ** 2, axis=1)).max()
        new = _rounded_up(math.hypot(left, NONLINEAR * math.sqrt(2) * settings[f"tolerances.{kind}_pct"]))
        if is_known := bool(determined[own].any()):
            tables["mismatch"][kind] = (np.round(tables["mismatch"][kind], 2) + 0).tolist()  # no minus zero
            tolerances[f"{kind}_match"] = new = min(new, old)
        now = tables["mismatch"].get(kind)
        rows.append(
            _row(f"{kind}_mismatch", settings[f"mismatch.{kind}"], now, old, new if is_known else old, is_known)
        )
    for name, row in zip(CONSTANTS, rows, strict=False):  # R1 and R0 share one tolerance, and so do C1 and C0
        row["tolerance_pct"] = tolerances[_TOLERANCE_OF[name]]
    tables["tolerances"] = tables.get("tolerances", {}) | {f"{kind}_pct": value for kind, value in tolerances.items()}
    return tables, rows


def _constant(tables: Tables, name: str) -> float | None:
    line = tables["line"]
    value: float | None = line.get(f"{name}_uf") if name[0] == "c" else line[f"z{name[1]}_ohm"][name[0] == "x"]
    return value


def _row(name: str, was: object, now: object, old_pct: float, new_pct: float, determined: object) -> dict[str, Any]:
    tolerances = {"old_tolerance_pct": old_pct, "tolerance_pct": new_pct}
    return {"name": name, "determined": bool(determined), "old": was, "new": now} | tolerances


def _rounded_up(percent: float) -> float:
    return min(math.ceil(round(10 * percent, 6)) / 10, 100)
