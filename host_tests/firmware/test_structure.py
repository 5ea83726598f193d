"""Rules of the source tree: imports run one way, copied constants agree, and everything compiles for a board."""

import ast

import pytest

from host_tests.helpers import ROOT
from relay21 import bus, relay
from relay21.sampling import recorder, ring

FIRMWARE = sorted((ROOT / "firmware" / "relay21").rglob("*.py"))
HOST = sorted((ROOT / "tools" / "relay21_host").rglob("*.py"))
# A part may import those on the rows before its own, and itself.
FIRMWARE_LAYERS = """
    __init__ compat
    bus errors
    schema
    settings
    sampling
    measure
    protect
    locate
    fault schedule
    relay meter
    link
    service
"""
HARDWARE = {"machine", "pyb", "rp2", "stm", "os", "time", "select"}


def module_name(path):
    return ".".join(path.with_suffix("").relative_to(ROOT).parts[1:]).removesuffix(".__init__")


def imports(path):
    """What a module imports when it runs. Those for the type checker alone are left out."""
    found, nodes = set(), [ast.parse(path.read_text(encoding="utf-8"))]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            nodes += node.orelse
        else:
            nodes += ast.iter_child_nodes(node)
    return found


def part(name):
    return [*name.split("."), "__init__"][1]


def test_firmware_imports_run_one_way():
    rank = {name: row for row, names in enumerate(FIRMWARE_LAYERS.split("\n")) for name in names.split()}
    rank["VERSION"] = 0
    for path in FIRMWARE:
        own = part(module_name(path))
        for name in imports(path):
            top = name.split(".")[0]
            assert top != "relay21_host", path
            assert top not in HARDWARE or own == "service", f"{path} touches {top}"
            if top == "relay21" and part(name) != own:
                assert rank[part(name)] < rank[own], f"{path} imports {name}"


def test_no_modules_import_each_other_in_a_circle():
    paths = {module_name(path): path for path in FIRMWARE + HOST}
    needs = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path)} & set(paths) - {module}
        for module, path in paths.items()
    }
    while free := [module for module, needed in needs.items() if not needed & set(needs)]:
        needs = {module: needed for module, needed in needs.items() if module not in free}
    assert not needs


def test_only_the_command_line_imports_commands():
    for path in HOST:
        if part(module_name(path)) not in ("commands", "cli", "__main__"):
            assert not any(name.startswith(("relay21_host.commands", "relay21_host.cli")) for name in imports(path))


def test_every_copy_of_a_bus_constant_agrees_with_the_bus():
    copies = 0
    for path in FIRMWARE:
        if "@micropython.viper" in (source := path.read_text(encoding="utf-8")):
            for node in ast.parse(source).body:
                if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const("):
                    name = node.targets[0].id
                    if name.startswith("_") and isinstance(getattr(bus, name[1:], None), int):
                        assert ast.literal_eval(node.value.args[0]) == getattr(bus, name[1:]), f"{path}: {name}"
                        copies += 1
    assert copies > 150
    assert relay._LAG == recorder.LAG
    assert (recorder._FIRST_FRAME, recorder._RING_TAIL) == (ring.FIRST_FRAME, ring._TAIL)


def test_no_kernel_uses_the_unary_operators_that_older_emitters_get_wrong():
    for path in FIRMWARE:
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if "micropython.viper" in map(ast.unparse, getattr(function, "decorator_list", [])):
                for node in ast.walk(function):
                    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.Invert):
                        assert isinstance(node.operand, ast.Constant), f"{path}:{node.lineno}"


def test_every_module_compiles_for_the_pico():
    pytest.importorskip("mpy_cross", reason='mpy-cross is not installed: pip install ".[board]"')
    from relay21_host.builder.compiler import compile_source

    for path in [*FIRMWARE, ROOT / "firmware" / "main.py", *ROOT.glob("boards/*/board.py")]:
        assert compile_source(path.read_text(encoding="utf-8"), path.name, "armv6m")[:2] == b"M\x06"
