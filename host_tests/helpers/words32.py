"""Makes CPython complain where a board would wrap: every operation in the chosen functions is checked."""

import ast
import inspect
import textwrap

VIPER_BITS, SMALL_INT_BITS = 31, 30


class _Checker(ast.NodeTransformer):
    def __init__(self, bits):
        self.bits = bits

    def call(self, name, node):
        call = ast.Call(ast.Name(name, ast.Load()), [node, ast.Constant(self.bits)], [])
        return ast.copy_location(call, node)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift):
            node.right = self.call("_shift_count", node.right)
        return self.call("_fits", node)

    def visit_AugAssign(self, node):
        value = ast.BinOp(ast.parse(ast.unparse(node.target), mode="eval").body, node.op, node.value)
        return ast.copy_location(ast.Assign([node.target], self.visit(ast.copy_location(value, node))), node)

    def visit_Subscript(self, node):
        self.generic_visit(node)
        if self.bits == VIPER_BITS:
            node.slice = self.call("_index", node.slice)
        return node


def _fits(value, bits):
    if isinstance(value, float | complex) or isinstance(value, int) and not -(1 << bits) <= value < 1 << bits:
        raise OverflowError(f"{value} is not an integer of {bits + 1} bits")
    return value


def _shift_count(value, _):
    assert 0 <= value < 32
    return value


def _index(value, _):
    assert value >= 0, "a pointer does not count from its end"
    return value


def check(monkeypatch, function, bits):
    """Swap the function's code, so that references which already exist are checked too."""
    lines, first = inspect.getsourcelines(function)
    definition = ast.parse(textwrap.dedent("".join(lines))).body[0]
    definition.decorator_list, definition.returns = [], None
    for argument in definition.args.args:
        argument.annotation = None
    definition.body = [_Checker(bits).visit(statement) for statement in definition.body]
    module = ast.increment_lineno(ast.fix_missing_locations(ast.Module([definition], [])), first - 1)
    scope = {}
    exec(compile(module, inspect.getsourcefile(function), "exec"), function.__globals__, scope)
    for helper in (_fits, _shift_count, _index):
        monkeypatch.setitem(function.__globals__, helper.__name__, helper)
    monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)
