"""Takes out of the firmware's source the names that only its readers need, before `deploy` compiles it.

MicroPython keeps every name that it has ever loaded, even after the module is dropped, and finds each by a linear
search. So constants are put in place, type-checking imports go, and arguments and private names come from one short
list that all modules share. The statements that run are the same, in the same order.
"""

import ast
import builtins
from collections.abc import Iterable, Mapping

Constants = dict[str, dict[str, int]]  # module, name, value


def shrink(sources: Mapping[str, str]) -> dict[str, str]:
    """Takes and returns {dotted name: source}. Give it every module that will run together."""
    trees = {name: _Untyped().visit(ast.parse(source)) for name, source in sources.items()}
    constants = {name: _take_constants(tree) for name, tree in trees.items()}
    shared = _shared_names(trees.values())
    for name, tree in trees.items():
        _Inliner(tree, constants[name], constants).visit(tree)
        _drop_unused_imports(tree, constants)
        _shorten(tree, shared)
        _keep_pairs_bare(tree)
    return {name: ast.unparse(ast.fix_missing_locations(tree)) for name, tree in trees.items()}


class _Untyped(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> object:
        self.generic_visit(node)
        return (node.orelse or ast.Pass()) if ast.unparse(node.test) == "TYPE_CHECKING" else node


def _take_constants(tree: ast.Module) -> dict[str, int]:
    """Removes each `NAME = const(...)`, and returns their values."""
    values: dict[str, int] = {}
    for statement in list(tree.body):
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                values[name] = eval(ast.unparse(value), {"__builtins__": {}}, values)
                tree.body.remove(statement)
    return values


class _Inliner(ast.NodeTransformer):
    def __init__(self, tree: ast.Module, own: dict[str, int], constants: Constants) -> None:
        self._values = dict(own)
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    bound = alias.asname or alias.name
                    if alias.name in constants.get(node.module or "", ()):
                        self._values[bound] = constants[node.module or ""][alias.name]
                    for name, value in constants.get(f"{node.module}.{alias.name}", {}).items():
                        self._values[f"{bound}.{name}"] = value

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        value = self._values.get(ast.unparse(node))
        return self.generic_visit(node) if value is None else ast.parse(repr(value), mode="eval").body

    visit_Attribute = visit_Name


def _drop_unused_imports(tree: ast.Module, constants: Constants) -> None:
    """Of the package's own names. The compiler matches decorators and annotations by their text."""
    textual = [part for node in ast.walk(tree) for part in _matched_by_text(node)]
    ignored = {id(node) for part in textual for node in ast.walk(part)}
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and id(node) not in ignored}
    for statement in list(tree.body):
        if isinstance(statement, ast.ImportFrom) and statement.module in constants:
            statement.names = [alias for alias in statement.names if (alias.asname or alias.name) in used]
            if not statement.names:
                tree.body.remove(statement)


def _matched_by_text(node: ast.AST) -> list[ast.expr]:
    parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
    parts += [one for one in getattr(node, "decorator_list", ()) if ast.unparse(one).startswith("micropython.")]
    return [part for part in parts if part]


def _shared_names(trees: Iterable[ast.Module]) -> set[str]:
    """Those that something outside their own module or class may ask for."""
    names = {"self", *dir(builtins)}
    for tree in trees:
        imported = {node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
        for node in ast.walk(tree):
            match node:
                case ast.keyword(str(name)):
                    names.add(name)
                case ast.alias(name) | ast.Constant(str(name)) if name.startswith("_"):
                    names.add(name)
                case ast.Attribute(owner, name) if name.startswith("_") and ast.unparse(owner) != "self":
                    names.add(name)
                case ast.ClassDef(name, bases) if imported & set(map(ast.unparse, bases)):
                    raise ValueError(f"{name} inherits from another module, whose short names would clash with its own")
    return names


def _shorten(tree: ast.Module, shared: set[str]) -> None:
    arguments, private, kept = set(), set(), set(shared)
    for node in ast.walk(tree):
        match node:
            case ast.arguments() if node.defaults:  # these may be given by **
                kept.update(argument.arg for argument in node.args)
            case ast.arg(name):
                arguments.add(name)
            case ast.Name(name, ast.Store()) | ast.Attribute(_, name) | ast.FunctionDef(name) if _is_private(name):
                private.add(name)
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.ExceptHandler(_, str(name)):
                kept.add(name)
            case ast.alias(name, bound):
                kept.add(bound or name)
    for body in (tree.body, *(node.body for node in ast.walk(tree) if isinstance(node, ast.ClassDef))):
        for statement in body:
            if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
                bound_here = (n.id for n in ast.walk(statement) if isinstance(n, ast.Name))
                kept.update(name for name in bound_here if not _is_private(name))

    short = {name: f"_{number}" for number, name in enumerate(sorted((arguments | private) - kept))}
    for node in ast.walk(tree):
        match node:
            case ast.Name(name):
                node.id = short.get(name, name)
            case ast.arg(name):
                node.arg = short.get(name, name)
            case ast.FunctionDef(name):
                node.name = short.get(name, name)
            case ast.Attribute(_, name) if name in private:
                node.attr = short.get(name, name)
            case ast.Global(names) | ast.Nonlocal(names):
                node.names = [short.get(name, name) for name in names]


def _keep_pairs_bare(tree: ast.Module) -> None:
    """`ast.unparse` would write `a, b = (c, d)`, for which MicroPython allocates a tuple."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple(values)) if len(values) > 1:
                node.value = ast.Name(ast.unparse(node.value)[1:-1])


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__")
