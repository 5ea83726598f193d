"""What a program can rely on, as plain data. Run on a release, these functions give its `interface.json`."""

import argparse
import contextlib
import importlib
import inspect
import io
import json

from relay21_host import cli

# The names that the manual shows
PUBLIC = {
    "relay21.locate.locator": ["locate"],
    "relay21.locate.measurement": ["Measurement", "Measurement.to_dict", "Measurement.from_dict"],
    "relay21_host.benchmark.board": ["measure"],
    "relay21_host.pair": ["Channel", "pair", "pair_waveforms"],
    "relay21_host.records": ["load_waveforms", "read_record"],
    "relay21_host.replay": ["replay"],
    "relay21_host.report": ["write_html", "write_signals"],
    "relay21_host.settings_file": ["load_settings"],
    "relay21_host.simulate": ["load_scenario", "parse_scenario", "simulate", "write_run"],
}
# Each runs in the demo's folder
JSON_COMMANDS = {
    "demo": "demo --json",
    "replay": "replay local.cfg --settings line.toml --json",
    "inspect": "inspect local.cfg --settings line.toml --json",
    "pair": "pair local.cfg remote.cfg --settings line.toml --json",
    "batch": "batch . --jobs 1 --json",
}
CONSOLE_LINES = (
    *("status", "meter", "settings", "calibration", "events", "event", "event 1", "record 1", "record 1 64"),
    *("harmonics 1 ia", "harmonics 1 va 32", "clock 1700000000000", "clear", "save", "event 1", "erase 1", "erase all"),
    *("set zone1.reach_pu 0.7", "pause", "resume", "inject start", "inject data " + "AIAAgACAAIAAgACA" * 2),
    *("inject breaker closed", "inject stop", "help"),
)


def flags(command):
    """{flag, or a positional's place: [how many values it takes, whether it is required, its choices]}."""
    parser = cli.build_parser(command)
    (commands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    found, place = {}, 0
    for action in commands.choices[command]._actions:
        place += not action.option_strings
        for name in action.option_strings or [f"argument {place}"]:
            found[name] = [action.nargs, action.required, action.choices and list(action.choices)]
    return found


def parameters(module, name):
    """[name, whether it has a default] for each, in order."""
    target = importlib.import_module(module)
    for part in name.split("."):
        target = getattr(target, part)
    return [[one.name, one.default is not one.empty] for one in inspect.signature(target).parameters.values()]


def printed_json(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert cli.main(line.split()) == 0
    return json.loads(printed.getvalue())


def shape(value, path=""):
    """{path: type} of everything in a JSON value, such as {".events[].trip": "bool"}. A null has the type None."""
    kind = "number" if type(value) in (int, float) else None if value is None else type(value).__name__
    found = {path: kind}
    if isinstance(value, dict | list):
        inside = [(f".{key}", value[key]) for key in value] if isinstance(value, dict) else [("[]", v) for v in value]
        for step, item in inside:
            found |= {at: kind for at, kind in shape(item, path + step).items() if kind or at not in found}
    return found


def console_shapes(board):
    """The reply to each line, from a fake board that has seen one fault."""
    board.fault()
    return [[line, shape(board.device.command(line))] for line in CONSOLE_LINES]


def lost(released, now):
    """The paths of a released shape that are gone, or have another type."""
    return [path for path, kind in released.items() if path not in now or (kind and now[path] != kind)]
