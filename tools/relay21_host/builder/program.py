"""The whole firmware as one program: no imports of its own, constants in place, and only what main.py can reach.

The compact build is made from it. The full build takes only its constants.

Each top-level name is written "module:name" wherever it is used, so later steps need no knowledge of scopes.
"""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

COMPAT = "relay21.compat"  # stands in for names that MicroPython's compiler knows by their text
_Function = ast.FunctionDef | ast.Lambda
_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


class CannotLink(ValueError):
    """The source does something that the compact build cannot follow."""


@dataclass(eq=False)
class Definition:
    """A top-level statement, and the names that it binds or fills in."""

    module: str
    statement: ast.stmt
    names: set[str]

    def uses(self) -> set[str]:
        return {node.id for node in ast.walk(self.statement) if isinstance(node, ast.Name) and ":" in node.id}


def within(module: str, packages: tuple[str, ...]) -> bool:
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def is_kernel(node: ast.AST) -> bool:
    return any(ast.unparse(one).startswith("micropython.") for one in getattr(node, "decorator_list", ()))


class Program:
    """`sources` is {dotted name: text}, with "main" as the entry. An import from `left_out` raises ImportError."""

    def __init__(self, sources: Mapping[str, str], left_out: tuple[str, ...] = ()) -> None:
        self.left_out, self._all = left_out, set(sources)
        self.modules = {
            name: _Module(name, text, self) for name, text in sources.items() if not within(name, (*left_out, COMPAT))
        }
        everything = [definition for module in self.modules.values() for definition in module.definitions()]
        self.definitions = _reachable(everything)
        while _drop_unused_methods(self.definitions):
            self.definitions = _reachable(self.definitions)
        bound = {name for definition in self.definitions for name in definition.names}
        for definition in self.definitions:
            for name in sorted(definition.uses() - bound):
                raise CannotLink(
                    f"{definition.module} needs {name.rstrip(':')}, which the compact build cannot give it"
                )

    def owns(self, module: str) -> bool:
        return module in self._all

    def resolve(self, module: str, name: str) -> ast.expr:
        """What a module's global stands for: a constant, "module:name", or "module:" for a whole module."""
        if self.owns(f"{module}.{name}"):
            return ast.Name(f"{module}.{name}:")
        found = self.modules.get(module)
        if found and name in found.constants:
            return ast.parse(repr(found.constants[name]), mode="eval").body
        if found and name in found.imports:
            return self.resolve(*found.imports[name])
        return ast.Name(f"{module}:{name}")


class _Module(ast.NodeTransformer):
    """Visiting takes out what only readers and type checkers need, and notes the imports of the program's own names."""

    def __init__(self, name: str, source: str, program: Program) -> None:
        self.name, self._program = name, program
        self.imports: dict[str, tuple[str, str]] = {}
        self.constants: dict[str, object] = {}
        self._body: list[ast.stmt] = []
        statements = self.visit(ast.parse(source, name)).body
        bound = [name for statement in statements for name in _bound(statement)]
        for statement in statements:
            match statement:
                case ast.Assign([ast.Name(target)], ast.Call(ast.Name("const"), [value])):
                    self.constants[target] = eval(ast.unparse(value), {"__builtins__": {}}, self.constants)
                case ast.Assign([ast.Name(target)], ast.Constant(int(number) | float(number))) if (
                    bound.count(target) == 1
                ):
                    self.constants[target] = number
                case ast.ImportFrom(module, aliases):
                    self._body += [ast.ImportFrom(module, [alias], 0) for alias in aliases]
                case _ if not isinstance(statement, ast.Pass):
                    self._body.append(statement)
        self.globals = {*bound, *self.imports}
        self._data = {name for one in self._body if isinstance(one, ast.Assign) for name in _bound(one)}

    def definitions(self) -> Iterator[Definition]:
        for statement in self._body:
            names = {f"{self.name}:{name}" for name in _bound(statement) | _filled(statement) & self._data}
            for resolved in _as_list(_Resolver(self, self._program).visit(statement)):
                yield Definition(self.name, resolved, names)

    def visit_If(self, node: ast.If) -> object:
        if ast.unparse(node.test) == "TYPE_CHECKING":
            return self.visit(ast.Module(node.orelse, [])).body or ast.Pass()
        return self.generic_visit(node)

    def visit_Try(self, node: ast.Try) -> object:
        """`try: import ... except ImportError:` is settled here, if it is about the program's own modules."""
        wanted = [
            f"{statement.module}.{alias.name}"
            for statement in node.body
            if isinstance(statement, ast.ImportFrom) and self._program.owns(statement.module or "")
            for alias in statement.names
        ]
        if not wanted or [ast.unparse(handler.type or node) for handler in node.handlers] != ["ImportError"]:
            return self.generic_visit(node)
        missing = any(within(name, self._program.left_out) for name in wanted)
        return self.visit(ast.Module(node.handlers[0].body if missing else node.body + node.orelse, [])).body

    def visit_ImportFrom(self, node: ast.ImportFrom) -> object:
        if node.module == COMPAT:
            return ast.Import([alias]) if (alias := _named(node, "micropython")) else ast.Pass()
        if not self._program.owns(node.module or ""):
            return node
        self.imports |= {alias.asname or alias.name: (node.module or "", alias.name) for alias in node.names}
        return ast.Pass()

    def visit_Expr(self, node: ast.Expr) -> object:
        return ast.Pass() if isinstance(node.value, ast.Constant) else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> object:
        return ast.Assign([node.target], node.value, lineno=0) if node.value else ast.Pass()

    def visit_Assert(self, node: ast.Assert) -> object:
        return ast.Pass()

    def visit_Global(self, node: ast.Global) -> object:
        raise CannotLink(f"{self.name} changes a global, which would be lost when its part is unloaded")


class _Resolver(ast.NodeTransformer):
    """Rewrites each use of a global. Annotations and `micropython.` decorators are only text to the compiler."""

    def __init__(self, module: _Module, program: Program) -> None:
        self._module, self._program = module, program
        self._locals: set[str] = set()
        self._class_names: set[str] = set()  # seen in a class's body, but not from its methods

    def _inside(self, names: set[str], nodes: list[ast.stmt], is_class: bool = False) -> list[ast.stmt]:
        outside = self._locals, self._class_names
        self._locals, self._class_names = (self._locals, names) if is_class else (self._locals | names, set())
        nodes = self.generic_visit(ast.Module(nodes, [])).body  # type: ignore[attr-defined]
        self._locals, self._class_names = outside
        return nodes or [ast.Pass()]

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._locals | self._class_names or node.id not in self._module.globals:
            return node
        return self._program.resolve(self._module.name, node.id)

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        node.value = self.visit(node.value)
        if isinstance(node.value, ast.Name) and node.value.id.endswith(":"):
            return self._program.resolve(node.value.id[:-1], node.attr)
        return node

    def visit_FunctionDef(self, node: _Function) -> ast.AST:
        node.args.defaults = [self.visit(default) for default in node.args.defaults]
        node.args.kw_defaults = [default and self.visit(default) for default in node.args.kw_defaults]
        names = {argument.arg for argument in ast.walk(node.args) if isinstance(argument, ast.arg)}
        if isinstance(node, ast.Lambda):
            node.body = self._inside(names, [ast.Expr(node.body)])[0].value  # type: ignore[attr-defined]
            return node
        if not is_kernel(node):
            node.decorator_list = [self.visit(decorator) for decorator in node.decorator_list]
        node.body = self._inside(names.union(*map(_bound, node.body)), node.body)
        return node

    visit_Lambda = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.bases = [self.visit(base) for base in node.bases]
        node.body = self._inside(set().union(*map(_bound, node.body)), node.body, is_class=True)
        return node

    def visit_ListComp(self, node: _Comprehension) -> ast.AST:
        first = node.generators[0]
        iterable, first.iter = self.visit(first.iter), ast.Constant(None)  # this alone is of the scope outside
        outside, self._locals = self._locals, self._locals.union(*(_bound(loop.target) for loop in node.generators))
        self.generic_visit(node)
        self._locals, first.iter = outside, iterable
        return node

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def visit_If(self, node: ast.If | ast.IfExp) -> object:
        """A branch that a constant rules out must keep nothing in the build."""
        self.generic_visit(node)
        if isinstance(node.test, ast.Constant):
            return (node.body if node.test.value else node.orelse) or ast.Pass()
        return node

    visit_IfExp = visit_If


def _named(node: ast.ImportFrom, name: str) -> ast.alias | None:
    return next((alias for alias in node.names if alias.name == name), None)


def _as_list(result: ast.stmt | list[ast.stmt]) -> list[ast.stmt]:
    return result if isinstance(result, list) else [result]


def _bound(node: ast.AST) -> set[str]:
    """The names that a statement binds in its own scope."""
    match node:
        case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
            return {name}
        case ast.alias(name, other):
            return {other or name}
        case _ if isinstance(node, ast.Lambda | _Comprehension):
            return set()
    caught = {node.name} if isinstance(node, ast.ExceptHandler) and node.name else set()
    return caught.union(*map(_bound, ast.iter_child_nodes(node)))


def _filled(statement: ast.stmt) -> set[str]:
    """The tables that a top-level statement changes, as in `TABLE[key] = value` or `TABLE.update(more)`."""
    names = set()
    for node in () if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
        match node:
            case ast.Subscript(ast.Name(name), _, ast.Store()) | ast.Expr(ast.Call(ast.Attribute(ast.Name(name)))):
                names.add(name)
    return names


def needed(roots: list[Definition], among: list[Definition]) -> list[Definition]:
    """The roots and all that they use, in the source's order."""
    binders: dict[str, list[Definition]] = {}
    for definition in among:
        for name in definition.names:
            binders.setdefault(name, []).append(definition)
    found, waiting = set(), list(roots)
    while waiting:
        if (definition := waiting.pop()) not in found:
            found.add(definition)
            waiting += [binder for name in definition.uses() | definition.names for binder in binders.get(name, ())]
    return [definition for definition in among if definition in found]


def _reachable(definitions: list[Definition]) -> list[Definition]:
    return needed([definition for definition in definitions if definition.module == "main"], definitions)


def _drop_unused_methods(definitions: list[Definition]) -> bool:
    nodes = [node for definition in definitions for node in ast.walk(definition.statement)]
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    used |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    dropped = False
    for owner in (node for node in nodes if isinstance(node, ast.ClassDef)):
        for method in [node for node in owner.body if isinstance(node, ast.FunctionDef)]:
            if method.name not in used and not method.name.startswith("__"):
                owner.body[owner.body.index(method)], dropped = ast.Pass(), True
    return dropped
