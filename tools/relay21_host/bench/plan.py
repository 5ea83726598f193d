"""Reading a test plan. The plan describes the line itself, so that it never takes its answers from the relay."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relay21.settings import Settings

from relay21_host.bench.checks import Check
from relay21_host.bench.expand import KEYS, expand
from relay21_host.bench.table import Table
from relay21_host.errors import InputError
from relay21_host.settings_file import settings_from_tables
from relay21_host.text import quoted, read_toml

FORMAT_VERSION = 1
MOST_CHECKS = 5000


@dataclass(frozen=True)
class Plan:
    path: Path
    title: str
    system: Settings  # the real line and transformers; only [system] and [line] mean anything
    settings_path: Path | None
    rest_ms: float  # between shots on a test set
    checks: list[Check]
    only: list[str]


def load_plan(path: Path, only: list[str] | None = None) -> Plan:
    """`only` keeps the tests whose names contain one of its words."""
    top = Table(str(path), read_toml(path), ("version", "title", "settings", "rest_ms", "system", "line", *KEYS))
    if (version := top.value("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise top.error(f"version is {version!r}, but this release reads {FORMAT_VERSION}: upgrade relay21")
    system = settings_from_tables({name: top.value(name, {}) for name in ("system", "line")}, path).settings
    checks: list[Check] = []
    for kind in KEYS:
        for table in _tests(top, kind):
            checks += itertools.islice(expand(kind, table, system), MOST_CHECKS + 1)
            if len(checks) > MOST_CHECKS:
                raise table.error(f"the plan passes {MOST_CHECKS} checks here: shorten the lists, or split the plan")
    if not checks:
        raise top.error(f"it has no tests: add one of {', '.join(f'[[{kind}]]' for kind in KEYS)}")
    settings_path = path.parent / top.text("settings").replace("\\", "/") if "settings" in top else None
    rest_ms = top.number("rest_ms", 100, 200000, 1000)
    return Plan(
        path, top.text("title", path.stem), system, settings_path, rest_ms, _chosen(path, checks, only), only or []
    )


def _tests(top: Table, kind: str) -> list[Table]:
    entries: Any = top.value(kind, [])
    tables = []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        name = entry.get("name") if isinstance(entry, dict) else None
        tables.append(
            Table(f"{top.where}: [[{kind}]] {quoted(str(name)) if name else f'number {number}'}", entry, KEYS[kind])
        )
    return tables


def _chosen(path: Path, checks: list[Check], only: list[str] | None) -> list[Check]:
    for word in only or ():
        if not any(word.casefold() in check.test.casefold() for check in checks):
            names = "; ".join(dict.fromkeys(check.test for check in checks))
            raise InputError(f"{path}: no test has {word!r} in its name. The tests are: {names}")
    return [check for check in checks if not only or any(word.casefold() in check.test.casefold() for word in only)]
