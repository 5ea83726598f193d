"""Cuts a program into parts that a board loads on first use, with short names from lists that all parts share.

A module gives at most two. The resident part has its kernels and classes, and what they use of their own module. The
passing part has the rest, which is mostly set-up code, and leaves the heap when the service unloads modules.
"""

import ast
from dataclasses import dataclass
from itertools import count

from relay21_host.builder.program import Definition, Program, is_kernel, needed, within

_LOAD = "_L"
_LONG_INIT_NODES = 100  # a shorter `__init__` takes no more heap than the call that would replace it


@dataclass
class Linked:
    """Python source. The parts are in the order of their numbers."""

    main: str
    parts: list[str]


@dataclass
class _Part:
    key: int | str  # see `load` in loader.py
    definitions: list[Definition]
    imports: list[Definition]  # its module's, from outside the program


def link(program: Program, background: tuple[str, ...]) -> Linked:
    """Nothing of the `background` packages stays resident."""
    _shorten_private_attributes(program.definitions)
    parts: list[_Part] = []
    for module in program.modules:
        own = [definition for definition in program.definitions if definition.module == module]
        imports = [one for one in own if isinstance(one.statement, ast.Import | ast.ImportFrom)]
        own = [definition for definition in own if definition not in imports]
        if module == "main":
            main = _Part("main", own, imports)
            continue
        lasting = [] if within(module, background) else _lasting(own)
        own += [moved for definition in lasting for moved in _move_init(definition)]
        resident = needed(lasting, [one for one in own if not _is_moved_init(one)])
        if resident:
            parts.append(_Part(len(parts), resident, imports))
        if passing := [definition for definition in own if definition not in resident]:
            parts.append(_Part(f"relay21.{len(parts)}", passing, imports))

    places: dict[str, tuple[int | str, str]] = {}  # the part that holds each name, and its short name there
    for part in (main, *parts):
        classes = {name for one in part.definitions if isinstance(one.statement, ast.ClassDef) for name in one.names}
        for number, name in enumerate(sorted(set().union(*(definition.names for definition in part.definitions)))):
            places[name] = part.key, name.partition(":")[2] if name in classes else f"_{number}"
    by_name = _arguments_given_by_name(program.definitions)
    return Linked(_source(main, places, by_name), [_source(part, places, by_name) for part in parts])


def _lasting(definitions: list[Definition]) -> list[Definition]:
    """Kernels and classes. Not a class that only makes the rows of one of the module's tables."""
    tables = [one for one in definitions if not isinstance(one.statement, ast.FunctionDef | ast.ClassDef)]
    of_tables = [one for one in needed(tables, definitions) if isinstance(one.statement, ast.ClassDef)]
    return [
        definition
        for definition in definitions
        if is_kernel(definition.statement)
        or isinstance(definition.statement, ast.ClassDef)
        and (definition not in of_tables or definition.statement.bases)
    ]


def _move_init(definition: Definition) -> list[Definition]:
    """Turns a long `__init__` into a function that can leave the heap, and returns that."""
    owner = definition.statement
    for method in owner.body if isinstance(owner, ast.ClassDef) and not owner.bases else ():
        if isinstance(method, ast.FunctionDef) and method.name == "__init__":
            if len(list(ast.walk(method))) >= _LONG_INIT_NODES:
                name = f"{min(definition.names)}.__init__"
                stub = ast.parse("def __init__(*args, **kw): moved(*args, **kw)").body[0]
                stub.body[0].value.func.id = name  # type: ignore[attr-defined]
                owner.body[owner.body.index(method)] = stub  # type: ignore[attr-defined]
                method.name = name.partition(":")[2]
                return [Definition(definition.module, method, {name})]
    return []


def _is_moved_init(definition: Definition) -> bool:
    return any(name.endswith(".__init__") for name in definition.names)


def _source(part: _Part, places: dict[str, tuple[int | str, str]], by_name: set[str]) -> str:
    writer = _Writer(part, places)
    body = []
    for definition in part.definitions:
        statement = writer.visit(definition.statement)
        if isinstance(statement, ast.FunctionDef):
            statement.name = places[f"{definition.module}:{statement.name}"][1]
        _shorten_arguments(statement, by_name)
        body.append(ast.unparse(_keep_pairs_bare(statement)))
    head = [ast.unparse(one.statement) for one in part.imports if one.names & writer.external]
    head += [f"from bundle import load as {_LOAD}"] * writer.loads
    head += [f"{bound} = {value}" for value, bound in writer.bound.items()]
    return "\n".join(head + body)


class _Writer(ast.NodeTransformer):
    """Turns each "module:name" into a short global, or into a look-up in the part that holds it."""

    def __init__(self, part: _Part, places: dict[str, tuple[int | str, str]]) -> None:
        self._key, self._places, self._in_kernel = part.key, places, False
        self.external: set[str] = set()
        self.loads = False
        self.bound: dict[str, str] = {}  # what kernels use of other parts: an interrupt could not load it

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outside, self._in_kernel = self._in_kernel, self._in_kernel or is_kernel(node)
        self.generic_visit(node)
        self._in_kernel = outside
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if ":" not in node.id:
            return node
        if node.id not in self._places:
            self.external.add(node.id)
            return ast.Name(node.id.partition(":")[2])
        key, short = self._places[node.id]
        if key == self._key:
            return ast.Name(short)
        self.loads, look_up = True, f"{_LOAD}({key!r}).{short}"
        return ast.Name(self.bound.setdefault(look_up, f"_k{len(self.bound)}") if self._in_kernel else look_up)


def _arguments_given_by_name(definitions: list[Definition]) -> set[str]:
    """Keywords, and any string, which `**` could make one."""
    names = {"self", "args"}  # MicroPython has these in its own flash
    for node in (node for definition in definitions for node in ast.walk(definition.statement)):
        match node:
            case ast.keyword(str(name)) | ast.Constant(str(name)):
                names.add(name)
    return names


def _shorten_arguments(statement: ast.stmt, kept: set[str]) -> None:
    """Of locals, only the arguments' names reach an .mpy file."""
    for function in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
        if isinstance(function, ast.FunctionDef):
            numbers = count()
            short = {one.arg: f"_a{next(numbers)}" for one in function.args.args if one.arg not in kept}
            for node in (node for part in (*function.args.args, *function.body) for node in ast.walk(part)):
                match node:
                    case ast.Name(name):
                        node.id = short.get(name, name)
                    case ast.arg(name):
                        node.arg = short.get(name, name)
                    case ast.Nonlocal(names):
                        node.names = [short.get(name, name) for name in names]


def _shorten_private_attributes(definitions: list[Definition]) -> None:
    """Those that are only ever reached through `self`, and not in a class that another inherits from."""
    nodes = [node for definition in definitions for node in ast.walk(definition.statement)]
    kept = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"}
    kept |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    parents = {ast.unparse(base) for node in nodes if isinstance(node, ast.ClassDef) for base in node.bases}
    for definition in definitions:
        owner = definition.statement
        if isinstance(owner, ast.ClassDef) and not owner.bases and not definition.names & parents:
            fields = {
                name for one in owner.body if isinstance(one, ast.Assign) for name in map(ast.unparse, one.targets)
            }
            short: dict[str, str] = {}
            for node in (*owner.body, *(node for node in ast.walk(owner) if isinstance(node, ast.Attribute))):
                field = "name" if isinstance(node, ast.FunctionDef) else "attr"
                name = getattr(node, field, "")
                if name.startswith("_") and not name.startswith("__") and name not in kept | fields:
                    setattr(node, field, short.setdefault(name, f"_{len(short)}"))


def _keep_pairs_bare(statement: ast.stmt) -> ast.stmt:
    """`ast.unparse` would write `a, b = (c, d)`, for which MicroPython allocates a tuple."""
    for node in ast.walk(statement):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple(values)) if len(values) > 1:
                node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.fix_missing_locations(statement)
