"""Turns the firmware's imports of its own modules into calls of `bundle.load_module`, for `deploy`.

MicroPython's own import keeps each module's name and path for ever, which comes to a tenth of the relay's heap.
"""

import ast
import re
from collections.abc import Container

_LOADER = "load_module"


def redirect(source: str, modules: Container[str]) -> tuple[str, list[str]]:
    """The new source, and the modules that it needs as it loads. `modules` are the dotted names, less the packages.

    Works on lines, so `source` must have one statement to a line, as `shrink` leaves it.
    """
    lines, needs = source.split("\n"), []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            statements = []
            for alias in node.names:
                whole = f"{node.module}.{alias.name}" in modules
                module = f"{node.module}.{alias.name}" if whole else node.module or ""
                if module not in modules:
                    statements.append(ast.unparse(ast.ImportFrom(node.module, [alias], 0)))
                    continue
                attribute = "" if whole else f".{alias.name}"
                statements.append(f"{alias.asname or alias.name} = {_LOADER}({module!r}){attribute}")
                if not node.col_offset and module not in needs:
                    needs.append(module)
            lines[node.lineno - 1] = " " * node.col_offset + "; ".join(statements)
    source = re.sub(
        r"__import__(?=\([^,\n]*\))", _LOADER, "\n".join(lines)
    )  # with more arguments, it is not of relay21
    return f"from bundle import {_LOADER}\n{source}" if _LOADER + "(" in source else source, needs
