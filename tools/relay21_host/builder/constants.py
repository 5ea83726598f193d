"""Puts named numbers in place before a module is compiled, and takes out what only a type checker needs.

MicroPython does this for a private `const`, and keeps every other constant and its name on the heap. Each line keeps
its number and each function its name, so tracebacks are those of the source.
"""

import ast
from collections.abc import Iterator

from relay21_host.builder.program import COMPAT, Program, is_kernel

Edit = tuple[ast.stmt | ast.expr, str]


def folded(source: str, module: str, program: Program) -> str:
    if module == COMPAT:
        return source
    lines = source.encode().split(b"\n")  # a node's columns count bytes
    edits = _Folder(module, program, ast.parse(source)).edits()
    for node, text in sorted(edits, key=lambda edit: (edit[0].lineno, edit[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or 0) - 1
        changed = lines[first][: node.col_offset] + text.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [changed] + [b""] * (last - first)
    return b"\n".join(lines).decode()


class _Folder:
    def __init__(self, module: str, program: Program, tree: ast.Module) -> None:
        self._module, self._program, self._tree = module, program, tree
        # The compiler knows `micropython.viper` by its text, so most modules need no import for it.
        nodes = list(ast.walk(tree))
        uses = sum(isinstance(node, ast.Name) and node.id == "micropython" for node in nodes)
        self._calls_micropython = uses > sum(map(is_kernel, nodes))

    def edits(self, parent: ast.AST | None = None) -> Iterator[Edit]:
        for node in ast.iter_child_nodes(parent or self._tree):
            if isinstance(node, ast.stmt | ast.expr) and (text := self._replacement(node)) is not None:
                yield node, text
            else:
                yield from self.edits(node)

    def _replacement(self, node: ast.stmt | ast.expr) -> str | None:
        match node:
            case ast.If(ast.Name("TYPE_CHECKING"), _, []):
                return "pass"
            case ast.Assign([ast.Name(name)]) if self._number(self._module, name):
                return "pass"
            case ast.ImportFrom(str(module), aliases) if self._program.owns(module):
                if module == COMPAT:
                    return "import micropython" if self._calls_micropython else "pass"
                kept = [alias for alias in aliases if not self._number(module, alias.name)]
                return ast.unparse(ast.ImportFrom(module, kept, 0)) if kept else "pass"
            case ast.Name(name, ast.Load()):
                return self._number(self._module, name)
            case ast.Attribute(ast.Name(owner), name, ast.Load()):
                whole = ast.unparse(self._program.resolve(self._module, owner))
                return self._number(whole[:-1], name) if whole.endswith(":") else None
        return None

    def _number(self, module: str, name: str) -> str | None:
        """The text of a constant. Only a name in capitals is taken for one, so that no local can hide it."""
        value = self._program.resolve(module, name)
        if not name.isupper() or isinstance(value, ast.Name) or ast.unparse(value) in ("True", "False"):
            return None
        return f"({ast.unparse(value)})"
