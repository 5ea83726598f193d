"""What `deploy` does to the source before it compiles it."""

import pytest

from relay21_host.device.imports import redirect
from relay21_host.device.shrink import shrink


def test_constants_and_typing_go_and_private_names_get_short():
    sources = {
        "p": "",
        "p.compat": "",
        "p.bus": "from p.compat import const\nLOW = const(-2)\nHIGH = const(3 - LOW)",
        "p.user": "from p import bus\nfrom p.bus import LOW\nif TYPE_CHECKING:\n    import typing\n"
        "def _square(value):\n    return value * LOW ** 2\ndef run(count):\n    return _square(count) + bus.HIGH",
    }
    user = shrink(sources)["p.user"]
    assert not any(word in user for word in ("import", "_square", "count", "LOW"))
    exec(user, names := {})
    assert names["run"](10) == 45


def test_names_that_others_use_are_kept():
    sources = {
        "a": "class Box:\n    def __init__(self, size, colour=0):\n        self._size, self._own = size, 1\n"
        "def _helper(width):\n    return width",
        "b": "from a import Box, _helper\nanswer = Box(**{'size': 2, 'colour': 1})._size + _helper(width=3)",
    }
    shrunk = shrink(sources)
    exec(shrunk["a"] + "\n" + shrunk["b"].split("\n", 1)[1], names := {})
    assert names["answer"] == 5 and "_own" not in shrunk["a"]


def test_a_double_assignment_gains_no_brackets_which_would_allocate():
    assert shrink({"m": "a, b = c, d"})["m"] == "a, b = c, d"


def test_inheritance_between_modules_is_refused():
    with pytest.raises(ValueError, match="inherits"):
        shrink({"a": "class A: pass", "b": "from a import A\nclass B(A): pass"})


def test_imports_of_the_package_go_through_the_loader_and_others_stay():
    source = "from os import sep\nfrom p import VERSION, a\nfrom p.b import x as y\ndef f():\n    from p.c import z\n"
    source += "    return __import__('p.a'), __import__('os', None, None, ['sep']), z"
    redirected, needs = redirect(source, {"p.a", "p.b", "p.c"})
    assert needs == ["p.a", "p.b"]
    assert redirected.split("\n") == [
        "from bundle import load_module",
        "from os import sep",
        "from p import VERSION; a = load_module('p.a')",
        "y = load_module('p.b').x",
        "def f():",
        "    z = load_module('p.c').z",
        "    return load_module('p.a'), __import__('os', None, None, ['sep']), z",
    ]
