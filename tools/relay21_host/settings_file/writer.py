"""Writes tables as TOML. The standard library only reads it."""

import json
from pathlib import Path
from typing import Any

from relay21.schema import FORMAT_VERSION
from relay21_host.output import refuse_existing, write_file
from relay21_host.wording import printable


def toml_value(value: Any) -> str:
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _lines(table: dict[str, Any], name: str) -> list[str]:
    plain, nested = [], []
    for key, value in table.items():
        inner = f"{name}.{key}".lstrip(".")
        if isinstance(value, dict):
            nested += ["", f"[{inner}]", *_lines(value, inner)] if value else []
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for entry in value:
                nested += ["", f"[[{inner}]]", *_lines(entry, inner)]
        elif value is not None:
            plain.append(f"{key} = {toml_value(value)}")
    return plain + nested


def write_settings(path: Path, tables: dict[str, Any], comment: str = "", overwrite: bool = False) -> None:
    """`tables` as `Settings.tables()` gives them, with or without [channels] and [remote]."""
    if not overwrite:
        refuse_existing(path)
    heading = [f"# {printable(line)}" for line in comment.splitlines()]
    write_file(path, "\n".join(heading + _lines({"version": FORMAT_VERSION} | tables, "")) + "\n")
