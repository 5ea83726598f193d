"""Reading a test plan. The plan describes the line itself, so that it never takes its answers from the relay."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relay21.settings import Settings
from relay21_host.bench.checks import Check
from relay21_host.bench.expand import KEYS, expand
from relay21_host.bench.table import Table
from relay21_host.errors import InputError
from relay21_host.settings_file import settings_from_tables
from relay21_host.text import read_toml
from relay21_host.wording import printable, quoted

FORMAT_VERSION = 1
MOST_CHECKS = 5000
_TOP_KEYS = ("version", "title", "settings", "rest_ms")
_ZONE = re.compile(r"zone\d")


@dataclass(frozen=True)
class Plan:
    path: Path
    title: str
    system: Settings  # the real line and transformers; only [system] and [line] mean anything
    settings_path: Path | None
    rest_ms: float  # between shots on a test set
    checks: list[Check]
    only: list[str]
    warnings: list[str]


def load_plan(path: Path, only: list[str] | None = None) -> Plan:
    """`only` keeps the tests whose names contain one of its words."""
    doubts: list[str] = []
    tables = read_toml(path, doubts)
    if zone := next(filter(_ZONE.fullmatch, tables), None):
        raise InputError(f"{path}: [{zone}] is a setting of the relay. Move it to the settings file")
    top = Table(str(path), tables, (*_TOP_KEYS, "system", "line", *KEYS))
    if (version := top.number("version", 1, 1000, FORMAT_VERSION)) != FORMAT_VERSION:
        raise top.error(f"version is {version:g}, but this release reads {FORMAT_VERSION}: upgrade relay21")
    real = settings_from_tables({name: top.value(name, {}) for name in ("system", "line")}, path)
    checks: list[Check] = []
    for kind in KEYS:
        for table in _tests(top, kind):
            checks += itertools.islice(expand(kind, table, real.settings), MOST_CHECKS + 1)
            if len(checks) > MOST_CHECKS:
                raise table.error(f"the plan passes {MOST_CHECKS} checks here: shorten the lists, or split the plan")
    if not checks:
        raise top.error(f"it has no tests: add one of {', '.join(f'[[{kind}]]' for kind in KEYS)}")
    settings_path = path.parent / top.text("settings").replace("\\", "/") if "settings" in top else None
    title, rest_ms = top.text("title", "") or printable(path.stem), top.number("rest_ms", 100, 200000, 2000)
    chosen = _chosen(path, checks, only)
    return Plan(path, title, real.settings, settings_path, rest_ms, chosen, only or [], real.warnings + doubts)


def _tests(top: Table, kind: str) -> list[Table]:
    entries: Any = top.value(kind, [])
    tables = []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        name = entry.get("name") if isinstance(entry, dict) else None
        where = f"{top.where}: [[{kind}]] {quoted(str(name)) if name else f'number {number}'}"
        for key in _TOP_KEYS:
            if isinstance(entry, dict) and key in entry:
                raise InputError(f"{where}: {key} belongs at the top of the plan, before the first table: move it")
        tables.append(Table(where, entry, KEYS[kind]))
    return tables


def _chosen(path: Path, checks: list[Check], only: list[str] | None) -> list[Check]:
    for word in only or ():
        if not any(word.casefold() in check.test.casefold() for check in checks):
            names = "; ".join(dict.fromkeys(check.test for check in checks))
            raise InputError(f"{path}: no test has {word!r} in its name. The tests are: {names}")
    return [check for check in checks if not only or any(word.casefold() in check.test.casefold() for word in only)]
